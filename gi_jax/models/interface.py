"""What a model is."""

from typing import Protocol, TypeAlias

from jaxtyping import Array, Float, PyTree

from gi_jax.data.batches import Batch

Parameters: TypeAlias = PyTree
# A pytree whose leaves hold log-probabilities along their last axis, or counts of the same shape.
Multinomials: TypeAlias = PyTree
Bias = Float[Array, "batch n n"] | None


class Model(Protocol):
    """An immutable pytree with two pure methods."""

    def rules(self, parameters: Parameters) -> PyTree:
        """The tables that the chart reads. Computed once for each pass over the data."""

    def total(self, rules: PyTree, batch: Batch, bias: Bias = None) -> Float[Array, ""]:
        """The batch's weighted log-likelihood, with `bias` added to the arc scores."""
