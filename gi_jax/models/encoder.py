"""XLM-R's lower layers (Conneau et al. 2020), frozen, as a source of vectors for words."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from gi_jax.data import packing
from gi_jax.data.corpora import Corpus

Layer = Mapping[str, Array]  # Arrays by their names in `transformers`, with kernels transposed.
START, PADDING, END, UNKNOWN = range(4)
_BATCH_PIECES, _SHORT_ROW = 1024, 128
# A word of more pieces is a web address or noise, and its two ends say enough.
_MOST_PIECES = 32


def _norm(states: Array, weights: Layer, name: str, epsilon: float) -> Array:
    centred = states - states.mean(-1, keepdims=True)
    scaled = centred * jax.lax.rsqrt((centred**2).mean(-1, keepdims=True) + epsilon)
    return scaled * weights[f"{name}.weight"] + weights[f"{name}.bias"]


@functools.partial(jax.jit, static_argnames="epsilon")
def _embed(weights: Layer, pieces: Array, positions: Array, epsilon: float) -> Array:
    states = pieces + weights["position_embeddings.weight"][positions + PADDING + 1]
    return _norm(states + weights["token_type_embeddings.weight"][0], weights, "LayerNorm", epsilon)


@functools.partial(jax.jit, static_argnames=("heads", "epsilon"))
def _layer(
    weights: Layer,
    states: Float[Array, "rows n width"],
    windows: Int[Array, "rows n"],
    heads: int,
    epsilon: float,
) -> Float[Array, "rows n width"]:
    def dense(name: str, inputs: Array) -> Array:
        return inputs @ weights[f"{name}.weight"] + weights[f"{name}.bias"]

    flat = states.reshape(-1, states.shape[-1])
    query, key, value = (
        dense(f"attention.self.{name}", flat).reshape(*windows.shape, heads, -1).swapaxes(1, 2)
        for name in ("query", "key", "value")
    )
    scores = query @ key.swapaxes(2, 3) * query.shape[-1] ** -0.5
    together = windows[:, None, :, None] == windows[:, None, None]
    mixed = (jax.nn.softmax(jnp.where(together, scores, -1e9)) @ value).swapaxes(1, 2)
    flat += dense("attention.output.dense", mixed.reshape(flat.shape))
    flat = _norm(flat, weights, "attention.output.LayerNorm", epsilon)
    flat += dense("output.dense", jax.nn.gelu(dense("intermediate.dense", flat), False))
    return _norm(flat, weights, "output.LayerNorm", epsilon).reshape(states.shape)


def windows(pieces: int, size: int) -> Iterator[tuple[int, int, int]]:
    """Overlapping windows: each one's first piece, and the range that it is trusted for."""
    start, trusted, margin = 0, 0, size // 4
    while start + size < pieces:
        yield start, trusted, start + size - margin
        trusted = start + size - margin
        start = min(trusted - margin, pieces - size)
    yield start, trusted, pieces


@dataclasses.dataclass(frozen=True)
class Encoder:
    """Attributes: `split` gives each word's pieces, and `look_up` gives their embeddings."""

    split: Callable[[Sequence[str]], list[list[int]]]
    look_up: Callable[[Int[np.ndarray, " pieces"]], Float[np.ndarray, "pieces width"]]
    embeddings: Layer
    layers: Sequence[Layer]
    heads: int
    epsilon: float

    @property
    def window(self) -> int:
        """The most pieces that it reads at once, with the start and the end."""
        return len(self.embeddings["position_embeddings.weight"]) - PADDING - 1

    def _states(
        self, ids: Int[np.ndarray, " pieces"], offsets: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each batch, the indices of its pieces and their states."""
        lengths, lower = np.diff(offsets), 0
        positions = np.arange(len(ids)) - np.repeat(offsets[:-1], lengths)
        for width in sorted({min(_SHORT_ROW, self.window), self.window}):
            chosen = np.flatnonzero((lengths > lower) & (lengths <= width))
            packed, lower = (
                packing.pack(offsets, chosen[np.argsort(-lengths[chosen])], width),
                width,
            )
            for batch in packed.batches(max(1, _BATCH_PIECES // width)):
                used, places = np.unique(batch.take(ids), return_inverse=True)
                pieces = self.look_up(used)[places.reshape(batch.tokens.shape)]
                states = _embed(self.embeddings, pieces, batch.take(positions), self.epsilon)
                for weights in self.layers:
                    states = _layer(weights, states, batch.sentences, self.heads, self.epsilon)
                yield batch.tokens[batch.tokens >= 0], np.asarray(states)[batch.tokens >= 0]

    def vectors(
        self, corpus: Corpus, advance: Callable[[float], object] = lambda words: None
    ) -> Float[np.ndarray, "tokens width"]:
        """The mean state of each word's pieces. `advance` is told of the words that are done."""
        half, size = _MOST_PIECES // 2, self.window - 2
        split = [
            own[:half] + own[half:][-half:] or [UNKNOWN] for own in self.split(corpus.word_names)
        ]
        ids, owners, offsets = [], [], [0]
        for first, words in zip(corpus.offsets, corpus.split(corpus.words), strict=False):
            pieces = [piece for word in words for piece in split[word]]
            tokens = [first + index for index, word in enumerate(words) for _ in split[word]]
            for start, low, high in windows(len(pieces), size):
                places = range(start, min(start + size, len(pieces)))
                ids += [START, *pieces[start : start + size], END]
                owners += [-1, *(tokens[at] if low <= at < high else -1 for at in places), -1]
                offsets.append(len(ids))
        shares = np.array([1 / len(own) for own in split], np.float32)[corpus.words]
        found = np.zeros((len(shares), len(self.embeddings["LayerNorm.bias"])), np.float32)
        owner = np.array(owners)
        for indices, states in self._states(np.array(ids), np.array(offsets)):
            own = owner[indices]
            own, states = own[own >= 0], states[own >= 0]
            starts = np.flatnonzero(np.diff(own, prepend=-1))
            np.add.at(found, own[starts], np.add.reduceat(states * shares[own, None], starts))
            advance(float(shares[own].sum()))
        return found
