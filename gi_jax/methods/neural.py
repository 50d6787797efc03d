"""The neural DMV, after Jiang, Han and Tu (2016)."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Literal

import numpy as np

from gi_jax import data, learners, models, parsers
from gi_jax.methods.config import config, setting
from gi_jax.methods.restarts import Started
from gi_jax.methods.shared import (
    Lexical,
    Online,
)
from gi_jax.methods.vb import AfterEVG

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers


_WARM_UP_ITERATIONS = 10


@config
class Neural(Started, AfterEVG, Lexical, Online):
    name = "neural"

    iterations: int = 10
    child_valence: int = 2
    order: Literal["inward", "outward"] = "outward"
    batch_size: int | None = 64
    cutoff: int | None = 20
    hidden: int = setting(32, "The width of the network.", 1, 4096)
    learning_rate: float = setting(0.003, "Adam's step size.")

    def train(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        import jax
        import optax

        fit = functools.partial(learners.fit, observers=observers)
        base, lexicon = self.dmv(corpus), self.lexicon(corpus)
        batches = self.batches(corpus, size=self.batch_size, symbols=lexicon.symbols(corpus))
        if self.search or self.start_model:
            start = self.grammar_from(self.first_parser(corpus, observers), corpus)
        else:
            start = self.first_grammar(corpus)
            start = fit(learners.EM(base), start, batches, _WARM_UP_ITERATIONS, name="em").state
        floored = jax.tree.map(lambda table: np.exp(table) + parsers.PARSING_FLOOR, start)
        model = models.NeuralDMV(
            base.replace(lexicon=lexicon), models.normalize(floored), self.hidden
        )
        learner = learners.Gradient(model, optax.adam(self.learning_rate))
        state = learner.init(jax.jit(models.NeuralDMV.init)(model, jax.random.key(self.seed)))
        stage = fit(learner, state, batches, self.iterations, name="neural")
        return self.parser(model, learner.parameters(stage.state), corpus)
