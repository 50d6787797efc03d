"""Grammars guided by helper languages (Cohen, Das and Smith 2011, 5.2)."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gi_jax import data, learners, models, parsers
from gi_jax.errors import InputError
from gi_jax.methods.config import Method, config, setting
from gi_jax.methods.shared import (
    Joint,
    Mixed,
)
from gi_jax.records import Json

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers


# Without it, L-BFGS drives logits so far that their gradients vanish, and stops short of EM.
_SATURATION_PENALTY = 1e-4


def mixed_grammar(
    method: Method,
    base: models.DMV,
    corpus: data.Corpus,
    aligned: tuple[Sequence[models.Helper], Callable[[str], str]],
    observers: Observers,
    mixing: str = "em",
    tolerance: float = 0.0,
) -> tuple[models.Grammar, parsers.MixtureWeights]:
    """Learns to mix the helpers over coarse tags, and expands the result to the text's own."""
    import jax

    (helpers, coarsen), names = aligned, aligned[0][0].tags
    coarse = np.array([names.index(coarsen(tag)) for tag in corpus.tag_names])
    base = base.replace(prior=base.prior and base.prior.merged(coarse, len(names)))
    model = models.Mixture.of(base, [helper.grammar() for helper in helpers])
    weights = model.uniform()
    if mixing != "uniform":
        learner: learners.Learner = learners.EM(model)
        if mixing == "lbfgs":
            learner = learners.LBFGS(model, _SATURATION_PENALTY, softmax=True)
        batches = method.batches(corpus.map_tags(coarsen, names))
        options: Json = {
            "tolerance": tolerance,
            "name": "mixture",
            "observers": observers,
        }
        stage = learners.fit(learner, learner.init(weights), batches, method.iterations, **options)
        weights = learner.parameters(stage.state)
    grammar = jax.jit(models.Mixture.grammar)(model, weights)
    return models.expand(grammar, coarse), parsers.MixtureWeights.of(helpers, weights)


@config
class Mixture(Joint, Mixed):
    name = "mixture"

    iterations: int = 1000
    tolerance: float | None = 1e-8
    em_iterations: int = setting(0, "Iterations of EM that follow the mixture.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.helpers:
            raise InputError("--method=mixture needs --helpers: treebanks of other languages.")

    def train(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        model, tolerance = self.dmv(corpus), self.tolerance or 0.0
        aligned = models.align_helpers(
            self.helper_counts, corpus.tag_names, self.mapping, self.coarse_tags
        )
        grammar, weights = mixed_grammar(
            self, model, corpus, aligned, observers, self.mixing, tolerance
        )
        if self.em_iterations:
            run = functools.partial(
                learners.fit, tolerance=tolerance, name="em", observers=observers
            )
            grammar = run(
                learners.EM(model), grammar, self.batches(corpus), self.em_iterations
            ).state
        return dataclasses.replace(self.parser(model, grammar, corpus), mixture=weights)
