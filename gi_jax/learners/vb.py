"""Mean-field variational Bayes with Dirichlet priors (Kurihara and Sato 2006)."""

import jax
import jax.numpy as jnp
from flax import struct
from jax.scipy.special import digamma, gammaln
from jaxtyping import Array, Float

from gi_jax.data.batches import Batches
from gi_jax.learners.interface import Metrics
from gi_jax.learners.sums import expected_counts
from gi_jax.models.interface import Model, Multinomials
from gi_jax.models.multinomials import normalize
from gi_jax.models.smoothing import dirichlet_prior


class VBState(struct.PyTreeNode):
    weights: Multinomials  # E[log theta], which does not sum to one.
    posterior: Multinomials  # The Dirichlet parameters.


def _log_beta(concentrations: Array) -> Array:
    return gammaln(concentrations).sum(-1) - gammaln(concentrations.sum(-1))


def _mean_field(posterior: Array) -> Array:
    return digamma(posterior) - digamma(posterior.sum(-1, keepdims=True))


def _parameter_terms(weights: Array, counts: Array, prior: Array) -> Float[Array, ""]:
    used = jnp.where(counts > 0, counts * weights, 0).sum(-1)
    return (_log_beta(prior + counts) - _log_beta(prior) - used).sum()


class VB(struct.PyTreeNode):
    """Mean-field variational Bayes (Kurihara and Sato 2006), under Dirichlet priors of `alpha`.

        w' = digamma(prior + counts) - digamma(sum of prior + counts)

    The objective is the free energy, a lower bound on the log marginal likelihood:

        log Z(w) - counts . w + sum over multinomials of log B(prior + counts) - log B(prior),

    for trees drawn in proportion to the weights w, and the best Dirichlets given those trees.

    Example:
        >>> from gi_jax import data, learners, models, sample
        >>> corpus = data.encode(sample(), max_length=5)
        >>> start = models.harmonic(corpus)
        >>> batches = data.batch(corpus)
        >>> learner = learners.VB(models.DMV(), alpha=0.25)
        >>> stage = learners.fit(learner, learner.init(start), batches, 3)
        >>> stage.objectives[2] > stage.objectives[0]
        True
    """

    model: Model
    alpha: float = 1.0

    def init(self, parameters: Multinomials) -> VBState:
        return VBState(parameters, jax.tree.map(jnp.exp, parameters))

    def step(self, state: VBState, batches: Batches) -> tuple[VBState, Metrics]:
        total, counts = expected_counts(self.model, state.weights, batches)
        prior = dirichlet_prior(state.weights, self.alpha)
        terms = jax.tree.map(_parameter_terms, state.weights, counts, prior)
        posterior = jax.tree.map(jnp.add, counts, prior)
        metrics: Metrics = {
            "objective": total + sum(jax.tree.leaves(terms)),
            "neg_log_likelihood": -total,
        }
        return VBState(jax.tree.map(_mean_field, posterior), posterior), metrics

    def parameters(self, state: VBState) -> Multinomials:
        """The posterior mean."""
        return normalize(state.posterior)
