"""What a learner is."""

from typing import Any, Protocol

from gi_jax.learners.data import Data

# Scalars by name. `objective` is always there, and higher is better. `neg_log_likelihood` is there
# if the step finds it on its way.
Metrics = dict[str, Any]


class Learner(Protocol):
    """An immutable pytree with three pure methods."""

    @property
    def model(self) -> Any:
        """The model whose parameters it learns."""

    def init(self, parameters: Any) -> Any:
        """The first state."""

    def step(self, state: Any, data: Data) -> tuple[Any, Metrics]:
        """The next state, and the metrics of the one that came in."""

    def parameters(self, state: Any) -> Any:
        """The parameters to parse with."""
