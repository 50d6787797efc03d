"""Expectation maximisation, in batch and stepwise (Liang and Klein 2009)."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float

from gi_jax.learners.data import Data, expected_counts, scan_batches
from gi_jax.learners.interface import Metrics
from gi_jax.models.interface import Model, Multinomials
from gi_jax.models.multinomials import normalize

Reestimate = Callable[[Multinomials], Multinomials]


class EM(struct.PyTreeNode):
    """Re-estimates the parameters from their own expected counts. The state is the parameters."""

    model: Model
    reestimate: Reestimate = struct.field(pytree_node=False, default=normalize)

    def init(self, parameters: Multinomials) -> Multinomials:
        return parameters

    def step(self, parameters: Multinomials, data: Data) -> tuple[Multinomials, Metrics]:
        total, counts = expected_counts(self.model, parameters, data)
        return self.reestimate(counts), {"objective": total, "neg_log_likelihood": -total}

    def parameters(self, state: Multinomials) -> Multinomials:
        return state


class AnchoredEM(struct.PyTreeNode):
    """EM that moves each new estimate part of the way to an anchor, in log space.

    Attributes:
        pull: How far, from 0 to 1, for each table.
    """

    model: Model
    anchor: Multinomials
    pull: Multinomials
    pseudo_count: float = 0.01

    def init(self, parameters: Multinomials) -> Multinomials:
        return parameters

    def step(self, parameters: Multinomials, data: Data) -> tuple[Multinomials, Metrics]:
        def blend(counts: Array, anchor: Array, pull: float) -> Array:
            return jax.nn.log_softmax(
                (1 - pull) * jnp.log(counts + self.pseudo_count) + pull * anchor
            )

        total, counts = expected_counts(self.model, parameters, data)
        return jax.tree.map(blend, counts, self.anchor, self.pull), {"objective": total}

    def parameters(self, state: Multinomials) -> Multinomials:
        return state


class StepwiseState(struct.PyTreeNode):
    parameters: Multinomials
    counts: Multinomials
    updates: Float[Array, ""]


class StepwiseEM(struct.PyTreeNode):
    """After batch k, moves running counts toward that batch's by (k + 2) ** -decay.

    A step is one pass. Its objective sums each batch's likelihood at the time that it was seen.
    """

    model: Model
    reestimate: Reestimate = struct.field(pytree_node=False, default=normalize)
    decay: float = 0.7

    def init(self, parameters: Multinomials) -> StepwiseState:
        return StepwiseState(parameters, jax.tree.map(jnp.exp, parameters), jnp.zeros(()))

    def step(self, state: StepwiseState, data: Data) -> tuple[StepwiseState, Metrics]:
        batches = sum(len(bucket.lengths) for bucket in data.buckets)

        def update(state: StepwiseState, batch: Data) -> tuple[StepwiseState, Array]:
            total, seen = expected_counts(self.model, state.parameters, batch)
            rate = (state.updates + 2) ** -self.decay
            # Scaled to the corpus, so that a pseudo-count weighs what it does in batch EM.
            counts = jax.tree.map(
                lambda old, new: old + rate * (batches * new - old), state.counts, seen
            )
            return StepwiseState(self.reestimate(counts), counts, state.updates + 1), total

        state, total = scan_batches(update, state, data)
        return state, {"objective": total}

    def parameters(self, state: StepwiseState) -> Multinomials:
        return state.parameters
