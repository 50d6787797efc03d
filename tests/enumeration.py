"""Brute force over trees: the truth that the charts are tested against."""

import functools
import itertools

import numpy as np

from gi_jax.charts import Scores


def _dominates(heads, head, word):
    for _ in range(len(heads) + 1):
        if word in (head, 0):
            return word == head
        word = heads[word - 1]
    return False


def is_projective_tree(heads):
    heads = list(heads)
    return heads.count(0) == 1 and all(
        _dominates(heads, 0, word)
        and all(_dominates(heads, head, k) for k in range(min(head, word) + 1, max(head, word)))
        for word, head in enumerate(heads, 1)
    )


@functools.cache
def all_trees(n):
    return [h for h in itertools.product(range(n + 1), repeat=n) if is_projective_tree(h)]


def events(heads, child_valence, stop_valence, inward):
    """Yields (index into Scores, index into that array) for each event of a tree."""
    yield 0, (list(heads).index(0),)
    for head in range(len(heads)):
        for side, outward in enumerate([range(head - 1, -1, -1), range(head + 1, len(heads))]):
            dependents = [word for word in outward if heads[word] == head + 1]
            for valence, word in enumerate(dependents[::-1] if inward else dependents):
                yield 1, (head, word, min(valence, child_valence - 1))
                yield 3, (head, side, min(valence, stop_valence - 1))
            yield 2, (head, side, min(len(dependents), stop_valence - 1))


def _events(scores, heads, inward):
    return events(heads, scores.arc.shape[-1], scores.stop.shape[-1], inward)


def tree_score(scores, heads, inward=False):
    return sum(float(scores[part][index]) for part, index in _events(scores, heads, inward))


def tree_scores(scores, length, inward=False):
    return np.array([tree_score(scores, tree, inward) for tree in all_trees(length)])


def expected_counts(scores, length, inward=False):
    weights = tree_scores(scores, length, inward)
    total = np.logaddexp.reduce(weights)
    counts = Scores(*(np.zeros(part.shape) for part in scores))
    for tree, weight in zip(all_trees(length), weights, strict=True):
        for part, index in _events(scores, tree, inward) if weight > -np.inf else ():
            counts[part][index] += np.exp(weight - total)
    return total, counts


def random_scores(seed, n, child_valence=1, stop_valence=2, scale=1.0, forbidden=0.0, batch=()):
    random = np.random.default_rng(seed)
    shapes = [(n,), (n, n, child_valence), (n, 2, stop_valence), (n, 2, stop_valence)]
    root, arc, stop, go = (scale * random.normal(size=batch + shape) for shape in shapes)
    for part in (root, arc, go):
        part[random.random(part.shape) < forbidden] = -np.inf
    return Scores(root, arc, stop, go)


def member(scores, index):
    return Scores(*(np.asarray(part[index]) for part in scores))
