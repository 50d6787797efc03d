"""Mixtures of helper languages' models, weighted for each multinomial (Cohen et al. 2011, 4)."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import Float, Int

from gi_jax.models.dmv import DMV, Grammar, GrammarModel
from gi_jax.models.interface import Multinomials
from gi_jax.models.multinomials import log_sum


def stack(helpers: Sequence[Multinomials]) -> Multinomials:
    """Leaves of shape [*contexts, helpers, outcomes]."""
    return jax.tree.map(lambda *leaves: np.stack(leaves, -2), *helpers)


def uniform_weights(helpers: Multinomials) -> Multinomials:
    return jax.tree.map(lambda leaf: np.full(leaf.shape[:-1], -np.log(leaf.shape[-2])), helpers)


def mix(weights: Multinomials, helpers: Multinomials) -> Multinomials:
    """theta[context] = sum over helpers of beta[context, helper] * theta_helper[context]."""
    return jax.tree.map(lambda own, leaf: log_sum(own[..., None] + leaf, -2), weights, helpers)


class Mixture(GrammarModel):
    """A DMV whose parameters are log-weights that mix fixed grammars, context by context."""

    helpers: Grammar

    @classmethod
    def of(cls, base: DMV, grammars: Sequence[Grammar]) -> "Mixture":
        """From grammars over the same tags, such as those of `Helper.over`."""
        return cls(base, stack(grammars))

    def uniform(self) -> Grammar:
        """The parameters that weigh every helper alike."""
        return uniform_weights(self.helpers)

    def grammar(self, parameters: Grammar) -> Grammar:
        return mix(parameters, self.helpers)


def split_outcomes(
    table: Float[np.ndarray, "... coarse"], coarse: Int[np.ndarray, " fine"]
) -> Float[np.ndarray, "... fine"]:
    """Coarse to fine: shares each outcome's probability evenly among its fine tags.

    Coarse tags that no fine tag has are dropped, and the rest is normalised again.
    """
    shares = np.exp(np.asarray(table))[..., coarse] / np.bincount(coarse)[coarse]
    return np.log(shares / shares.sum(-1, keepdims=True))


def expand(grammar: Grammar, coarse: Int[np.ndarray, " fine"]) -> Grammar:
    """A grammar over fine tags: heads copy their coarse tag, and dependents share it."""
    root, child = (split_outcomes(table, coarse) for table in (grammar.root, grammar.child))
    return Grammar(root, child[coarse], np.asarray(grammar.decision)[coarse])
