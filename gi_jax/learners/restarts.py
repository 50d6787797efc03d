"""Random restarts for any learner: a pool's members run together under `vmap`."""

from typing import Any

import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float

from gi_jax.learners.data import Data
from gi_jax.learners.interface import Metrics


class PoolState(struct.PyTreeNode):
    members: Any
    objectives: Float[Array, " members"]


class Pool(struct.PyTreeNode):
    """Runs a learner from parameters stacked on a leading axis. It reports the best member."""

    learner: Any

    @property
    def model(self) -> Any:
        return self.learner.model

    def init(self, parameters: Any) -> PoolState:
        size = len(jax.tree.leaves(parameters)[0])
        return PoolState(jax.vmap(self.learner.init)(parameters), jnp.zeros(size))

    def step(self, state: PoolState, data: Data) -> tuple[PoolState, Metrics]:
        members, metrics = jax.vmap(self.learner.step, (0, None))(state.members, data)
        state = PoolState(members, metrics["objective"])
        return state, _best(state, metrics)

    def best(self, state: PoolState) -> Any:
        """The inner learner's state for the member with the highest objective."""
        return _best(state, state.members)

    def parameters(self, state: PoolState) -> Any:
        return self.learner.parameters(self.best(state))


def _best(state: PoolState, stacked: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf[jnp.nanargmax(state.objectives)], stacked)
