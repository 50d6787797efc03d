"""The DMV and E-DMV by EM (Klein and Manning 2004): in batch, stepwise, or on the best trees."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gi_jax import data, learners, models, parsers
from gi_jax.methods.config import config
from gi_jax.methods.restarts import Restarted
from gi_jax.methods.shared import (
    BackedOff,
    Joint,
    Online,
)

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers


@config
class EM(Restarted, Joint, BackedOff, Online):
    name = "em"

    def train(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        kind = learners.StepwiseEM if self.batch_size else learners.EM
        batches = self.batches(corpus, size=self.batch_size)
        return self.learn(kind(self.dmv(corpus), self.reestimate), corpus, batches, observers)


@config
class ViterbiEM(EM):
    name = "viterbi-em"

    def dmv(self, corpus: data.Corpus) -> models.DMV:
        return super().dmv(corpus).replace(viterbi=True)
