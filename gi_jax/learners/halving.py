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
def _repeat(
    pool: Pool, state: PoolState, batches: Batches, steps: Array
) -> tuple[PoolState, Array]:
    """The state after the steps, and what each member's objective gained in the last."""

    def step(_: Array, carried: tuple[PoolState, Array]) -> tuple[PoolState, Array]:
        new = pool.step(carried[0], batches)[0]
        return new, new.objectives - carried[0].objectives

    return keep_replicated(
        jax.lax.fori_loop(0, steps, step, (state, state.objectives)), batches.mesh
    )


@dataclasses.dataclass(frozen=True)
class Halving:
    """Successive halving (Jamieson and Talwalkar 2016), from parameters stacked on an axis.

    A step is one round. With n of the N first members left, it is

        members' = the best `keep` share, after first_iterations * N / n iterations each

    so that the first rounds cost about the same. The best are those with the highest

        objective + lookahead * the last iteration's gain

    because a good start is often a slow one. The members run in groups under `vmap`. The state
    shrinks, so the step itself is not compiled, and a round's work is compiled only once.

    Attributes:
        starts: N.
        most_iterations: The most iterations in a round. The least is 2.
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
    first_iterations: float = 3.0
    keep: float = 0.33
    most_iterations: int = 30
    lookahead: float = 4.0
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
        steps = max(2, min(round(self.first_iterations * self.starts / size), self.most_iterations))
        pool, ended = replicate(Pool(self.learner), batches.mesh), []
        for first in range(0, size, self.group):
            members = _select(state, np.arange(first, first + self.group).clip(max=size - 1))
            ended.append(_repeat(pool, replicate(members, batches.mesh), batches, steps))
        state, gains = jax.tree.map(lambda *parts: np.concatenate(parts)[:size], *ended)
        promise = state.objectives + self.lookahead * gains
        state = _select(state, np.argsort(-promise, kind="stable")[: self._kept(size)])
        return state, {
            "objective": state.objectives[0],
            "members": size,
            "member_iterations": steps,
        }

    def best(self, state: PoolState) -> State:
        """The inner learner's state for the best member."""
        return _select(state.members, 0)

    def parameters(self, state: PoolState) -> Parameters:
        return self.learner.parameters(self.best(state))


def _select(stacked: State, members: np.ndarray | int) -> State:
    return jax.tree.map(lambda leaf: leaf[members], stacked)
