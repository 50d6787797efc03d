"""Packs whole sentences side by side into rows, so that a network compiles few shapes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

WIDTH = 64


class Packing(NamedTuple):
    """Where each token lies. Padding has token -1 and sentence -1."""

    tokens: Int[np.ndarray, "rows n"]
    sentences: Int[np.ndarray, "rows n"]

    def take(self, values: np.ndarray, fill: float = 0) -> np.ndarray:
        """Lays an array over tokens out in rows."""
        taken = values[self.tokens]
        taken[self.tokens < 0] = fill
        return taken

    def select(self, rows: np.ndarray | slice) -> "Packing":
        return Packing(self.tokens[rows], self.sentences[rows])

    def batches(self, size: int) -> Iterator["Packing"]:
        """Batches of exactly `size` rows."""
        spare = [(0, -len(self.tokens) % size), (0, 0)]
        padded = Packing(*(np.pad(part, spare, constant_values=-1) for part in self))
        for start in range(0, len(padded.tokens), size):
            yield padded.select(slice(start, start + size))


def pack(offsets: np.ndarray, chosen: Int[np.ndarray, " chosen"], width: int = WIDTH) -> Packing:
    """Puts each chosen sentence, in order, in the fullest row that has room for it."""
    lengths = np.diff(offsets)[chosen]
    with_room: list[list[int]] = [[] for _ in range(width + 1)]
    starts, rows = [], 0
    for length in lengths.tolist():
        room = next((room for room in range(length, width) if with_room[room]), width)
        row = with_room[room].pop() if room < width else rows
        rows += room == width
        with_room[room - length].append(row)
        starts.append((row + 1) * width - room)
    within = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    cells = np.repeat(np.array(starts, int), lengths) + within
    tokens, sentences = np.full((2, rows * width), -1, np.int32)
    tokens[cells] = np.repeat(offsets[chosen], lengths) + within
    sentences[cells] = np.repeat(chosen, lengths)
    return Packing(tokens.reshape(rows, width), sentences.reshape(rows, width))


def pack_all(offsets: np.ndarray, words: int) -> Iterator[Packing]:
    """Every sentence, in batches of about `words` cells. Long sentences get wider rows."""
    lengths, lower, width = np.diff(offsets), 0, WIDTH
    order = np.argsort(-lengths, kind="stable")
    while lower < lengths.max(initial=0):
        chosen = order[(lengths[order] > lower) & (lengths[order] <= width)]
        yield from pack(offsets, chosen, width).batches(max(1, words * WIDTH // width**2))
        lower, width = width, 4 * width
