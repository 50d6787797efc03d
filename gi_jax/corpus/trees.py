"""Operations on head lists. Heads count words from 1; 0 is the root and None is unknown."""

from collections.abc import Sequence

Heads = Sequence[int | None]


def find_fault(heads: Heads) -> tuple[int, str] | None:
    """The index of the first word that keeps the heads from being a forest, and the cause."""
    for index, head in enumerate(heads):
        if head is not None and not 0 <= head <= len(heads):
            return index, f"has head {head}, outside its sentence of {len(heads)} words"
    reached_from = [0] * (len(heads) + 1)
    for start in range(1, len(heads) + 1):
        word: int | None = start
        while word and not reached_from[word]:
            reached_from[word] = start
            word = heads[word - 1]
        if word and reached_from[word] == start:
            return word - 1, "is its own ancestor: the heads form a cycle"
    return None


def restrict(heads: Heads, kept: Sequence[int]) -> list[int | None]:
    """The tree over the kept indices. Dependents of a removed word move to its nearest ancestor."""
    renumbered = {0: 0} | {index + 1: position for position, index in enumerate(kept, 1)}
    result = []
    for index in kept:
        head = heads[index]
        while head is not None and head not in renumbered:
            head = heads[head - 1]
        result.append(None if head is None else renumbered[head])
    return result


def restore(heads: Sequence[int], kept: Sequence[int], length: int) -> list[int]:
    """Puts punctuation back into a projective tree over the kept indices, keeping it projective.

    A mark between two words attaches to the lowest word that dominates both. A mark at either
    edge attaches to the root word. With no words at all, the first mark is the root.
    """
    if not kept:
        return [0] + [1] * (length - 1)

    def ancestors(word: int) -> list[int]:
        path = []
        while word:
            path.append(word)
            word = heads[word - 1]
        return path

    full = [kept[list(heads).index(0)] + 1] * length
    for position, index in enumerate(kept, 1):
        full[index] = heads[position - 1] and kept[heads[position - 1] - 1] + 1
        if position < len(kept) and kept[position] > index + 1:
            shared = set(ancestors(position + 1))
            lowest = next(word for word in ancestors(position) if word in shared)
            full[index + 1 : kept[position]] = [kept[lowest - 1] + 1] * (kept[position] - index - 1)
    return full
