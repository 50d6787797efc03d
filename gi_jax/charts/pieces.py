"""Runs the JAX chart on a CPU over pieces of a batch, each of which stays in the cache."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PyTree

from gi_jax.charts.backend import total_and_gradient
from gi_jax.charts.scores import Scores

_PIECE_WORDS, _FEWEST_SENTENCES, _MOST_SENTENCES = 5120, 8, 128


def in_pieces(
    total: Callable[[Scores, Array], Array], scores: Scores, lengths: Int[Array, " batch"]
) -> Float[Array, " batch"]:
    """`total(scores, lengths)`. Under `grad`, a piece runs forward and back in one go."""
    batch, words = scores.root.shape
    size = 1 << (_PIECE_WORDS // words + 1).bit_length() - 1
    size = min(max(size, _FEWEST_SENTENCES), _MOST_SENTENCES)
    if jax.default_backend() != "cpu" or batch < 2 * size:
        return total(scores, lengths)

    def cut(part: Array) -> Array:
        padded = jnp.pad(part, [(0, -batch % size)] + [(0, 0)] * (part.ndim - 1))
        return padded.reshape(-1, size, *part.shape[1:])

    def mapped(function: Callable, *inputs: Scores | Array) -> PyTree:
        found = jax.lax.map(lambda piece: function(*piece), jax.tree.map(cut, inputs))
        return jax.tree.map(lambda part: part.reshape(-1, *part.shape[2:])[:batch], found)

    @jax.custom_jvp
    def whole(own: Scores, own_lengths: Array) -> Array:
        return mapped(total, own, own_lengths)

    @whole.defjvp
    def _(inputs: tuple[Scores, Array], changes: tuple[Scores, Array]) -> tuple[Array, Array]:
        totals, counts = mapped(total_and_gradient(total), *inputs)
        terms = zip(counts, changes[0], strict=True)
        parts = [(count * change).reshape(batch, -1).sum(1) for count, change in terms]
        return totals, sum(parts[1:], parts[0])

    return whole(scores, lengths)
