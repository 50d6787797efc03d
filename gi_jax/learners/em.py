"""Expectation maximisation, in batch and stepwise (Liang and Klein 2009)."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float

from gi_jax.data.batches import Batches
from gi_jax.learners.interface import Metrics
from gi_jax.learners.sums import expected_counts, scan_batches
from gi_jax.models.interface import Model, Multinomials
from gi_jax.models.multinomials import normalize

Reestimate = Callable[[Multinomials], Multinomials]


class EM(struct.PyTreeNode):
    """Expectation maximisation (Dempster, Laird and Rubin 1977; Klein and Manning 2004).

        counts = d log Z / d log theta,    theta' = reestimate(counts)

    The state is the parameters.

    Example:
        >>> from gi_jax import data, learners, models, sample
        >>> corpus = data.encode(sample(), max_length=5)
        >>> start = models.harmonic(corpus)
        >>> batches = data.batch(corpus)
        >>> learner = learners.EM(models.DMV())
        >>> stage = learners.fit(learner, learner.init(start), batches, 3)
        >>> stage.objectives[2] > stage.objectives[0]
        True
    """

    model: Model
    reestimate: Reestimate = struct.field(pytree_node=False, default=normalize)

    def init(self, parameters: Multinomials) -> Multinomials:
        return parameters

    def step(self, parameters: Multinomials, batches: Batches) -> tuple[Multinomials, Metrics]:
        total, counts = expected_counts(self.model, parameters, batches)
        return self.reestimate(counts), {"objective": total, "neg_log_likelihood": -total}

    def parameters(self, state: Multinomials) -> Multinomials:
        return state


class AnchoredEM(struct.PyTreeNode):
    """EM that moves each new estimate part of the way to an anchor, in log space.

        log theta' = log_softmax((1 - pull) * log(counts + pseudo_count) + pull * anchor)

    It has no paper: it is EM's M-step under a product of experts (Hinton 2002).

    Attributes:
        pull: How far, from 0 to 1, for each table.

    Example:
        >>> from gi_jax import data, learners, models, sample
        >>> corpus = data.encode(sample(), max_length=5)
        >>> start = models.harmonic(corpus)
        >>> batches = data.batch(corpus)
        >>> learner = learners.AnchoredEM(models.DMV(), start, models.Grammar(0.3, 0.3, 0.5))
        >>> stage = learners.fit(learner, learner.init(start), batches, 3)
        >>> stage.objectives[2] > stage.objectives[0]
        True
    """

    model: Model
    anchor: Multinomials
    pull: Multinomials
    pseudo_count: float = 0.01

    def init(self, parameters: Multinomials) -> Multinomials:
        return parameters

    def step(self, parameters: Multinomials, batches: Batches) -> tuple[Multinomials, Metrics]:
        def blend(counts: Array, anchor: Array, pull: float) -> Array:
            return jax.nn.log_softmax(
                (1 - pull) * jnp.log(counts + self.pseudo_count) + pull * anchor
            )

        total, counts = expected_counts(self.model, parameters, batches)
        return jax.tree.map(blend, counts, self.anchor, self.pull), {"objective": total}

    def parameters(self, state: Multinomials) -> Multinomials:
        return state


class StepwiseState(struct.PyTreeNode):
    parameters: Multinomials
    counts: Multinomials
    updates: Float[Array, ""]


class StepwiseEM(struct.PyTreeNode):
    """Online EM (Liang and Klein 2009). After batch k,

        counts' = counts + (k + 2) ** -decay * (that batch's counts - counts)

    A step is one pass. Its objective sums each batch's likelihood at the time that it was seen.

    Example:
        >>> from gi_jax import data, learners, models, sample
        >>> corpus = data.encode(sample(), max_length=5)
        >>> start = models.harmonic(corpus)
        >>> batches = data.batch(corpus, size=8)
        >>> learner = learners.StepwiseEM(models.DMV())
        >>> stage = learners.fit(learner, learner.init(start), batches, 3)
        >>> stage.objectives[2] > stage.objectives[0]
        True
    """

    model: Model
    reestimate: Reestimate = struct.field(pytree_node=False, default=normalize)
    decay: float = 0.7

    def init(self, parameters: Multinomials) -> StepwiseState:
        return StepwiseState(parameters, jax.tree.map(jnp.exp, parameters), jnp.zeros(()))

    def step(self, state: StepwiseState, batches: Batches) -> tuple[StepwiseState, Metrics]:
        count = sum(len(bucket.lengths) for bucket in batches.buckets)

        def update(state: StepwiseState, batch: Batches) -> tuple[StepwiseState, Array]:
            total, seen = expected_counts(self.model, state.parameters, batch)
            rate = (state.updates + 2) ** -self.decay
            # Scaled to the corpus, so that a pseudo-count weighs what it does in batch EM.
            counts = jax.tree.map(
                lambda old, new: old + rate * (count * new - old), state.counts, seen
            )
            return StepwiseState(self.reestimate(counts), counts, state.updates + 1), total

        state, total = scan_batches(update, state, batches)
        return state, {"objective": total}

    def parameters(self, state: StepwiseState) -> Multinomials:
        return state.parameters
