"""Linear interpolation of any conditional distribution with a backoff (Headden et al. 2009, 4).

The choice between the two is a hidden event with its own multinomial. The chart sees the sum of
the branches, so `grad` splits each count between them in proportion.
"""

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Array, Float

from gi_jax.charts.scores import AnyArray
from gi_jax.models.interface import Multinomials
from gi_jax.models.multinomials import log_sum


class Backoff(struct.PyTreeNode):
    """P(outcome | context) = choice[0] * specific + choice[1] * general, all held as logs.

    Attributes:
        general: An array or another `Backoff`. Contexts that share it are axes of size one.
        rows: Optionally, the row of `general` for each row of `specific`.
    """

    choice: Float[AnyArray, "*contexts 2"]
    specific: Float[Array, "*contexts outcomes"]
    general: Multinomials
    rows: tuple[int, ...] | None = struct.field(pytree_node=False, default=None)

    def branches(self) -> Float[Array, "2 *contexts outcomes"]:
        general = flatten(self.general)
        general = general if self.rows is None else general[np.array(self.rows)]
        return jnp.stack([self.choice[..., :1] + self.specific, self.choice[..., 1:] + general])


def _is_backoff(node: object) -> bool:
    return isinstance(node, Backoff)


def flatten(parameters: Multinomials) -> Multinomials:
    """Replaces each `Backoff` in a pytree with the distribution that it defines."""
    return jax.tree.map(
        lambda node: log_sum(node.branches(), 0) if _is_backoff(node) else node,
        parameters,
        is_leaf=_is_backoff,
    )


def with_backoff(
    specific: Array, general: Multinomials, rows: tuple[int, ...] | None = None
) -> Backoff:
    """Starts at the mean of the prior, which gives the backoff two thirds."""
    choice = np.broadcast_to(np.log([1 / 3, 2 / 3]), (*specific.shape[:-1], 2))
    return Backoff(choice.astype(specific.dtype), specific, general, rows)


def dirichlet_prior(parameters: Multinomials, alpha: float = 1.0) -> Multinomials:
    """`alpha` for each outcome, and (K, 2K) for the choice of a backoff with K outcomes."""

    def prior(node: Multinomials) -> Multinomials:
        if not _is_backoff(node):
            return jnp.full(node.shape, alpha, node.dtype)
        choice = np.array([1, 2], node.choice.dtype) * node.specific.shape[-1]
        return node.replace(
            choice=np.broadcast_to(choice, node.choice.shape),
            specific=prior(node.specific),
            general=prior(node.general),
        )

    return jax.tree.map(prior, parameters, is_leaf=_is_backoff)
