"""The default: an ensemble of DMVs under universal rules and the text's own word order.

Likelihood alone leads away from annotators' trees, so each grammar is held near an anchor.
"""

import dataclasses
import logging
from typing import Any

import jax
import numpy as np

from gi_jax.corpus import tags as tagsets
from gi_jax.learners.em import AnchoredEM
from gi_jax.models import counting, priors, word_order
from gi_jax.models.dmv import DMV, Grammar
from gi_jax.recipes import correction, grammars, helpers, mixture
from gi_jax.recipes.classic import grammar_model
from gi_jax.recipes.job import Job
from gi_jax.recipes.model import Model

logger = logging.getLogger(__name__)

# These were chosen on development data, once for all languages. docs/results.md ablates them.
VALENCES = ((2, 2), (1, 2), (3, 3))  # Each member's child and stop valence.
TRAINING_DISTANCE, PARSING_DISTANCE = 0.7, 0.45
PULL: Any = Grammar(0.3, 0.3, 0.5)
HELPER_PULL = 0.4
_UNIVERSAL_SHARE = 0.8


def _tag_first(job: Job) -> None:
    from gi_jax.recipes.hmm import train_hmm

    logger.info("The text has no tags, so the helpers guide a tagger first. Expect rough trees.")
    own = job.settings
    tagging: dict[str, Any] = {
        "method": "hmm",
        "mixing": "uniform",
        "word_shapes": True,
        "iterations": 100,
    }
    job.settings = dataclasses.replace(own, **tagging, known_heads=False, rules=())
    job.corpus = job.corpus.map_tags(lambda _: "_")
    tagger = train_hmm(job)
    job.settings = own
    job.retag(tagger)


def _built_in_rules(job: Job) -> list[priors.Rule]:
    corpus = job.corpus
    is_universal = np.isin(corpus.tag_names, list(tagsets.UNIVERSAL))
    if is_universal[corpus.tags].mean() >= _UNIVERSAL_SHARE:
        return priors.read_rules("universal") + word_order.order_rules(corpus)
    logger.warning(
        "The tags are not universal (%s), so auto falls back to a method that needs none: it "
        "finds function words by their statistics. With --tag_map it is far more accurate.",
        tagsets.listed(np.array(corpus.tag_names)[~is_universal].tolist()),
    )
    return word_order.closed_class_rules(corpus)


def _neutral_grammar(job: Job, child_valence: int, stop_valence: int) -> Grammar:
    """Draws every dependent by its tag's frequency, and stops at even odds."""
    frequencies = np.bincount(job.corpus.tags, minlength=len(job.corpus.tag_names)) + 0.1
    ones = counting.constant_counts(len(frequencies), child_valence, stop_valence)
    counts = Grammar(ones.root * frequencies, ones.child * frequencies, ones.decision)
    return jax.tree.map(lambda table: np.log(table / table.sum(-1, keepdims=True)), counts)


def _helper_grammar(job: Job, scorer: DMV) -> tuple[Grammar, dict, dict]:
    """A mixture of the helpers and their mirror images, so that the text picks its word order."""
    aligned, coarsen = helpers.align(job.helpers, job.corpus.tag_names, job.tag_map, None)
    both = aligned + [helper.mirrored() for helper in aligned]
    return mixture.mix_over_own_tags(job, scorer, both, coarsen)


def train_auto(job: Job) -> Model:
    if job.corpus.first_untagged and job.helpers:
        _tag_first(job)
    job.corpus.require_tags(job.settings.tags)
    prior = priors.compile_rules(_built_in_rules(job), [[tag] for tag in job.corpus.tag_names])
    prior = prior + own if (own := job.prior()) else prior
    training, parsing = (
        dataclasses.replace(prior, distance=prior.distance + distance)
        for distance in (TRAINING_DISTANCE, PARSING_DISTANCE)
    )
    scorer, data = DMV(training, backend=job.backend), job.data()
    anchors = {f"grammar {c}-{s}": (_neutral_grammar(job, c, s), PULL) for c, s in VALENCES}
    arrays: dict[str, np.ndarray] = {}
    vocabulary: dict[str, Any] = {}
    if job.helpers:
        guide, arrays, vocabulary = _helper_grammar(job, scorer)
        anchors["guided grammar"] = guide, jax.tree.map(lambda _: HELPER_PULL, PULL)
    for index, (name, (anchor, pull)) in enumerate(anchors.items()):
        grammar = job.fit(name, AnchoredEM(scorer, anchor, pull), anchor, data)
        arrays |= grammars.pack(grammar, parsing, index)
    arrays |= correction.train_corrector(job, grammar_model(job, dict(arrays), **vocabulary))
    return grammar_model(job, arrays, **vocabulary)
