"""Sums, marginals and trees from `Scores`, for one sentence or a padded batch.

Every function takes `lengths`, the number of real words in each sentence, and `inward`, which
gives valence 0 to the farthest dependent in place of the nearest. Heads count words from 1, with
0 for the root, and -1 for padding or where there is no tree.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from gi_jax.charts import backend as backends
from gi_jax.charts import semirings
from gi_jax.charts.eisner import inside
from gi_jax.charts.pieces import in_pieces
from gi_jax.charts.scores import Lattice, Scores, checked, heads_of
from gi_jax.native import chart as native

Lengths = Int[Array, "*batch"] | None
Totals = Float[Array, "*batch"]
Heads = Int[Array, "*batch n"]

# Past this many words the stored spans outweigh the cost of recomputing them.
REMAT_WORDS = 100


def _each_sentence(function: Callable, scores: Scores, lengths: Array, *others: Array) -> Any:
    for _ in lengths.shape:
        function = jax.vmap(function)
    return function(scores, lengths, *others)


def totals(
    semiring: semirings.Semiring,
    scores: Scores,
    lengths: Array,
    inward: bool,
    remat: bool | None = None,
) -> Array:
    """The pure JAX chart over a batch."""
    recompute = scores.root.shape[-1] > REMAT_WORDS if remat is None else remat

    def total(own: Scores, own_lengths: Array) -> Array:
        return inside(semiring, jax.vmap(Lattice.of)(own), own_lengths, inward, recompute)

    flat = Scores(*(part.reshape(lengths.size, *part.shape[lengths.ndim :]) for part in scores))
    found = in_pieces(total, flat, lengths.ravel())
    return found.reshape(lengths.shape + found.shape[1:])


@functools.cache
def _solvers(
    backend: str, inward: bool, viterbi: bool, remat: bool | None
) -> tuple[Callable, Callable]:
    """Functions of (scores, lengths) for the totals, and for the totals with their gradient."""

    def definition(scores: Scores, lengths: Array) -> Array:
        return totals(
            semirings.Max() if viterbi else semirings.Log(), scores, lengths, inward, remat
        )

    def kernel(scores: Scores, lengths: Array) -> tuple[Array, Scores]:
        total, counts = native.solve_positions(scores, lengths, inward, viterbi)
        return total, Scores(*counts)

    if backend == "native":
        total, solve = backends.differentiable(kernel, definition)
    else:
        total, solve = definition, backends.total_and_gradient(definition)
    return jax.jit(total), jax.jit(solve)


def log_partition(
    scores: Scores,
    lengths: Lengths = None,
    *,
    inward: bool = False,
    backend: str = "auto",
    remat: bool | None = None,
) -> Totals:
    """log Z: the log of the summed weight of all projective trees with one root word.

    Args:
        scores: Log-scores, with any leading batch axes.
        lengths: The words in each sentence. By default there is no padding.
        inward: Count valence from the farthest dependent.
        backend: `auto`, `native` or `jax`. Forward-mode derivatives need `jax`.
        remat: Save memory in the JAX chart's backward pass. By default, past 100 words.
    """
    return _solvers(backends.resolve(backend), inward, False, remat)[0](*checked(scores, lengths))


def marginals(
    scores: Scores,
    lengths: Lengths = None,
    *,
    inward: bool = False,
    backend: str = "auto",
    remat: bool | None = None,
) -> Scores:
    """The expected count of each event: the gradient of `log_partition`."""
    solve = _solvers(backends.resolve(backend), inward, False, remat)[1]
    return solve(*checked(scores, lengths))[1]


def max_score(
    scores: Scores, lengths: Lengths = None, *, inward: bool = False, backend: str = "auto"
) -> Totals:
    """The score of the best tree. Its gradient counts that tree's events."""
    return _solvers(backends.resolve(backend), inward, True, None)[0](*checked(scores, lengths))


def best_tree(
    scores: Scores, lengths: Lengths = None, *, inward: bool = False, backend: str = "auto"
) -> Heads:
    """The heads of the Viterbi tree."""
    solve = _solvers(backends.resolve(backend), inward, True, None)[1]
    return heads_of(solve(*checked(jax.lax.stop_gradient(scores), lengths))[1].to_arcs())


def tree_of_most_arcs(
    posteriors: Float[Array, "*batch n n"], lengths: Lengths, backend: str
) -> Heads:
    """The tree with the largest sum of arc posteriors, among those with no arc of posterior 0."""
    gains = jnp.where(posteriors > 0, posteriors, -jnp.inf)
    return best_tree(Scores.from_arcs(gains), lengths, backend=backend)


def mbr_tree(
    scores: Scores, lengths: Lengths = None, *, inward: bool = False, backend: str = "auto"
) -> Heads:
    """The minimum Bayes risk tree: the one with the most correct heads in expectation."""
    posteriors = marginals(scores, lengths, inward=inward, backend=backend).to_arcs()
    return tree_of_most_arcs(posteriors, lengths, backend)


@functools.partial(jax.jit, static_argnums=(0, 3))
def _totals_in(semiring: type, scores: Scores, lengths: Array, inward: bool) -> Totals:
    return totals(semiring(), scores, lengths, inward)


def count_trees(scores: Scores, lengths: Lengths = None, *, inward: bool = False) -> Totals:
    """How many trees have a finite score, as a float."""
    return _totals_in(semirings.Count, *checked(scores, lengths), inward)


def entropy(scores: Scores, lengths: Lengths = None, *, inward: bool = False) -> Totals:
    """The entropy, in nats, of the distribution over trees."""
    return _totals_in(semirings.Entropy, *checked(scores, lengths), inward)


def k_best_trees(
    scores: Scores, lengths: Lengths = None, *, k: int, inward: bool = False
) -> tuple[Int[Array, "*batch k n"], Float[Array, "*batch k"]]:
    """The heads and scores of the k best trees. Past the last tree the scores are -inf."""
    if k < 1:
        raise ValueError(f"k must be at least 1, not {k}")
    return _k_best(*checked(scores, lengths), k, inward)


@functools.partial(jax.jit, static_argnums=(2, 3))
def _k_best(scores: Scores, lengths: Array, k: int, inward: bool) -> tuple[Array, Array]:
    def ranked(sentence: Scores, length: Array) -> tuple[Array, Array]:
        best, pull_back = jax.vjp(lambda s: totals(semirings.KBest(k), s, length, inward), sentence)
        trees = jax.lax.map(lambda rank: pull_back(rank)[0].to_arcs(), jnp.eye(k, dtype=best.dtype))
        return heads_of(trees), best

    return _each_sentence(ranked, scores, lengths)


def sample_tree(
    key: PRNGKeyArray, scores: Scores, lengths: Lengths = None, *, inward: bool = False
) -> Heads:
    """One exact sample for each sentence. Use `vmap` over keys for more."""
    return _sample(key, *checked(scores, lengths), inward)


@functools.partial(jax.jit, static_argnums=3)
def _sample(key: PRNGKeyArray, scores: Scores, lengths: Array, inward: bool) -> Heads:
    def draw(sentence: Scores, length: Array, own_key: PRNGKeyArray) -> Array:
        tree = jax.grad(lambda s: totals(semirings.Sampling(own_key), s, length, inward))(sentence)
        return heads_of(tree.to_arcs())

    return _each_sentence(draw, scores, lengths, jax.random.split(key, lengths.shape))
