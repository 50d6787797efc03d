"""The benchmark's baseline: the DMV chart as it is usually written in JAX.

It uses `vmap` over sentences, `scan` over widths, log space and `grad`, in float32. It shares no
code with the library, so it also checks the library's results.
"""

import jax
import jax.numpy as jnp
from jax.nn import logsumexp
from jaxtyping import Array, Float, Int

IMPOSSIBLE = -1e9


def log_partition(
    root: Float[Array, " n"],
    arc: Float[Array, "n n"],
    stop: Float[Array, "n 2 2"],
    go: Float[Array, "n 2 2"],
    length: Int[Array, ""],
) -> Float[Array, ""]:
    """Charts are indexed by [side, head, width]."""
    n = len(root)
    heads, splits = jnp.arange(n), jnp.arange(n)
    empty = jnp.full((2, n, n), IMPOSSIBLE, root.dtype)

    def extend(charts: tuple[Array, Array, Array], width: Array) -> tuple[tuple, None]:
        going, incomplete, closed = charts
        used, rest = splits < width, jnp.clip(width - 1 - splits, 0)
        for side, step in enumerate((-1, 1)):
            ends = jnp.clip(heads + step * width, 0, n - 1)
            joined = jnp.where(
                used, going[side] + closed[1 - side][ends[:, None], rest], IMPOSSIBLE
            )
            incomplete = incomplete.at[side, :, width - 1].set(
                logsumexp(joined, 1) + arc[heads, ends]
            )
            dependents = jnp.clip(heads[:, None] + step * (splits + 1), 0, n - 1)
            opened = logsumexp(
                jnp.where(used, incomplete[side] + closed[side][dependents, rest], IMPOSSIBLE), 1
            )
            going = going.at[side, :, width].set(opened + go[:, side, 1])
            closed = closed.at[side, :, width].set(opened + stop[:, side, 1])
        return (going, incomplete, closed), None

    start = empty.at[:, :, 0].set(go[:, :, 0].T), empty, empty.at[:, :, 0].set(stop[:, :, 0].T)
    closed = jax.lax.scan(extend, start, jnp.arange(1, n))[0][2]
    rooted = root + closed[0, heads, heads] + closed[1, heads, jnp.clip(length - 1 - heads, 0)]
    return logsumexp(jnp.where(heads < length, rooted, IMPOSSIBLE))


@jax.jit
def marginals(root: Array, arc: Array, stop: Array, go: Array, lengths: Array) -> tuple[Array, ...]:
    return jax.vmap(jax.grad(log_partition, (0, 1, 2, 3)))(root, arc, stop, go, lengths)


@jax.jit
def em_step(tables: tuple[Array, Array, Array], tags: Array, lengths: Array) -> tuple[tuple, Array]:
    """The tables: root[tag], child[head, side, tag], decision[head, side, valence, stop or go]."""
    positions = jnp.arange(tags.shape[1])
    sides = (positions > positions[:, None]).astype(int)

    def total(tables: tuple[Array, Array, Array]) -> Array:
        root, child, decision = tables
        arc, decisions = child[tags[:, :, None], sides, tags[:, None]], decision[tags]
        return jax.vmap(log_partition)(
            root[tags], arc, decisions[..., 0], decisions[..., 1], lengths
        ).sum()

    value, counts = jax.value_and_grad(total)(tables)
    return tuple(jnp.log((c + 1e-30) / (c + 1e-30).sum(-1, keepdims=True)) for c in counts), value
