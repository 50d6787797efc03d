"""Where a DMV starts: from one grammar, or from the best of many random ones."""

from __future__ import annotations

import functools
import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from gi_jax import data, learners, models, parsers
from gi_jax.errors import InputError
from gi_jax.methods.config import config, setting
from gi_jax.methods.shared import (
    Converging,
    Induced,
)

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers

logger = logging.getLogger(__name__)


@config
class Started(Induced):
    start: Literal["harmonic", "uniform", "random"] | None = setting(
        None, "The first grammar. Default: harmonic; random with pools."
    )

    def _random(self, template: models.Grammar, pool: int, count: int) -> models.Grammar:
        import jax

        key = jax.random.fold_in(jax.random.key(self.seed), pool)
        return models.random_starts(key, template, count)

    def smoothed(self, grammar: models.Grammar) -> models.Grammar:
        return grammar

    def first_grammar(self, corpus: data.Corpus) -> models.Grammar:
        import jax

        make = models.harmonic if self.start == "harmonic" else models.uniform
        grammar = self.smoothed(make(corpus, *self.shape[:2]))
        if self.start == "random":
            return jax.tree.map(lambda table: table[0], self._random(grammar, 0, 1))
        return grammar


@config
class Restarted(Started, Converging):
    pools: int | None = setting(None, "Pools of random starts. The best objective wins.", 1)
    pool_size: int = setting(20, "Starts in a pool.", 1, 10_000)
    pool_iterations: int = setting(40, "Iterations before a pool keeps its best.", 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pools and self.start not in (None, "random"):
            raise InputError("pools draw random starts. Leave out --start, or --pools.")
        self._default(start="random" if self.pools else "harmonic")
        self._default(tolerance=1e-6 if self.pools else 0.0)

    def first_states(
        self,
        learner: learners.Learner,
        corpus: data.Corpus,
        batches: data.Batches,
        observers: Observers,
    ) -> Iterator[tuple[str, object]]:
        """The one starting state, or the best state of each pool, with its stage's name."""
        if not self.pools:
            yield self.name, learner.init(self.first_grammar(corpus))
            return
        pool, template = (
            learners.Pool(learner),
            self.smoothed(models.uniform(corpus, *self.shape[:2])),
        )
        for number in range(1, self.pools + 1):
            state, name = (
                pool.init(self._random(template, number, self.pool_size)),
                f"pool {number}",
            )
            stage = learners.fit(
                pool, state, batches, self.pool_iterations, name=name, observers=observers
            )
            yield f"best of {name}", pool.best(stage.state)

    def best_run(
        self,
        learner: learners.Learner,
        starts: Iterator[tuple[str, object]],
        batches: data.Batches,
        observers: Observers,
    ) -> models.Grammar:
        run = functools.partial(
            learners.fit, learner, tolerance=self.tolerance or 0, observers=observers
        )
        objectives: list[float] = []
        for name, state in starts:
            stage = run(state, batches, self.iterations, name=name)
            if not objectives or stage.objective > max(objectives):
                best = stage.state
            objectives.append(stage.objective)
        if len(objectives) > 1:
            logger.info(
                "Objective over %d pools: mean %.1f, deviation %.1f. Keeping the best, %.1f.",
                *(len(objectives), np.mean(objectives), np.std(objectives), max(objectives)),
            )
        return learner.parameters(best)

    def learn(
        self, learner: Any, corpus: data.Corpus, batches: data.Batches, observers: Observers
    ) -> parsers.Parser:
        starts = self.first_states(learner, corpus, batches, observers)
        return self.parser(
            learner.model, self.best_run(learner, starts, batches, observers), corpus
        )
