"""Attachment accuracy, its breakdowns, and significance. Accuracies are percentages."""

import collections
import dataclasses

import numpy as np
from jaxtyping import Bool, Int

from gi_jax.data.corpora import Corpus
from gi_jax.evaluation.alignment import Comparison
from gi_jax.records import Json

Table = list[Json]
ROOT = "ROOT"


def _percent(hits: Bool[np.ndarray, " tokens"]) -> float | None:
    return 100 * float(hits.mean()) if len(hits) else None


def _at_head(
    corpus: Corpus, values: np.ndarray, heads: Int[np.ndarray, " tokens"], default: int
) -> np.ndarray:
    """The value at each word's head, or `default` for the root and for an unknown head."""
    tokens = np.arange(len(heads)) - corpus.positions + heads - 1
    return np.where(heads > 0, values[np.maximum(tokens, 0)], default)


def accuracies(comparison: Comparison) -> Json:
    """Directed, undirected, and neutral edge direction (Schwartz et al. 2011) accuracy."""
    gold, heads = comparison.gold, comparison.heads
    directed = heads == gold.heads
    undirected = directed | (_at_head(gold, gold.heads, heads, -1) == gold.positions + 1)
    neutral = undirected | ((heads >= 0) & (heads == _at_head(gold, gold.heads, gold.heads, -1)))
    hits = {"directed": directed, "undirected": undirected, "ned": neutral}
    return {name: _percent(found[gold.heads >= 0]) for name, found in hits.items()}


def _labelled(comparison: Comparison) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the words that have a gold head: both labels, and whether head and label are right."""
    known = comparison.gold.heads >= 0
    gold, guessed = np.array(comparison.labels, str).reshape(-1, 2)[known].T
    return gold, guessed, (comparison.heads == comparison.gold.heads)[known] & (gold == guessed)


def labelled_accuracy(comparison: Comparison) -> float | None:
    """The labelled attachment score. None if the gold trees have no labels."""
    gold, _, correct = _labelled(comparison)
    return _percent(correct) if (gold != "_").any() else None


def accuracy_by_relation(comparison: Comparison) -> Table:
    """Rows of `relation`, `words`, `directed`, `labelled` and `precision`, commonest first.

    `directed` and `labelled` are over the words that have the relation in the gold trees, and
    `precision` is over those that were given it.
    """
    gold, guessed, correct = _labelled(comparison)
    attached = (comparison.heads == comparison.gold.heads)[comparison.gold.heads >= 0]
    return [
        {"relation": name, "words": words, "directed": _percent(attached[gold == name])}
        | {
            "labelled": _percent(correct[gold == name]),
            "precision": _percent(correct[guessed == name]),
        }
        for name, words in collections.Counter(gold.tolist()).most_common()
    ]


def baselines(comparison: Comparison) -> dict[str, Json]:
    """Left-branching attaches each word to the next, and right-branching to the one before."""
    positions = comparison.gold.positions
    following = np.where(np.roll(positions, -1) == 0, 0, positions + 2)
    chains = {"left_branching": following, "right_branching": positions}
    return {
        name: accuracies(dataclasses.replace(comparison, heads=heads))
        for name, heads in chains.items()
    }


def _accuracy_by(comparison: Comparison, keys: np.ndarray) -> list[tuple[int, Json]]:
    known, correct = comparison.gold.heads >= 0, comparison.heads == comparison.gold.heads
    words, right = np.bincount(keys[known]), np.bincount(keys[known], correct[known])
    return [
        (int(key), {"words": int(words[key]), "directed": float(100 * right[key] / words[key])})
        for key in np.flatnonzero(words)
    ]


def accuracy_by_length(comparison: Comparison) -> Table:
    """Rows of `length`, `words` and `directed`, for each sentence length."""
    lengths = np.repeat(comparison.gold.lengths, comparison.gold.lengths)
    return [{"length": length} | row for length, row in _accuracy_by(comparison, lengths)]


def accuracy_by_tag(comparison: Comparison) -> Table:
    """Rows of `tag`, `words` and `directed`, for each dependent's tag, commonest first."""
    gold = comparison.gold
    rows = [{"tag": gold.tag_names[tag]} | row for tag, row in _accuracy_by(comparison, gold.tags)]
    return sorted(rows, key=lambda row: -row["words"])


def arcs_by_length(comparison: Comparison, longest: int = 10) -> Table:
    """Rows of `length`, `precision` and `recall`. The last row holds all longer arcs too."""
    gold, correct = comparison.gold, comparison.heads == comparison.gold.heads
    predicted, true = (
        np.where(
            (heads > 0) & (gold.heads >= 0), np.minimum(abs(heads - gold.positions - 1), longest), 0
        )
        for heads in (comparison.heads, gold.heads)
    )
    return [
        {
            "length": n,
            "precision": _percent(correct[predicted == n]),
            "recall": _percent(correct[true == n]),
        }
        for n in range(1, longest + 1)
    ]


def commonest_errors(comparison: Comparison, most: int = 15) -> Table:
    """Rows of `child`, `predicted_parent` and `true_parent` tags, with `errors` and `accuracy`.

    The accuracy is over all words with that child tag and true parent tag.
    """
    gold, names = comparison.gold, [*comparison.gold.tag_names, ROOT]
    guessed, true = (
        _at_head(gold, gold.tags, heads, -1) for heads in (comparison.heads, gold.heads)
    )
    scored, correct = (gold.heads >= 0) & (comparison.heads >= 0), comparison.heads == gold.heads
    triples = np.stack([gold.tags, guessed, true], 1)[scored & ~correct]
    return [
        {
            "child": names[child],
            "predicted_parent": names[guess],
            "true_parent": names[parent],
            "errors": errors,
            "accuracy": _percent(correct[scored & (gold.tags == child) & (true == parent)]),
        }
        for (child, guess, parent), errors in collections.Counter(map(tuple, triples)).most_common(
            most
        )
    ]


def correct_by_sentence(comparison: Comparison) -> Int[np.ndarray, " sentences"]:
    correct = (comparison.heads == comparison.gold.heads) & (comparison.gold.heads >= 0)
    return np.add.reduceat(correct.astype(int), comparison.gold.offsets[:-1])


def bootstrap(differences: np.ndarray, samples: int = 10_000, seed: int = 0) -> float:
    """The two-sided p-value that the sentences' differences have mean zero."""
    values, counts = np.unique(differences, return_counts=True)
    draws = np.random.default_rng(seed).multinomial(counts.sum(), counts / counts.sum(), samples)
    observed = values @ counts
    return float((1 + (abs(draws @ values - observed) >= abs(observed)).sum()) / (1 + samples))


def paired_bootstrap(
    first: Comparison, second: Comparison, samples: int = 10_000, seed: int = 0
) -> float:
    """The two-sided p-value of the difference in directed accuracy, resampling sentences."""
    if first.gold.checksum() != second.gold.checksum():
        raise ValueError("the two comparisons must be over the same gold sentences")
    return bootstrap(correct_by_sentence(first) - correct_by_sentence(second), samples, seed)
