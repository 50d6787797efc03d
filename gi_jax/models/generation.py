"""Samples sentences and their trees from a grammar."""

from collections.abc import Iterator

import numpy as np

from gi_jax.charts.scores import GO
from gi_jax.errors import InputError
from gi_jax.models.dmv import Grammar

_MOST_ATTEMPTS = 10_000


def generate(
    grammar: Grammar, inward: bool, seed: int, max_length: int
) -> Iterator[tuple[list[int], list[int]]]:
    """Yields tags and heads without end. Sentences past `max_length` are drawn again."""
    random = np.random.default_rng(seed)
    root, child, decision = (np.exp(t) for t in (grammar.root, grammar.child, grammar.decision))

    def draw(weights: np.ndarray) -> int:
        bounds = np.cumsum(weights)
        return int(np.searchsorted(bounds, random.random() * bounds[-1], "right"))

    def attempt() -> tuple[list[int], list[int]] | None:
        tags, parents, order = [draw(root)], [-1], [0]
        for head, tag in enumerate(tags):  # The list grows as dependents are drawn.
            for side in range(2):
                valence, nearest_first = 0, []
                while draw(decision[tag, side, min(valence, decision.shape[2] - 1)]) == GO:
                    if len(tags) == max_length:
                        return None
                    nearest_first.append(len(tags))
                    tags.append(draw(child[tag, side, min(valence, child.shape[2] - 1)]))
                    parents.append(head)
                    valence += 1
                place = order.index(head) + side
                order[place:place] = nearest_first[:: 1 if bool(side) != inward else -1]
        position = {-1: 0} | {node: index for index, node in enumerate(order, 1)}
        return [tags[node] for node in order], [position[parents[node]] for node in order]

    while True:
        found = next(filter(None, (attempt() for _ in range(_MOST_ATTEMPTS))), None)
        if found is None:
            raise InputError(f"the grammar almost never ends within {max_length} words.")
        yield found
