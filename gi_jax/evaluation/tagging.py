"""Scores of induced tags, in percent."""

import numpy as np

from gi_jax.corpus.tags import universal
from gi_jax.evaluation.alignment import Comparison


def _entropy(counts: np.ndarray) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-shares @ np.log(shares))


def _greedy_matching(table: np.ndarray) -> int:
    table, total = table.copy(), 0
    while table.any():
        row, column = np.unravel_index(table.argmax(), table.shape)
        total += table[row, column]
        table[row] = table[:, column] = 0
    return total


def tag_scores(comparison: Comparison) -> dict[str, float]:
    """Scores the words that have a tag in both corpora. Empty if there are none."""
    gold = np.array(comparison.gold.tag_names)[comparison.gold.tags]
    predicted = np.array(comparison.tags)
    both = (gold != "_") & (predicted != "_")
    if not both.any():
        return {}
    from scipy.optimize import linear_sum_assignment  # Slow to import.

    (truths, rows), (guesses, columns) = (
        np.unique(t[both], return_inverse=True) for t in (gold, predicted)
    )
    table = np.zeros((len(truths), len(guesses)), int)
    np.add.at(table, (rows, columns), 1)
    same = np.array(
        [[universal(truth) == universal(guess) for guess in guesses] for truth in truths]
    )
    correct = {
        "tag_accuracy": table[same].sum(),
        "one_to_one": table[linear_sum_assignment(table, maximize=True)].sum(),
        "one_to_one_greedy": _greedy_matching(table),
        "many_to_one": table.max(0).sum(),
    }
    apart = _entropy(table.sum(0)) + _entropy(table.sum(1))
    v_measure = 2 * (apart - _entropy(table)) / apart if apart else 1.0
    return {name: float(100 * n / table.sum()) for name, n in correct.items()} | {
        "v_measure": 100 * v_measure
    }
