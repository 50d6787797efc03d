"""Groups sentences by length into padded batches, so that few shapes are compiled."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np
from jaxtyping import Int

# The native kernel skips padding, so it does best on a few wide buckets. Dense arrays do not.
COARSE_WIDTHS = (16, 48, 128, 384)
STREAM_WIDTHS = (16, 40, 100)
FINE_WIDTHS = (6, 10, 16, 26, 40, 64, 100, 160, 256, 400, 640)


@dataclasses.dataclass(frozen=True)
class Bucket:
    """Batches of one shape. A sentence index of -1 is padding, of length 0."""

    sentences: Int[np.ndarray, "batches size"]
    starts: Int[np.ndarray, "batches size"]
    lengths: Int[np.ndarray, "batches size"]
    width: int

    def pad(self, values: np.ndarray, fill: float = 0) -> np.ndarray:
        """Lays an array over tokens out as [batches, size, width, ...]."""
        padded = np.full((*self.lengths.shape, self.width, *values.shape[1:]), fill, values.dtype)
        for position in range(self.lengths.max()):
            present = self.lengths > position
            padded[present, position] = values[self.starts[present] + position]
        return padded

    def batches(self) -> Iterator["Bucket"]:
        for parts in zip(self.sentences, self.starts, self.lengths, strict=True):
            yield Bucket(parts[0], parts[1], parts[2], self.width)


def make_buckets(
    offsets: Int[np.ndarray, " sentences_and_one"],
    widths: Sequence[int],
    budget: int,
    power: int = 2,
    shards: int = 1,
    fixed_shapes: bool = False,
) -> list[Bucket]:
    """Buckets whose batches hold about `budget / width**power` sentences for each shard.

    With `fixed_shapes`, the shapes do not depend on the data, so that a stream compiles each once.
    """
    lengths = np.diff(offsets)
    buckets, lower = [], 0
    limits = list(widths)
    while limits[-1] < lengths.max(initial=0):
        limits.append(limits[-1] * 8 // 5)
    for limit in limits:
        members = np.flatnonzero((lengths > lower) & (lengths <= limit))
        lower = limit
        if not len(members):
            continue
        width = limit if fixed_shapes else int(lengths[members].max())
        size = max(1, budget // width**power) * shards
        count = -(-len(members) // size)
        if not fixed_shapes:
            size = -(-len(members) // (count * shards)) * shards
        slots = np.full(count * size, -1, np.int32)
        slots[: len(members)] = members
        buckets.append(_bucket(offsets, slots.reshape(count, size), width))
    return buckets


def shuffled_batches(
    offsets: Int[np.ndarray, " sentences_and_one"], size: int, shards: int, seed: int
) -> Bucket:
    """Batches for online learners. Their members do not depend on the number of shards."""
    order = np.random.default_rng(seed).permutation(len(offsets) - 1)
    count = -(-len(order) // size)
    sentences = np.pad(order, (0, -len(order) % count), constant_values=-1).reshape(-1, count).T
    sentences = np.pad(sentences, [(0, 0), (0, -sentences.shape[1] % shards)], constant_values=-1)
    return _bucket(offsets, sentences, int(np.diff(offsets).max()))


def _bucket(offsets: np.ndarray, sentences: np.ndarray, width: int) -> Bucket:
    lengths = np.where(sentences < 0, 0, np.diff(offsets)[sentences]).astype(np.int32)
    return Bucket(sentences, offsets[:-1][sentences], lengths, width)
