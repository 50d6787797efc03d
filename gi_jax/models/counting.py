"""Counts that come straight from a corpus: the events of its trees, and the harmonic start."""

import numpy as np
from jaxtyping import Float, Int

from gi_jax.charts.scores import GO, STOP
from gi_jax.data.corpora import Corpus
from gi_jax.models.dmv import Grammar


def _tally(
    shape: tuple[int, ...], *indices: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    cells = np.ravel_multi_index(np.broadcast_arrays(*indices), shape)
    amounts = None if weights is None else np.broadcast_to(weights, cells.shape).ravel()
    return np.bincount(cells.ravel(), amounts, int(np.prod(shape))).reshape(shape).astype(float)


def constant_counts(tags: int, child_valence: int, stop_valence: int) -> Grammar:
    """A count of one for every event."""
    child, decision = (tags, 2, child_valence, tags), (tags, 2, stop_valence, 2)
    return Grammar(np.ones(tags), np.ones(child), np.ones(decision))


def tree_counts(corpus: Corpus, child_valence: int, stop_valence: int, inward: bool) -> Grammar:
    """The events of a corpus's trees, which need not be projective or have one root."""
    size, tags, positions = len(corpus.tag_names), corpus.tags, corpus.positions
    dependents = np.flatnonzero(corpus.heads > 0)
    heads = dependents - positions[dependents] + corpus.heads[dependents] - 1
    sides = (dependents > heads).astype(int)
    halves = 2 * heads + sides
    order = np.lexsort((abs(dependents - heads) * (-1 if inward else 1), halves))
    valences = np.empty(len(order), int)
    valences[order] = np.arange(len(order)) - np.searchsorted(halves[order], halves[order])
    taken = np.bincount(halves, minlength=2 * len(tags)).reshape(-1, 2)
    shape = (size, 2, stop_valence, 2)
    stops = _tally(
        shape, tags[:, None], np.arange(2), np.minimum(taken, stop_valence - 1), np.array(STOP)
    )
    goes = _tally(shape, tags[heads], sides, np.minimum(valences, stop_valence - 1), np.array(GO))
    capped = np.minimum(valences, child_valence - 1)
    child = _tally((size, 2, child_valence, size), tags[heads], sides, capped, tags[dependents])
    return Grammar(_tally((size,), tags[corpus.heads == 0]), child, stops + goes)


def bigram_counts(corpus: Corpus) -> Float[np.ndarray, "tags_and_edge tags_and_edge"]:
    """Counts of adjacent tags. The last row is a sentence's start, and the last column its end."""
    edge = len(corpus.tag_names)
    before = np.where(corpus.positions == 0, edge, np.roll(corpus.tags, 1))
    shape, last = (edge + 1, edge + 1), corpus.tags[corpus.offsets[1:] - 1]
    return _tally(shape, before, corpus.tags) + _tally(shape, last, np.array(edge))


def with_valences(table: np.ndarray, valences: int, merge: bool = True) -> np.ndarray:
    """Copies a table's last valence upward, or merges the counts of those past the new last."""
    resized = table[:, :, np.minimum(np.arange(valences), table.shape[2] - 1)]
    resized[:, :, -1] += merge * table[:, :, valences:].sum(2)
    return resized


def harmonic_counts(corpus: Corpus, child_valence: int, stop_valence: int) -> Grammar:
    """Klein and Manning's start, which favours short arcs, as Gillenwater et al. compute it."""
    size, lengths = len(corpus.tag_names), corpus.lengths
    root, child = np.zeros(size), np.zeros((size, 2, size))
    open_sides = np.zeros((size, 2))
    for n in np.unique(lengths):
        offset = np.arange(n) - np.arange(n)[:, None]
        closeness = np.where(offset, 1 / np.maximum(abs(offset), 1), 0)
        weights = (n - 1) / n * closeness / np.maximum(closeness.sum(0), 1e-300)
        starts = corpus.offsets[:-1][lengths == n]
        for part in np.array_split(starts, min(len(starts), 1 + len(starts) * n * n // 2**21)):
            tags: Int[np.ndarray, "sentences n"] = corpus.tags[part[:, None] + np.arange(n)]
            root += _tally((size,), tags) / n
            child += _tally(
                child.shape, tags[:, :, None], offset > 0, tags[:, None], weights=weights
            )
            open_sides += np.stack([_tally((size,), tags[:, 1:]), _tally((size,), tags[:, :-1])], 1)
    base = np.full((size, 2, 2, 2), 0.1)
    base[:, :, 0, STOP] += _tally((size,), corpus.tags)[:, None]
    base[:, :, 1, GO] += child.sum(-1)
    shift = open_sides[:, :, None, None] * np.array([[-1, 1], [1, -1]])
    scale = np.min(-base[shift < 0] / shift[shift < 0], initial=1)
    decision = with_valences(base + 0.9 * scale * shift, stop_valence)
    return Grammar(root + 0.1, with_valences(child[:, :, None] + 0.1, child_valence), decision)
