"""Charts over spanning trees: trees with one root word, whose arcs may cross.

Scores are a [head, dependent] matrix with the root on its diagonal. The sum is the matrix-tree
theorem's determinant (Koo et al. 2007), and the best tree is that of Chu, Liu and Edmonds.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from gi_jax.charts import backend as backends
from gi_jax.charts.inference import Heads, Lengths, Totals
from gi_jax.charts.scores import checked_lengths, heads_of
from gi_jax.charts.semirings import IMPOSSIBLE, Log
from gi_jax.native import chart as native

Arcs = Float[Array, "*batch n n"]


def _split(arcs: Float[Array, "n n"], length: Int[Array, ""]) -> tuple[Array, Array, Array]:
    """Which words are present, the arcs from the root, and the arcs between words."""
    present = jnp.arange(len(arcs)) < length
    between = present[:, None] & present & ~jnp.eye(len(arcs), dtype=bool)
    root = jnp.where(present, jnp.diagonal(arcs), -jnp.inf)
    return present, root, jnp.where(between, arcs, -jnp.inf)


def _sum_trees(arcs: Float[Array, "n n"], length: Int[Array, ""]) -> Float[Array, ""]:
    """Gaussian elimination in log space, which never subtracts, so large scores lose no digits.

    Removing word k, whose arcs from the other words sum to p, gives Z(w) = p Z(w'), where
    w'(h, d) = w(h, d) + w(h, k) w(k, d) / p. The root is one more h, which p leaves out.
    """
    (present, root, between), log, n = _split(arcs, length), Log(), len(arcs)
    weights = jnp.concatenate([between, root[None]])
    shift = jax.lax.stop_gradient(jnp.nan_to_num(weights.max(0), neginf=0))

    def remove(weights: Array, is_real: Array) -> tuple[Array, Array]:
        pivots = log.sum(weights[:n], 0)
        k = jnp.argmax(pivots)  # A word that only the root can head is left for last.
        pivot = jnp.where(pivots[k] < IMPOSSIBLE / 2, 0, pivots[k])
        joined = log.sum(jnp.stack([weights, weights[:, k, None] + weights[k] - pivot]), 0)
        heads, dependents = jnp.indices(weights.shape)
        gone = (heads == k) | (dependents == k) | (heads == dependents) | (joined < IMPOSSIBLE / 2)
        after = jnp.where(is_real, jnp.where(gone, IMPOSSIBLE, joined), weights)
        return after, jnp.where(is_real, pivots[k], 0)

    last, pivots = jax.lax.scan(jax.checkpoint(remove), log.lift(weights - shift)[0], present[1:])
    total = log.read((pivots.sum() + log.sum(last[n], 0))[None]) + shift.sum()
    return jnp.where(length > 0, total, 0)


def _best_arcs(arcs: Float[Array, "n n"], length: Int[Array, ""]) -> Float[Array, "n n"]:
    """The best tree as a matrix of ones. Words that reach each other form one contracted group."""
    (present, root, between), n = _split(arcs, length), len(arcs)

    def sources(reaches: Array) -> Array:
        return present & (reaches <= reaches.T).all(0)

    def enter(state: tuple[Array, Array, Array], _: None) -> tuple[tuple, tuple]:
        """One group that nothing enters yet takes its best arc from another word."""
        between, root, reaches = state
        options = jnp.where(sources(reaches) & ~reaches, between, -jnp.inf)
        head, dependent = jnp.unravel_index(jnp.argmax(options), options.shape)
        found = options[head, dependent] > -jnp.inf
        group = reaches[:, dependent] & found
        cost = jnp.where(group, options[head, dependent], 0)
        reaches |= found & reaches[:, head, None] & reaches[dependent]
        return (between - cost, root - cost, reaches), (head, dependent, group)

    def expand(heads: Array, choice: tuple[Array, Array, Array]) -> tuple[Array, None]:
        """An arc stays unless a later one enters its group."""
        head, dependent, group = choice
        stays = group.any() & ~(group & (heads >= 0)).any()
        return jnp.where(stays, heads.at[dependent].set(head), heads), None

    start = between, root, jnp.eye(n, dtype=bool)
    (_, root, reaches), choices = jax.lax.scan(enter, start, length=2 * n)
    root = jnp.where((reaches | ~present).all(1), root, -jnp.inf)
    word = jnp.argmax(root)
    heads = jax.lax.scan(expand, jnp.full(n, -1).at[word].set(word), choices, reverse=True)[0]
    return (jnp.arange(n)[:, None] == heads) & (root[word] > -jnp.inf)


def _best_score(arcs: Float[Array, "n n"], length: Int[Array, ""]) -> Float[Array, ""]:
    tree = _best_arcs(jax.lax.stop_gradient(arcs), length)
    return jnp.where(tree.sum() == length, jnp.where(tree, arcs, 0).sum(), -jnp.inf)


@functools.cache
def _solvers(backend: str, viterbi: bool) -> tuple[Callable, Callable]:
    definition = jnp.vectorize(_best_score if viterbi else _sum_trees, signature="(n,n),()->()")
    total, solve = definition, backends.total_and_gradient(definition)
    if backend == "native":
        kernel = functools.partial(native.solve_spanning, viterbi=viterbi)
        total, solve = backends.differentiable(kernel, definition)
    return jax.jit(total), jax.jit(solve)


def _checked(arcs: Arcs, lengths: Lengths) -> tuple[Arcs, Array]:
    arcs = jnp.asarray(arcs)
    if arcs.ndim < 2 or not 0 < arcs.shape[-1] == arcs.shape[-2]:
        raise ValueError(f"arcs must be [..., n, n], not {arcs.shape}")
    arcs = arcs.astype(jnp.result_type(arcs, jnp.float32))
    counted, poison = checked_lengths(lengths, arcs.shape[:-1])
    return arcs if poison is None else jnp.where(poison[..., None, None], jnp.nan, arcs), counted


def spanning_log_partition(arcs: Arcs, lengths: Lengths = None, *, backend: str = "auto") -> Totals:
    """log Z over all trees with one root word, whether or not their arcs cross.

    Args:
        arcs: Log-scores by [head, dependent], with the root on the diagonal. -inf forbids an arc.
        lengths: The words in each sentence. By default there is no padding.
        backend: `auto`, `native` or `jax`.
    """
    return _solvers(backends.resolve(backend), False)[0](*_checked(arcs, lengths))


def spanning_marginals(arcs: Arcs, lengths: Lengths = None, *, backend: str = "auto") -> Arcs:
    """The probability of each arc: the gradient of `spanning_log_partition`."""
    return _solvers(backends.resolve(backend), False)[1](*_checked(arcs, lengths))[1]


def best_spanning_tree(arcs: Arcs, lengths: Lengths = None, *, backend: str = "auto") -> Heads:
    """The heads of the best tree with one root word, whether or not its arcs cross."""
    solve = _solvers(backends.resolve(backend), True)[1]
    return heads_of(solve(*_checked(jax.lax.stop_gradient(arcs), lengths))[1])
