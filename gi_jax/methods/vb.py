"""The DMV and the EVG by variational Bayes (Headden, Johnson and McClosky 2009)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from gi_jax import data, learners, models, parsers
from gi_jax.errors import InputError
from gi_jax.methods.config import config, setting
from gi_jax.methods.restarts import Restarted, Searched, Startable
from gi_jax.methods.shared import (
    Joint,
)

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers

DEFAULT_STARTS = 1700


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
        if self.start in (None, "random") and not self.search:
            # The size of pools, with no number of them, has always meant three.
            sized = (self.pool_size, self.pool_iterations) != (
                Restarted.pool_size,
                Restarted.pool_iterations,
            )
            self._default(pools=3 if sized else None)
            self._default(search=None if self.pools else DEFAULT_STARTS)
        super().__post_init__()


@config
class EVG(Extended, Joint):
    name = "evg"


@config
class AfterEVG(Startable, Searched):
    """A method that starts from a searched EVG, unless it is told where to start."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.search and self.start is not None:
            raise InputError("--search finds a start. Leave out --start, or --search.")
        self._default(search=DEFAULT_STARTS if self.start is None else None)

    def first_parser(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        if self.start_model:
            return self.start_parser(corpus)
        names = ("seed", "backend", "devices", "search", "rules")
        settings = {name: getattr(self, name) for name in names if hasattr(self, name)}
        return EVG(**settings).having(mapping=self.mapping).train(corpus, observers)
