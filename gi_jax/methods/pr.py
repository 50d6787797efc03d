"""Posterior sparsity (Gillenwater et al. 2011): PR-S and PR-AS."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING, Literal, Self

from gi_jax import data, learners, parsers
from gi_jax.methods.config import config, setting
from gi_jax.methods.restarts import Restarted
from gi_jax.methods.shared import (
    BackedOff,
    Joint,
)

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers

logger = logging.getLogger(__name__)

# Gillenwater et al. chose this sigma on about this many English words.
REFERENCE_SIGMA, REFERENCE_WORDS = 120, 37_000


@config
class PRS(Restarted, Joint, BackedOff):
    name = "pr-s"
    per_word = False

    sigma: float | None = setting(None, "The sparsity penalty. Default: 120 for 37,000 words.")
    edge_types: Literal["tags", "directed-tags", "word-tag", "words"] = setting(
        "tags", "What makes two edges the same type."
    )
    dual_tolerance: float = setting(1.5e-3, "The duality gap, in nats a word, that ends an E-step.")
    dual_steps: int = setting(1000, "The most dual steps in an E-step.", 1)

    def settled(self, corpus: data.Corpus) -> Self:
        if self.sigma is not None:
            return self
        sigma = REFERENCE_SIGMA * len(corpus.tags) / REFERENCE_WORDS
        logger.info("Chose sigma %.1f for %d words. Set it with --sigma.", sigma, len(corpus.tags))
        return self.having(sigma=sigma)

    def train(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        batches, gaps = self.batches(corpus, chart="arcs"), []
        tolerance = self.dual_tolerance * len(corpus.tags)
        features = learners.EdgeFeatures.of(corpus, batches, self.edge_types, self.per_word)
        limits = self.sigma or 0.0, tolerance, self.dual_steps

        class Gaps(learners.Observer):
            def step(self, step: learners.Step) -> None:
                gaps.append(step.metrics["duality_gap"])

        learner = learners.PR(self.dmv(corpus), features, *limits, self.reestimate)
        parser = self.learn(learner, corpus, batches, [*observers, Gaps()])
        if missed := sum(gap > tolerance for gap in gaps):
            logger.warning(
                "The dual did not converge in %d E-steps: the duality gap was up to %.3g, and the "
                "tolerance is %.3g. Raise --dual_steps.",
                *(missed, max(gaps), tolerance),
            )
        return parser


@config
class PRAS(PRS):
    name = "pr-as"
    per_word = True
