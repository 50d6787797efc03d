"""Reads the TSG-DMV's restaurants out of their flat form, and checks them on the way."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from gi_jax.models.split_head import FRONTIER, MIDDLE, Node, Symbol
from gi_jax.native.fragments import LEVELS, Hierarchy, Seating

_MOST = 2**30
_DEEPEST = 200


@dataclasses.dataclass(frozen=True)
class Restaurant:
    """Level 0 serves fragments. Levels 1 to 3 serve the outcomes of rules.

    Attributes:
        dishes: The customers and tables of each fragment or outcome.
    """

    level: int
    symbol: Symbol
    discount: float
    concentration: float
    stop: float
    dishes: dict[Node | int, tuple[int, int]]


def _take(values: Iterator[int], low: int, bound: int) -> int:
    value = next(values, bound)
    if not low <= value < bound:
        raise ValueError("a count or a symbol is out of range")
    return value


def read_fragment(code: Iterator[int], symbol: Symbol, words: int, depth: int = 0) -> Node | None:
    outcome = _take(
        code, FRONTIER if depth else 0, symbol.outcomes(words) if depth < _DEEPEST else 0
    )
    if outcome == FRONTIER:
        return None
    children = [read_fragment(code, below, words, depth + 1) for below in symbol.children(outcome)]
    return Node(symbol, outcome, tuple(children))


def restaurants(hierarchy: Hierarchy, seating: Seating) -> list[Restaurant]:
    """Raises ValueError unless the seating is well formed."""
    values, found = iter(seating.counts.tolist()), []
    for discount, concentration, stop in seating.hyperparameters.tolist():
        if not (0 < discount < 1 and 0 < concentration < np.inf and 0 <= stop <= 1):
            raise ValueError("a hyperparameter is out of range")
        level = _take(values, 0, len(LEVELS) + 1)
        words = len(hierarchy.word_tags) if level < 2 else int(hierarchy.word_tags.max()) + 1
        symbol = Symbol(*(_take(values, 0, bound) for bound in (MIDDLE + 1, 2, words, words)))
        dishes: dict = {}
        for _ in range(_take(values, 0, _MOST)):
            dish = (
                _take(values, 0, symbol.outcomes(words))
                if level
                else read_fragment(values, symbol, words)
            )
            pairs = [
                (_take(values, 1, _MOST), _take(values, 1, _MOST))
                for _ in range(_take(values, 1, _MOST))
            ]
            dishes[dish] = sum(size * n for size, n in pairs), sum(n for _, n in pairs)
        if sum(customers for customers, _ in dishes.values()) >= _MOST:
            raise ValueError("a restaurant has too many customers")
        found.append(Restaurant(level, symbol, discount, concentration, stop, dishes))
    if next(values, None) is not None:
        raise ValueError("the counts are longer than their restaurants")
    return found
