"""What a learner is, and what an observer of `fit` is."""

from typing import NamedTuple, Protocol, TypeAlias

from jaxtyping import ArrayLike, PyTree

from gi_jax.data.batches import Batches
from gi_jax.models.interface import Parameters

State: TypeAlias = PyTree
# Scalars by name. `objective` is always there, and higher is better. `neg_log_likelihood` is there
# if the step finds it on its way.
Metrics = dict[str, ArrayLike]


class Learner(Protocol):
    """An immutable pytree with three pure methods."""

    def init(self, parameters: Parameters) -> State:
        """The first state."""

    def step(self, state: State, batches: Batches) -> tuple[State, Metrics]:
        """The next state, and the metrics of the one that came in."""

    def parameters(self, state: State) -> Parameters:
        """The parameters to parse with."""


class Stage(NamedTuple):
    """One run of one learner, as `fit` returns it.

    Attributes:
        objectives: One for each iteration so far.
        finished_early: It converged, or its line search failed.
    """

    name: str
    state: State
    objectives: tuple[float, ...] = ()
    finished_early: bool = False

    @property
    def objective(self) -> float:
        """The last objective."""
        return self.objectives[-1] if self.objectives else -float("inf")


class Step(NamedTuple):
    """One iteration, as an `Observer` sees it. `before` is the state that entered it."""

    stage: Stage
    metrics: dict[str, float]
    before: State
    learner: Learner
    batches: Batches


class Observer:
    """Watches `fit`. Override any of these methods."""

    def begin(self, stage: Stage, iterations: int) -> Stage:
        """Returns the stage to carry on from."""
        return stage

    def step(self, step: Step) -> None:
        """Follows each iteration."""

    def end(self, stage: Stage, interrupted: bool) -> None:
        """Follows the last iteration. After Ctrl-C or SIGTERM, `fit` then raises."""
