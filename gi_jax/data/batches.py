"""Padded batches: what a model scores and a learner steps over."""

import contextlib
from collections.abc import Sequence

import jax
import numpy as np
from flax import struct
from jax.sharding import Mesh
from jaxtyping import Float, Int, PyTree

from gi_jax.charts import backend as backends
from gi_jax.charts.scores import AnyArray
from gi_jax.data import buckets, sharding
from gi_jax.data.corpora import Corpus

# Cells of [head, dependent] matrices in a batch. The JAX chart stores a further factor of n.
_NATIVE_CELLS, _JAX_CELLS, _CHAIN_WORDS = 1 << 21, 1 << 18, 1 << 13
# A corrected tree counts as this many sentences without one.
KNOWN_TREE_WEIGHT = 30.0


class Batch(struct.PyTreeNode):
    """Padded sentences. A length of 0 pads the batch itself.

    Attributes:
        symbols: What a lexicalised model conditions on: a word, or a tag with its word.
        known_heads: Heads that constrain the trees, with -1 where there is none.
        tag_scores: Log-weights of a lattice. `tags` then has the same extra axis.
        sentences: Each sentence's index in its corpus.
    """

    lengths: Int[AnyArray, " batch"]
    weights: Float[AnyArray, " batch"]
    tags: Int[AnyArray, "batch n ..."]
    symbols: Int[AnyArray, "batch n"] | None = None
    known_heads: Int[AnyArray, "batch n"] | None = None
    tag_scores: Float[AnyArray, "batch n k"] | None = None
    sentences: Int[AnyArray, " batch"] | None = None


class Batches(struct.PyTreeNode):
    """A corpus on its devices, as a pytree. `batch` makes one.

    Attributes:
        buckets: A `Batch` for each padded width, whose leaves are [batches, sentences, ...].
        mesh: The devices that the sentences are spread over, if there are several.
    """

    buckets: tuple[Batch, ...]
    mesh: Mesh | None = struct.field(pytree_node=False, default=None)

    @classmethod
    def of(cls, stacked: Sequence[PyTree], mesh: Mesh | None = None) -> "Batches":
        return cls(sharding.shard(tuple(stacked), mesh), mesh)


def precision(name: str | None = None) -> contextlib.AbstractContextManager:
    """A `with` block in `float32` or `float64`. By default, float64 on a CPU and float32 off it."""
    return jax.enable_x64(name == "float64" if name else jax.default_backend() == "cpu")


def pad(
    bucket: buckets.Bucket, weights: np.ndarray | None = None, **columns: np.ndarray | None
) -> Batch:
    """Lays out arrays over tokens, named as the fields of `Batch`, and weights over sentences."""
    weight = (bucket.lengths > 0) * (1.0 if weights is None else weights[bucket.sentences])
    padded = {name: bucket.pad(values) for name, values in columns.items() if values is not None}
    return Batch(bucket.lengths, weight, sentences=bucket.sentences, **padded)


def _layout(corpus: Corpus, chart: str, backend: str) -> tuple[Sequence[int], int, int]:
    """The widths of the buckets, and the most cells in a batch, with their power of the width."""
    if chart == "chain":
        return buckets.FINE_WIDTHS, _CHAIN_WORDS, 1
    if backends.resolve(backend) == "native" and not corpus.lattice:
        return buckets.FINE_WIDTHS if chart == "arcs" else buckets.COARSE_WIDTHS, _NATIVE_CELLS, 2
    cells = _JAX_CELLS if jax.default_backend() == "cpu" else _JAX_CELLS << 6
    tags = corpus.lattice.tags.shape[1] if corpus.lattice else 1
    return buckets.FINE_WIDTHS, cells // tags**2, 3


def batch(
    corpus: Corpus,
    *,
    symbols: Int[np.ndarray, " tokens"] | None = None,
    size: int | None = None,
    seed: int = 0,
    devices: int | None = 1,
    chart: str = "tables",
    backend: str = "auto",
) -> Batches:
    """Pads a corpus into batches. Any heads that it has will constrain the trees.

    Args:
        corpus: From `encode`.
        symbols: `Lexicon.symbols(corpus)` for a lexicalised DMV, or `corpus.words` for an HMM.
        size: For online learners, shuffle into batches of this many sentences.
        seed: The seed of that shuffle.
        devices: Split each batch over this many devices. None is all.
        chart: What the padding should suit: a DMV's `tables`, dense `arcs` as in PR, or an HMM's
            `chain`. It changes only the speed.
        backend: The model's chart, likewise: `auto`, `native` or `jax`.
    """
    mesh = sharding.make_mesh(devices)
    shards, weights, known = mesh.size if mesh else 1, None, None
    if size:
        found = [buckets.shuffled_batches(corpus.offsets, size, shards, seed)]
    else:
        found = buckets.make_buckets(corpus.offsets, *_layout(corpus, chart, backend), shards)
    if (corpus.heads >= 0).any():
        known = corpus.heads
        share = np.add.reduceat((known >= 0).astype(int), corpus.offsets[:-1]) / corpus.lengths
        # A treebank that is mostly corrected needs no extra weight to be heard.
        weights = 1 + share * (KNOWN_TREE_WEIGHT - 1) * (1 - share.mean())
    tags, tag_scores = corpus.lattice or (corpus.tags, None)
    columns = {"tags": tags, "symbols": symbols, "known_heads": known, "tag_scores": tag_scores}
    return Batches.of([pad(bucket, weights, **columns) for bucket in found], mesh)
