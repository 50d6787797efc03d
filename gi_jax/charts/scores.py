"""The chart's input: log-scores by position."""

from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

# A field of a pytree is a NumPy array on the host, and a JAX array inside a step.
if TYPE_CHECKING:
    AnyArray = Any
else:
    AnyArray = Array | np.ndarray

STOP, GO = 0, 1


class Scores(NamedTuple):
    """Log-scores of the events in a sentence's trees, or their marginals. -inf forbids an event.

    Side 0 is left and side 1 is right. Valence is the number of dependents that the head has
    already generated on that side, capped by the size of its axis.

    Attributes:
        root: The word is the root.
        arc: [head, dependent, valence]. The diagonal is not used.
        stop: [head, side, valence]. The head takes no more dependents on that side.
        go: [head, side, valence]. The head takes one more.
    """

    root: Float[AnyArray, "*batch n"]
    arc: Float[AnyArray, "*batch n n child_valence"]
    stop: Float[AnyArray, "*batch n 2 stop_valence"]
    go: Float[AnyArray, "*batch n 2 stop_valence"]

    @classmethod
    def from_arcs(cls, arcs: Float[Array, "*batch n n"]) -> "Scores":
        """Arc-factored scores from a [head, dependent] matrix with the root on its diagonal."""
        arcs = jnp.asarray(arcs)
        free = jnp.zeros((*arcs.shape[:-1], 2, 1), arcs.dtype)
        return cls(jnp.diagonal(arcs, axis1=-2, axis2=-1), arcs[..., None], free, free)

    def to_arcs(self) -> Float[Array, "*batch n n"]:
        """Marginals as a [head, dependent] matrix with the root on its diagonal."""
        on_diagonal = jnp.eye(self.root.shape[-1], dtype=bool)
        return jnp.where(on_diagonal, self.root[..., None], self.arc.sum(-1))


class Lattice(NamedTuple):
    """`Scores` of one sentence in which each word chooses one of k tags."""

    root: Float[AnyArray, "n k"]
    arc: Float[AnyArray, "n k n k child_valence"]
    stop: Float[AnyArray, "n k 2 stop_valence"]
    go: Float[AnyArray, "n k 2 stop_valence"]

    @classmethod
    def of(cls, scores: Scores) -> "Lattice":
        root, arc, stop, go = scores
        return cls(root[:, None], arc[:, None, :, None], stop[:, None], go[:, None])

    def sum_tags(self) -> Scores:
        return Scores(self.root.sum(1), self.arc.sum((1, 3)), self.stop.sum(1), self.go.sum(1))


def add_bias(scores: Scores, bias: Float[Array, "*batch n n"]) -> Scores:
    """Adds a [head, dependent] matrix, with the root on its diagonal, at every valence."""
    root = scores.root + jnp.diagonal(bias, axis1=-2, axis2=-1)
    return scores._replace(root=root, arc=scores.arc + bias[..., None])


def heads_of(arcs: Float[Array, "*batch n n"]) -> Int[Array, "*batch n"]:
    """The heads in a tree's indicator matrix: from 1, with 0 for the root and -1 for none."""
    chosen = jnp.argmax(arcs, axis=-2)
    heads = jnp.where(chosen == jnp.arange(arcs.shape[-1]), 0, chosen + 1)
    return jnp.where(arcs.max(-2) > 0.5, heads, -1).astype(jnp.int32)


def checked(scores: Scores, lengths: Int[Array, "*batch"] | None) -> tuple[Scores, Array]:
    """Scores of one float type and int32 lengths, or a ValueError that names the wrong shape."""
    root, arc, stop, go = arrays = [jnp.asarray(part) for part in scores]
    if not (
        root.ndim
        and arc.shape[:-1] == (*root.shape, root.shape[-1])
        and stop.shape[:-1] == (*root.shape, 2)
        and go.shape == stop.shape
        and min(root.shape[-1], arc.shape[-1], stop.shape[-1]) > 0
    ):
        raise ValueError(
            "scores must be root[..., n], arc[..., n, n, child valence], and stop and go"
            f"[..., n, 2, stop valence], not {', '.join(str(part.shape) for part in arrays)}"
        )
    dtype = jnp.result_type(*arrays, jnp.float32)
    counted, poison = checked_lengths(lengths, root.shape)
    arrays[0] = root if poison is None else root + jnp.where(poison, jnp.nan, 0)[..., None]
    return Scores(*(part.astype(dtype) for part in arrays)), counted


def checked_lengths(lengths: AnyArray | None, shape: tuple[int, ...]) -> tuple[Array, Array | None]:
    """int32 lengths for words of this shape, and which of them must make their result NaN.

    A wrong length is a ValueError if its value is known. Under `jit` it is not.
    """
    width = shape[-1]
    traced = any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(lengths))
    counted = (jnp.asarray if traced else np.asarray)(width if lengths is None else lengths)
    wrong = (counted < 0) | (counted > width) | (counted % 1 != 0)
    if not traced and wrong.any():
        raise ValueError(
            f"a length must be a whole number from 0 to {width}, not {counted[wrong][0]}"
        )
    counted = jnp.where(wrong, width, counted) if traced else counted
    return jnp.broadcast_to(counted.astype(np.int32), shape[:-1]), jnp.asarray(
        wrong
    ) if traced else None
