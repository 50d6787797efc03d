"""Arithmetic on pytrees of multinomials."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from gi_jax.models.interface import Multinomials


def proportions(counts: Float[Array, "*contexts outcomes"]) -> Float[Array, "*contexts outcomes"]:
    """Relative frequencies. A context that never occurred is uniform."""
    totals = counts.sum(-1, keepdims=True)
    return jnp.where(totals > 0, counts / jnp.where(totals > 0, totals, 1), 1 / counts.shape[-1])


def normalize(counts: Multinomials) -> Multinomials:
    """The M-step: log relative frequencies along the last axis of every leaf."""

    def logs(shares: Array) -> Array:  # The inner `where` keeps the gradient finite at zero.
        return jnp.where(shares == 0, -jnp.inf, jnp.log(jnp.where(shares == 0, 1, shares)))

    return jax.tree.map(lambda leaf: logs(proportions(leaf)), counts)


def draw_dirichlet(key: PRNGKeyArray, concentrations: Multinomials) -> Multinomials:
    leaves, structure = jax.tree.flatten(concentrations)
    # One call for all the leaves, because each call of a gamma sampler is slow to compile.
    flat = jax.random.loggamma(key, jnp.concatenate([jnp.ravel(leaf) for leaf in leaves]))
    draws, start = [], 0
    for leaf in leaves:
        draws.append(jax.nn.log_softmax(flat[start : start + leaf.size].reshape(leaf.shape)))
        start += leaf.size
    return jax.tree.unflatten(structure, draws)


def log_sum(terms: Array, axis: int) -> Array:
    """logsumexp whose gradient is zero, and not NaN, where every term is -inf."""
    possible = terms.max(axis) > -jnp.inf
    safe = jnp.where(jnp.expand_dims(possible, axis), terms, 0)
    return jnp.where(possible, jax.nn.logsumexp(safe, axis), -jnp.inf)
