"""An ensemble of DMVs under universal rules and the text's own word order.

Likelihood alone leads away from annotators' trees, so each grammar is held near an anchor.
"""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

import numpy as np

from gi_jax import data, learners, models, parsers
from gi_jax.corpus import tags as tagsets
from gi_jax.methods.config import config
from gi_jax.methods.hmm import HMM
from gi_jax.methods.mixture import mixed_grammar
from gi_jax.methods.shared import (
    Helped,
    Informed,
)

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers

logger = logging.getLogger(__name__)

# These were chosen on development data, once for all languages. docs/papers.md ablates them.
VALENCES = ((2, 2), (1, 2), (3, 3))  # Each member's child and stop valence.
TRAINING_DISTANCE, PARSING_DISTANCE = 0.7, 0.45
PULL, HELPER_PULL = (0.3, 0.3, 0.5), (0.4, 0.4, 0.4)  # On the root, child and decision tables.
_UNIVERSAL_SHARE = 0.8


def _built_in_rules(corpus: data.Corpus) -> list[models.Rule]:
    is_universal = np.isin(corpus.tag_names, list(tagsets.UNIVERSAL))
    if is_universal[corpus.tags].mean() >= _UNIVERSAL_SHARE:
        return models.read_rules("universal") + models.order_rules(corpus)
    logger.warning(
        "The tags are not universal (%s), so the rules fall back to one that needs none: it "
        "finds function words by their statistics. With --tag_map it is far more accurate.",
        tagsets.listed(np.array(corpus.tag_names)[~is_universal].tolist()),
    )
    return models.closed_class_rules(corpus)


@config
class Mirrored(Helped):
    @property
    def shape(self) -> tuple[int, int, bool]:
        return 2, 2, False

    def helper_grammar(
        self, model: models.DMV, corpus: data.Corpus, observers: Observers
    ) -> tuple[models.Grammar, parsers.MixtureWeights]:
        """A mixture of the helpers and their mirror images, so that the text picks its order."""
        aligned, coarsen = models.align_helpers(self.helper_counts, corpus.tag_names, self.mapping)
        both = aligned + [helper.mirrored() for helper in aligned]
        return mixed_grammar(self, model, corpus, (both, coarsen), observers)


@config
class Rules(Informed, Mirrored):
    name = "rules"

    iterations: int = 10

    def check(self, corpus: data.Corpus) -> None:
        if not self.helpers:
            corpus.require_tags()

    def _own_tagger(self, corpus: data.Corpus, observers: Observers) -> parsers.Tagger | None:
        logger.info(
            "The text has no tags, so the helpers guide a tagger first. Expect rough trees."
        )
        shared = {name: getattr(self, name) for name in Helped.settings()}
        method = HMM(**shared, mixing="uniform", word_shapes=True, tolerance=0.0)
        method = method.having(iterations=100)
        words = corpus.map_tags(lambda _: "_").without_heads()
        method.check(words)
        return method.having(helper_counts=self.helper_counts).train(words, observers).tagger

    def train(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        from gi_jax.methods.correction import corrected

        if tagger := self._own_tagger(corpus, observers) if corpus.first_untagged else None:
            corpus = self.retagged(tagger.tag(corpus))
        prior = models.compile_rules(_built_in_rules(corpus), corpus.tag_names)
        prior = prior + own if (own := self.prior(corpus.tag_names)) else prior
        training, parsing = (
            models.DMV(prior.replace(distance=prior.distance + distance), backend=self.backend)
            for distance in (TRAINING_DISTANCE, PARSING_DISTANCE)
        )
        anchors = {f"grammar {c}-{s}": (models.neutral(corpus, c, s), PULL) for c, s in VALENCES}
        batches, members, weights = self.batches(corpus), [], None
        if self.helpers:
            guide, weights = self.helper_grammar(training, corpus, observers)
            anchors["guided grammar"] = guide, HELPER_PULL
        for name, (anchor, pull) in anchors.items():
            learner = learners.AnchoredEM(training, anchor, models.Grammar(*pull))
            stage = learners.fit(
                learner, anchor, batches, self.iterations, name=name, observers=observers
            )
            members.append(parsers.GrammarScorer.of(parsing, stage.state, corpus.tag_names))
        scorer = corrected(parsers.Ensemble(members), corpus, self.backend, batches.mesh, observers)
        return parsers.Parser(self.tagset, tagger, scorer, mixture=weights)
