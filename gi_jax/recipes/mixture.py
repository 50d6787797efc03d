"""Grammars guided by helper languages (Cohen, Das and Smith 2011, 5.2)."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from gi_jax.corpus.corpus import ids_in
from gi_jax.learners.em import EM
from gi_jax.learners.gradient import LBFGS
from gi_jax.models import mixtures
from gi_jax.models.dmv import DMV, Grammar
from gi_jax.models.priors import Prior
from gi_jax.recipes import grammars, helpers
from gi_jax.recipes.classic import grammar_model
from gi_jax.recipes.job import Job
from gi_jax.recipes.model import Model
from gi_jax.storage.model_file import named

# Without it, L-BFGS drives logits so far that their gradients vanish, and stops short of EM.
_SATURATION_PENALTY = 1e-4


def expand(grammar: Grammar, coarse: np.ndarray) -> Grammar:
    """The grammar over fine tags: heads copy their coarse tag, and dependents share it."""
    root, child = (
        mixtures.split_outcomes(table, coarse) for table in (grammar.root, grammar.child)
    )
    return Grammar(root, child[coarse], np.asarray(grammar.decision)[coarse])


def _coarse_prior(prior: Prior, coarse: np.ndarray, size: int) -> Prior:
    """Each coarse tag gets the mean of its fine tags' weights."""
    mean = np.eye(size)[coarse] / np.bincount(coarse)[coarse, None]
    return Prior(prior.root @ mean, np.tensordot(mean, prior.arc @ mean, (0, 0)), prior.distance)


def describe(aligned: Sequence[helpers.Helper]) -> dict[str, Any]:
    return {"helpers": [helper.name for helper in aligned], "coarse_tags": list(aligned[0].tags)}


def mix_over_own_tags(
    job: Job, scorer: DMV, aligned: Sequence[helpers.Helper], coarsen: Callable[[str], str]
) -> tuple[Grammar, dict[str, np.ndarray], dict[str, Any]]:
    """Mixes over coarse tags and expands. Also returns the weights and names that a model keeps."""
    settings, coarse = job.settings, ids_in(map(coarsen, job.corpus.tag_names), aligned[0].tags)
    stacked = mixtures.stack([helper.grammar() for helper in aligned])
    weights = mixtures.uniform_weights(stacked)
    if settings.mixing != "uniform":
        prior = scorer.prior and _coarse_prior(scorer.prior, coarse, len(aligned[0].tags))
        model = mixtures.Mixture(dataclasses.replace(scorer, prior=prior), stacked)
        learner: Any = (
            EM(model)
            if settings.mixing == "em"
            else LBFGS(model, _SATURATION_PENALTY, softmax=True)
        )
        state = job.fit("mixture", learner, learner.init(weights), job.data(tag_ids=coarse))
        weights = learner.parameters(state)
    learned = named("mixture", root=weights.root, child=weights.child, decision=weights.decision)
    return expand(jax.jit(mixtures.mix)(weights, stacked), coarse), learned, describe(aligned)


def train_mixture(job: Job) -> Model:
    settings, scorer = job.settings, job.dmv()
    aligned = helpers.align(job.helpers, job.corpus.tag_names, job.tag_map, settings.coarse_tags)
    grammar, learned, names = mix_over_own_tags(job, scorer, *aligned)
    if settings.em_iterations:
        grammar = job.fit("em", EM(scorer), grammar, job.data(), settings.em_iterations)
    return grammar_model(job, grammars.pack(grammar, scorer.prior) | learned, **names)
