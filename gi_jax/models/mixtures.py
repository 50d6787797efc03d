"""Mixtures of helper languages' models, weighted for each multinomial (Cohen et al. 2011, 4)."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from flax import struct
from jaxtyping import Array, Float, Int

from gi_jax.models.interface import Batch, Bias, Multinomials
from gi_jax.models.multinomials import log_sum


def stack(helpers: Sequence[Multinomials]) -> Multinomials:
    """Leaves of shape [*contexts, helpers, outcomes]."""
    return jax.tree.map(lambda *leaves: np.stack(leaves, -2), *helpers)


def uniform_weights(helpers: Multinomials) -> Multinomials:
    return jax.tree.map(lambda leaf: np.full(leaf.shape[:-1], -np.log(leaf.shape[-2])), helpers)


def mix(weights: Multinomials, helpers: Multinomials) -> Multinomials:
    """theta[context] = sum over helpers of beta[context, helper] * theta_helper[context]."""
    return jax.tree.map(lambda own, leaf: log_sum(own[..., None] + leaf, -2), weights, helpers)


class Mixture(struct.PyTreeNode):
    """A model whose parameters are the log-weights that mix fixed helpers for another model."""

    base: Any
    helpers: Multinomials

    def rules(self, parameters: Multinomials) -> Any:
        return self.base.rules(mix(parameters, self.helpers))

    def total(self, rules: Any, batch: Batch, bias: Bias = None) -> Float[Array, ""]:
        return self.base.total(rules, batch, bias)


def split_outcomes(table: Any, coarse: Int[np.ndarray, " fine"]) -> Float[np.ndarray, "... fine"]:
    """Coarse to fine: shares each outcome's probability evenly among its fine tags.

    Coarse tags that no fine tag has are dropped, and the rest is normalised again.
    """
    shares = np.exp(np.asarray(table))[..., coarse] / np.bincount(coarse)[coarse]
    return np.log(shares / shares.sum(-1, keepdims=True))
