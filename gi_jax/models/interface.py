"""What a model is, and the batches that it scores."""

from typing import Any, Protocol

from flax import struct
from jaxtyping import Array, Float, Int

from gi_jax.charts.scores import AnyArray

# A pytree whose leaves hold log-probabilities along their last axis, or counts of the same shape.
Multinomials = Any
Bias = Float[Array, "batch n n"] | None


class Batch(struct.PyTreeNode):
    """Padded sentences. A length of 0 pads the batch itself.

    Attributes:
        symbols: What a lexicalised model conditions on: a word, or a tag with its word.
        known_heads: Heads that constrain the trees, with -1 where there is none.
        tag_scores: Log-weights of a lattice. `tags` then has the same extra axis.
    """

    lengths: Int[AnyArray, " batch"]
    weights: Float[AnyArray, " batch"]
    tags: Int[AnyArray, "batch n ..."]
    symbols: Int[AnyArray, "batch n"] | None = None
    known_heads: Int[AnyArray, "batch n"] | None = None
    tag_scores: Float[AnyArray, "batch n k"] | None = None


class Model(Protocol):
    """An immutable pytree with two pure methods."""

    def rules(self, parameters: Any) -> Any:
        """The tables that the chart reads. Computed once for each pass over the data."""

    def total(self, rules: Any, batch: Batch, bias: Bias = None) -> Float[Array, ""]:
        """The batch's weighted log-likelihood, with `bias` added to the arc scores."""
