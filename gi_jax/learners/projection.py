"""Projects many groups of values onto their simplices at once, without sorting."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int


def project(
    values: Float[Array, "rows block"],
    groups: Int[Array, " rows"],
    radius: Float[Array, ""] | float,
    guess: Float[Array, " groups"],
) -> tuple[Float[Array, "rows block"], Float[Array, " groups"]]:
    """The nearest point whose values are at least 0 and sum to at most `radius` in each group.

    The answer is max(values - threshold, 0). Michelot's iteration finds each group's threshold:
    it is Newton's method on a convex function, so from any `guess` it undershoots once and then
    rises to the root. Returns the point and the thresholds. Zeros may pad a row.
    """

    def newton(thresholds: Array) -> Array:
        active = values > thresholds[groups, None]
        rows = jnp.stack(
            [jnp.where(active, values, 0).sum(1), active.sum(1, dtype=values.dtype)], 1
        )
        total, count = jax.ops.segment_sum(rows, groups, len(guess)).T
        return jnp.maximum(total - radius, 0) / jnp.maximum(count, 1)

    def rise(state: tuple[Array, Array]) -> tuple[Array, Array]:
        higher = jnp.maximum(state[0], newton(state[0]))
        return higher, (higher > state[0]).any()

    thresholds, _ = jax.lax.while_loop(
        lambda state: state[1], rise, (newton(guess), jnp.array(True))
    )
    return jnp.maximum(values - thresholds[groups, None], 0), thresholds
