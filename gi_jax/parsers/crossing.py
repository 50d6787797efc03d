"""The decoder for trees whose arcs may cross."""

import dataclasses
import heapq
import itertools

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from gi_jax import charts
from gi_jax.charts.scores import Scores
from gi_jax.parsers.decoding import Decoder, on_arcs
from gi_jax.parsers.parts import Request

_best_trees = jax.jit(charts.best_spanning_tree, static_argnames="backend")
_CELLS = 1 << 14
# An arc as its row and its dependent, and whether a tree must have it or must not.
Choice = tuple[int, int, bool]


def with_known_heads(
    arcs: Float[np.ndarray, "batch n n"], heads: Int[np.ndarray, "batch n"] | None
) -> Float[np.ndarray, "batch n n"]:
    """Forbids other arcs into a word whose head is known. Of several roots, the first counts."""
    if heads is None:
        return arcs
    own = np.arange(heads.shape[1])
    heads = np.where((heads == 0) & (np.cumsum(heads == 0, 1) > 1), -1, heads)
    rows = np.where(heads == 0, own, heads - 1)[:, None]
    return np.where((heads[:, None] >= 0) & (rows != own[:, None]), -np.inf, arcs)


def _best_under(
    arcs: Float[np.ndarray, "n n"], parts: list[tuple[Choice, ...]], backend: str
) -> list[np.ndarray]:
    n, found = len(arcs), []
    width = max(16, 1 << (n - 1).bit_length())
    size = max(1, _CELLS // width**2)
    for start in range(0, len(parts), size):
        batch = np.zeros((size, width, width))
        batch[:, :n, :n] = arcs
        for own, choices in zip(batch, parts[start : start + size], strict=False):
            for row, dependent, required in choices:
                own[(np.arange(width) == row) != required, dependent] = -np.inf
        found += list(np.asarray(_best_trees(batch, np.full(size, n), backend=backend))[:, :n])
    return found[: len(parts)]


def k_best_spanning_trees(
    arcs: Float[np.ndarray, "n n"], k: int, backend: str
) -> list[Int[np.ndarray, " n"]]:
    """Lawler's method: the trees other than the best are split by the first arc that they lack."""
    found: list[np.ndarray] = []
    waiting: list[tuple[float, int, np.ndarray, tuple[Choice, ...]]] = []
    parts: list[tuple[Choice, ...]] = [()]
    arrival = itertools.count()
    while len(found) < k:
        for choices, tree in zip(parts, _best_under(arcs, parts, backend), strict=True):
            if tree[0] >= 0:
                heapq.heappush(waiting, (-on_arcs(arcs, tree).sum(), next(arrival), tree, choices))
        if not waiting:
            break
        _, _, tree, choices = heapq.heappop(waiting)
        found.append(tree)
        parts = []
        for dependent, head in enumerate(tree.tolist()):
            if (arc := (head - 1 if head else dependent, dependent, True)) not in choices:
                parts.append((*choices, (arc[0], dependent, False)))
                choices = (*choices, arc)
    return found


@dataclasses.dataclass(frozen=True)
class CrossingDecoder(Decoder):
    """Chooses among all trees with one root. It needs scores of arcs alone."""

    def search(
        self,
        scores: Scores | Array,
        lengths: np.ndarray,
        known: np.ndarray | None,
        request: Request,
        inward: bool,
    ) -> tuple:
        arcs = with_known_heads(np.asarray(scores), known)
        trees = np.full((len(arcs), request.k_best, arcs.shape[1]), -1)
        totals = np.zeros(trees.shape[:2])
        if request.k_best == 1:
            return np.asarray(_best_trees(arcs, lengths, backend=request.backend))[:, None], totals
        for row in np.flatnonzero(lengths):
            own = arcs[row, : lengths[row], : lengths[row]]
            for rank, tree in enumerate(
                k_best_spanning_trees(own, request.k_best, request.backend)
            ):
                trees[row, rank, : len(own)], totals[row, rank] = tree, on_arcs(own, tree).sum()
        return trees, totals

    def needs_cubes(self, request: Request) -> int:
        return 0 if request.backend == "native" else 1
