"""The L-EVG (Headden, Johnson and McClosky 2009), which starts from an EVG over tags."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from gi_jax import data, learners, models, parsers
from gi_jax.methods.config import config
from gi_jax.methods.shared import (
    Lexical,
)
from gi_jax.methods.vb import Extended

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers

logger = logging.getLogger(__name__)


@config
class LEVG(Extended, Lexical):
    name = "l-evg"

    cutoff: int | None = 100

    def train(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        lexicon, plain = self.lexicon(corpus), learners.VB(self.dmv(corpus), self.alpha)
        logger.info("Lexicalising %d words.", len(lexicon.words))
        model = self.dmv(corpus).replace(lexicon=lexicon)
        learner = learners.VB(model, self.alpha)
        batches = self.batches(corpus, symbols=lexicon.symbols(corpus))
        states: Iterator[tuple[str, Any]] = self.first_states(plain, corpus, batches, observers)
        starts = ((n, learner.init(models.lexicalise(own.weights, lexicon))) for n, own in states)
        return self.parser(model, self.best_run(learner, starts, batches, observers), corpus)
