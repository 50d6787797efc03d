"""Random restarts for any learner: a pool's members run together under `vmap`."""

import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float

from gi_jax.data.batches import Batches
from gi_jax.learners.interface import Learner, Metrics, State
from gi_jax.models.interface import Model, Parameters


class PoolState(struct.PyTreeNode):
    members: State
    objectives: Float[Array, " members"]


class Pool(struct.PyTreeNode):
    """Random restarts (Headden, Johnson and McClosky 2009), from parameters stacked on an axis.

        states' = vmap(learner.step)(states),    objective = the highest of theirs

    Example:
        >>> from gi_jax import data, learners, models, sample
        >>> corpus = data.encode(sample(), max_length=5)
        >>> start = models.harmonic(corpus)
        >>> batches = data.batch(corpus)
        >>> import jax
        >>> start = models.random_starts(jax.random.key(0), start, 4)
        >>> learner = learners.Pool(learners.EM(models.DMV()))
        >>> stage = learners.fit(learner, learner.init(start), batches, 3)
        >>> stage.objectives[2] > stage.objectives[0]
        True
    """

    learner: Learner

    @property
    def model(self) -> Model | None:
        return getattr(self.learner, "model", None)

    def init(self, parameters: Parameters) -> PoolState:
        size = len(jax.tree.leaves(parameters)[0])
        return PoolState(jax.vmap(self.learner.init)(parameters), jnp.zeros(size))

    def step(self, state: PoolState, batches: Batches) -> tuple[PoolState, Metrics]:
        members, metrics = jax.vmap(self.learner.step, (0, None))(state.members, batches)
        state = PoolState(members, jnp.asarray(metrics["objective"]))
        return state, _best(state, metrics)

    def best(self, state: PoolState) -> State:
        """The inner learner's state for the member with the highest objective."""
        return _best(state, state.members)

    def parameters(self, state: PoolState) -> Parameters:
        return self.learner.parameters(self.best(state))


def _best(state: PoolState, stacked: State) -> State:
    return jax.tree.map(lambda leaf: leaf[jnp.nanargmax(state.objectives)], stacked)
