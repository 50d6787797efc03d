"""Posterior regularisation toward few edge types (Gillenwater et al. 2011, 4).

The E-step minimises the dual, the sum over sentences of log Z(lambda), where an arc's score loses
its feature's lambda. Each type's lambdas are at least 0 and sum to at most sigma.
"""

from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Array, Float, Int

from gi_jax.charts.scores import AnyArray
from gi_jax.data.batches import Batches
from gi_jax.data.corpora import Corpus
from gi_jax.data.sharding import gather
from gi_jax.learners.em import Reestimate
from gi_jax.learners.interface import Metrics
from gi_jax.learners.projection import project
from gi_jax.learners.sums import log_likelihood
from gi_jax.models import edges
from gi_jax.models.interface import Model, Multinomials
from gi_jax.models.multinomials import normalize

Duals = Float[Array, "rows block"]
# Below an expectation of `_RARE`, the pull on a feature is in proportion to it, and not to its log.
_RARE = 0.01
# The first E-step has no earlier duals to build on, and the same gap would leave it farther out.
_FIRST_TOLERANCE = 0.2
_SIZE, _MOMENTUM, _SHORTER, _LONGER = 0.85, 0.72, 0.5, 1.2


class EdgeFeatures(struct.PyTreeNode):
    """Where each arc's lambda is. A type's lambdas fill whole rows, so that its sums vectorise."""

    slots: list[Int[AnyArray, "batches sentences n n"]]
    row_types: Int[AnyArray, " rows"]
    block: int = struct.field(pytree_node=False)
    types: int = struct.field(pytree_node=False)

    @classmethod
    def of(
        cls,
        corpus: Corpus,
        batches: Batches,
        edge_types: str | edges.EdgeTypes = "tags",
        per_word: bool = False,
    ) -> "EdgeFeatures":
        """PR-S has a feature for each edge. PR-AS (`per_word`) has one for each word and type.

        `edge_types` is `tags`, `directed-tags`, `word-tag`, `words`, or a function of the corpus
        and of the tokens that are heads (-1 for the root) and dependents.
        """
        edge_types = edges.BY_NAME[edge_types] if isinstance(edge_types, str) else edge_types
        feature, types = edges.features(corpus, *edges.all_edges(corpus), edge_types, per_word)
        sizes = np.bincount(types)
        block = int(np.clip(2 ** int(np.log2(sizes.mean() / 4)), 1, 32))
        rows = -(-sizes // block)
        padding = np.cumsum(rows * block - sizes) - (rows * block - sizes)
        slot = (np.arange(len(types)) + padding[types]).astype(np.int32)[feature]
        areas = corpus.lengths.astype(np.int64) ** 2
        slots = []
        for bucket in batches.buckets:
            lengths = gather(bucket.lengths, batches.mesh)[..., None, None]
            position, sentences = np.arange(bucket.tags.shape[2]), cast(Array, bucket.sentences)
            real = (position[:, None] < lengths) & (position < lengths)
            first = (np.cumsum(areas) - areas)[gather(sentences, batches.mesh)][..., None, None]
            edge = np.where(real, first + position[:, None] * lengths + position, 0)
            slots.append(np.where(real, slot[edge], np.int32(rows.sum() * block)))
        row_types = np.repeat(np.arange(len(sizes), dtype=np.int32), rows)
        return cls(slots, row_types, block, len(sizes))

    def biases(self, duals: Duals) -> list[Array]:
        return [-duals.ravel().at[slot].get(mode="fill", fill_value=0) for slot in self.slots]

    def ambiguity(self, expectations: Duals) -> Float[Array, ""]:
        """The l1/l-infinity norm: the sum over types of the largest expected feature."""
        return jax.ops.segment_max(expectations.max(1), self.row_types, self.types).sum()


class PRState(struct.PyTreeNode):
    parameters: Multinomials
    duals: Duals


class _Point(NamedTuple):
    duals: Duals
    pull: Duals
    value: Float[AnyArray, ""]
    gap: Float[AnyArray, ""]
    counts: Multinomials


class _Search(NamedTuple):
    point: _Point
    moved: Duals
    thresholds: Float[AnyArray, " types"]
    size: Float[AnyArray, ""]
    steps: Int[AnyArray, ""]


class PR(struct.PyTreeNode):
    """Posterior regularisation (Gillenwater et al. 2011): EM whose E-step finds the best q in

        log p(x) - KL(q || p(y | x)) - sigma * ambiguity(q)

    The objective is the dual's value, which exceeds that by at most the duality gap.

    Attributes:
        tolerance: The duality gap, in nats, that ends an E-step.
        max_steps: The most dual steps in an E-step.

    Example:
        >>> from gi_jax import data, learners, models, sample
        >>> corpus = data.encode(sample(), max_length=5)
        >>> start = models.harmonic(corpus)
        >>> batches = data.batch(corpus, chart="arcs")
        >>> features = learners.EdgeFeatures.of(corpus, batches)
        >>> learner = learners.PR(models.DMV(), features, sigma=1.0)
        >>> stage = learners.fit(learner, learner.init(start), batches, 3)
        >>> stage.objectives[2] > stage.objectives[0]
        True
    """

    model: Model
    features: EdgeFeatures
    sigma: float
    tolerance: float = 1.0
    max_steps: int = 1000
    reestimate: Reestimate = struct.field(pytree_node=False, default=normalize)

    def init(self, parameters: Multinomials) -> PRState:
        return PRState(parameters, jnp.zeros((len(self.features.row_types), self.features.block)))

    def dual(self, parameters: Multinomials, duals: Duals, batches: Batches) -> Float[Array, ""]:
        return log_likelihood(self.model, parameters, batches, self.features.biases(duals))

    def _at(self, parameters: Multinomials, duals: Duals, batches: Batches) -> _Point:
        value, (counts, slope) = jax.value_and_grad(self.dual, (0, 1))(parameters, duals, batches)
        gap = self.sigma * self.features.ambiguity(-slope) + jnp.vdot(duals, slope)
        # At the optimum a type's penalised features have equal expectations, so any rising function
        # of them leads there. The log is Newton's step for a rare arc, where a gradient crawls.
        pull = jnp.log((1 - slope / _RARE) / (1 + slope / 2))
        return _Point(duals, pull, value, gap, counts)

    def step(self, state: PRState, batches: Batches) -> tuple[PRState, Metrics]:
        def descend(search: _Search) -> _Search:
            """Projected steps with momentum. One that goes uphill is taken back and shortened."""
            here = search.point
            target = here.duals + search.size * here.pull + _MOMENTUM * search.moved
            duals, thresholds = project(
                target, self.features.row_types, self.sigma, search.thresholds
            )
            there = self._at(state.parameters, duals, batches)
            rise = (there.value - here.value) / (8 * jnp.finfo(duals.dtype).eps * abs(there.value))
            uphill, downhill = rise > 1, rise < -1  # Between them, rounding hides which it is.
            point = jax.lax.cond(uphill, lambda: here, lambda: there)
            size = search.size * jnp.where(uphill, _SHORTER, jnp.where(downhill, _LONGER, 1))
            size = size.clip(max=_SIZE)
            return _Search(point, point.duals - here.duals, thresholds, size, search.steps + 1)

        tolerance = self.tolerance * jnp.where(state.duals.any(), 1, _FIRST_TOLERANCE)

        def unfinished(search: _Search) -> Array:
            wide = (search.point.gap > tolerance) | (search.steps < 1)
            return wide & (search.steps < self.max_steps)

        # The first step has no pull, and so only evaluates the last E-step's duals.
        still, unknown = jnp.zeros_like(state.duals), jnp.full((), jnp.inf, state.duals.dtype)
        first = _Point(state.duals, still, unknown, unknown, state.parameters)
        start = _Search(
            first, still, jnp.zeros(self.features.types), jnp.full((), _SIZE), jnp.int32(-1)
        )
        found, *_, steps = jax.lax.while_loop(unfinished, descend, start)
        metrics = {"objective": found.value, "duality_gap": found.gap, "dual_steps": steps}
        return PRState(self.reestimate(found.counts), found.duals), metrics

    def parameters(self, state: PRState) -> Multinomials:
        return state.parameters
