"""Search over starts by successive halving, for any learner that has an objective."""

import dataclasses

import jax
import numpy as np
from jaxtyping import Array

from gi_jax.data.batches import Batches
from gi_jax.data.sharding import keep_replicated, replicate
from gi_jax.learners.interface import Learner, Metrics, State
from gi_jax.learners.restarts import Pool, PoolState
from gi_jax.models.interface import Model, Parameters


@jax.jit
def _repeat(pool: Pool, state: PoolState, batches: Batches, steps: Array) -> PoolState:
    last = jax.lax.fori_loop(0, steps, lambda _, own: pool.step(own, batches)[0], state)
    return keep_replicated(last, batches.mesh)


@dataclasses.dataclass(frozen=True)
class Halving:
    """Successive halving (Jamieson and Talwalkar 2016), from parameters stacked on an axis.

    A step is one round. With n of the N first members left, it is

        members' = the best `keep` share, after first_iterations * N / n iterations each

    so that every round costs about the same. The members run in groups under `vmap`. The state
    shrinks, so the step itself is not compiled, and a round's work is compiled only once.

    Attributes:
        starts: N.
        most_iterations: The most iterations in a round, since a run has converged by then.
        group: The members that run together.

    Example:
        >>> import jax
        >>> from gi_jax import data, learners, models, sample
        >>> corpus = data.encode(sample(), max_length=5)
        >>> search = learners.Halving(learners.EM(models.DMV()), starts=8)
        >>> state = search.init(models.random_starts(jax.random.key(0), models.uniform(corpus), 8))
        >>> stage = learners.fit(search, state, data.batch(corpus), search.rounds)
        >>> search.rounds, len(stage.state.objectives)
        (2, 1)
    """

    learner: Learner
    starts: int
    first_iterations: float = 4.0
    keep: float = 0.4
    most_iterations: int = 60
    group: int = 2
    on_host = True

    @property
    def model(self) -> Model | None:
        return getattr(self.learner, "model", None)

    def _kept(self, members: int) -> int:
        return max(1, min(members - 1, round(members * self.keep)))

    @property
    def rounds(self) -> int:
        """The steps after which one member is left."""
        members, rounds = self._kept(self.starts), 1
        while members > 1:
            members, rounds = self._kept(members), rounds + 1
        return rounds

    def init(self, parameters: Parameters) -> PoolState:
        return jax.jit(Pool.init)(Pool(self.learner), parameters)

    def step(self, state: PoolState, batches: Batches) -> tuple[PoolState, Metrics]:
        size, state = len(state.objectives), jax.device_get(state)
        steps = min(round(self.first_iterations * self.starts / size), self.most_iterations)
        pool, ended = replicate(Pool(self.learner), batches.mesh), []
        for first in range(0, size, self.group):
            members = _select(state, np.arange(first, first + self.group).clip(max=size - 1))
            ended.append(_repeat(pool, replicate(members, batches.mesh), batches, max(steps, 1)))
        state = jax.tree.map(lambda *parts: np.concatenate(parts)[:size], *ended)
        state = _select(state, np.argsort(-state.objectives, kind="stable")[: self._kept(size)])
        return state, {
            "objective": state.objectives[0],
            "members": size,
            "member_iterations": steps,
        }

    def best(self, state: PoolState) -> State:
        """The inner learner's state for the member with the highest objective."""
        return _select(state.members, 0)

    def parameters(self, state: PoolState) -> Parameters:
        return self.learner.parameters(self.best(state))


def _select(stacked: State, members: np.ndarray | int) -> State:
    return jax.tree.map(lambda leaf: leaf[members], stacked)
