"""The chart over tag sequences, on the same semirings as the tree chart."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from gi_jax.charts.semirings import Semiring


class Chain(NamedTuple):
    """Log-scores of a hidden Markov model's events."""

    start: Float[Array, " states"]
    transition: Float[Array, "states states"]
    end: Float[Array, " states"]
    emission: Float[Array, "*batch n states"]


def inside(semiring: Semiring, chain: Chain, length: Int[Array, ""]) -> Array:
    """The semiring's sum over the taggings of the first `length` words of one sentence."""
    present = jnp.arange(len(chain.emission)) < length
    emissions = semiring.lift(jnp.where(present[:, None], chain.emission, 0)).swapaxes(0, 1)
    transition = semiring.lift(chain.transition)

    def step(forward: Array, inputs: tuple[Array, Array]) -> tuple[Array, None]:
        position, emission = inputs
        moved = semiring.fork(position).sum(semiring.times(forward[..., None], transition), 1)
        return jnp.where(position < length, semiring.times(moved, emission), forward), None

    first = semiring.times(semiring.lift(chain.start), emissions[0])
    last, _ = jax.lax.scan(step, first, (jnp.arange(1, len(emissions)), emissions[1:]))
    total = semiring.fork(0).sum(semiring.times(last, semiring.lift(chain.end)), 1)
    return semiring.read(jnp.where(length > 0, total, semiring.lift(jnp.zeros((), total.dtype))))


def log_partition(chain: Chain, lengths: Int[Array, " batch"]) -> Float[Array, " batch"]:
    """`inside` in the log semiring for a batch, as rescaled matrix products.

    It is many times faster, and needs log-probabilities that do not underflow when exponentiated.
    """
    transition = jnp.exp(chain.transition)
    present = jnp.arange(chain.emission.shape[1])[:, None] < lengths
    scores = jnp.where(present[..., None], chain.emission.swapaxes(0, 1), 0)
    peaks = jax.lax.stop_gradient(scores.max(-1))
    emissions = jnp.exp(scores - peaks[..., None])

    def step(carry: tuple[Array, Array], inputs: tuple[Array, Array]) -> tuple[tuple, Array]:
        (predicted, last), (emission, here) = carry, inputs
        joint = predicted * emission
        # The scale cancels, so the gradient need not pass through it.
        scale = jax.lax.stop_gradient(joint.sum(-1, keepdims=True))
        forward = joint / jnp.maximum(scale, jnp.finfo(scale.dtype).tiny)
        return (forward @ transition, jnp.where(here[:, None], forward, last)), scale[:, 0]

    first = jnp.broadcast_to(jnp.exp(chain.start), emissions.shape[1:])
    (_, last), scales = jax.lax.scan(step, (first, first), (emissions, present))
    total = jnp.where(present, jnp.log(scales) + peaks, 0).sum(0)
    return total + jnp.log(jnp.where(lengths > 0, last @ jnp.exp(chain.end), 1))
