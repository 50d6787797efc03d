"""Grammars guided by helper languages (Cohen, Das and Smith 2011, 5.2)."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from gi_jax.corpus.corpus import ids_in
from gi_jax.learners.em import EM
from gi_jax.learners.gradient import LBFGS
from gi_jax.models import mixtures
from gi_jax.models.dmv import Grammar
from gi_jax.recipes import grammars, helpers
from gi_jax.recipes.classic import grammar_model
from gi_jax.recipes.job import Job
from gi_jax.recipes.model import Model
from gi_jax.storage.model_file import named


def expand(grammar: Grammar, coarse: np.ndarray) -> Grammar:
    """The grammar over fine tags: heads copy their coarse tag, and dependents share it."""
    root, child = (
        mixtures.split_outcomes(table, coarse) for table in (grammar.root, grammar.child)
    )
    return Grammar(root, child[coarse], np.asarray(grammar.decision)[coarse])  # type: ignore[arg-type]


def describe(aligned: Sequence[helpers.Helper]) -> dict[str, Any]:
    return {"helpers": [helper.name for helper in aligned], "coarse_tags": list(aligned[0].tags)}


def train_mixture(job: Job) -> Model:
    settings, fine_tags, scorer = job.settings, job.corpus.tag_names, job.dmv()
    aligned, coarsen = helpers.align(job.helpers, fine_tags, job.tag_map, settings.coarse_tags)
    coarse = ids_in(map(coarsen, fine_tags), aligned[0].tags)
    stacked = mixtures.stack([helper.grammar() for helper in aligned])
    weights = mixtures.uniform_weights(stacked)
    if settings.mixing != "uniform":
        model = mixtures.Mixture(scorer.replace(prior=job.prior(aligned[0].tags)), stacked)  # type: ignore[attr-defined]
        learner: Any = EM(model) if settings.mixing == "em" else LBFGS(model, softmax=True)
        state = job.fit("mixture", learner, learner.init(weights), job.data(tag_ids=coarse))
        weights = learner.parameters(state)
    grammar = expand(jax.jit(mixtures.mix)(weights, stacked), coarse)
    if settings.em_iterations:
        grammar = job.fit("em", EM(scorer), grammar, job.data(), settings.em_iterations)
    learned = named("mixture", root=weights.root, child=weights.child, decision=weights.decision)
    return grammar_model(job, grammars.pack(grammar, scorer.prior) | learned, **describe(aligned))
