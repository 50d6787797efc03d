"""The DMV and the EVG by variational Bayes (Headden, Johnson and McClosky 2009)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from gi_jax import data, learners, models, parsers
from gi_jax.methods.config import config, setting
from gi_jax.methods.restarts import Restarted
from gi_jax.methods.shared import (
    Joint,
)

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers


@config
class Variational(Restarted):
    alpha: float = setting(0.25, "The Dirichlet prior.", 1e-9)
    smoothing: Literal["none", "skip-head", "skip-valence"] = setting(
        "none", "The child distribution's learned backoff."
    )

    def smoothed(self, grammar: models.Grammar) -> models.Grammar:
        return models.smooth_children(grammar, self.smoothing)

    def train(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        learner = learners.VB(self.dmv(corpus), self.alpha)
        return self.learn(learner, corpus, self.batches(corpus), observers)


@config
class VB(Variational, Joint):
    name = "vb"


@config
class Extended(Variational):
    """The defaults of Headden et al."""

    iterations: int = 200
    child_valence: int = 2
    order: Literal["inward", "outward"] = "outward"
    alpha: float = 1.0
    smoothing: Literal["none", "skip-head", "skip-valence"] = "skip-head"

    def __post_init__(self) -> None:
        self._default(pools=3 if self.start in (None, "random") else None)
        super().__post_init__()


@config
class EVG(Extended, Joint):
    name = "evg"
