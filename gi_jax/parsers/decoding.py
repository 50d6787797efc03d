"""Finds trees for any scorer: Viterbi or minimum Bayes risk, the k best, and known heads."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from gi_jax import charts
from gi_jax.charts.scores import Scores, add_bias
from gi_jax.data import buckets
from gi_jax.data.batches import precision
from gi_jax.errors import InputError
from gi_jax.models.priors import known_head_bias
from gi_jax.parsers.parts import Forest, Passage, Request, Scorer


class Decoded(NamedTuple):
    """One sentence's trees, best first, with what the `Forest` said of it."""

    trees: Int[np.ndarray, "k n"] = np.zeros((1, 0), int)
    scores: Float[np.ndarray, " k"] = np.zeros(1)
    posteriors: Float[np.ndarray, "n n"] = np.zeros((0, 0))
    log_likelihood: float = 0.0
    choices: Int[np.ndarray, " n"] | None = None
    roles: Float[np.ndarray, "n ..."] | None = None


def on_arcs(matrix: Float[np.ndarray, "n n"], heads: Int[np.ndarray, "*k n"]) -> np.ndarray:
    """The entry of a [head, dependent] matrix for each word's arc."""
    own = np.arange(len(matrix))
    return matrix[np.where(heads > 0, heads - 1, own), own]


@functools.partial(jax.jit, static_argnames=("k", "inward", "backend"))
def _projective(
    scores: Scores | Array, lengths: Array, known: Array | None, k: int, inward: bool, backend: str
) -> tuple[Array, Array]:
    scores = scores if isinstance(scores, Scores) else Scores.from_arcs(scores)
    scores = scores if known is None else add_bias(scores, known_head_bias(known))
    if k > 1:
        return charts.k_best_trees(scores, lengths, k=k, inward=inward)
    tree = charts.best_tree(scores, lengths, inward=inward, backend=backend)
    return tree[:, None], 0.0 * lengths[:, None]


@dataclasses.dataclass(frozen=True)
class Decoder:
    """Chooses among the projective trees with one root."""

    def _best(
        self, forest: Forest, lengths: np.ndarray, known: np.ndarray | None, request: Request
    ) -> tuple:
        """The k best trees of a batch, and their scores."""
        if request.decoder == "mbr":
            return self.search(forest.posteriors, lengths, known, request, False)
        if forest.scores is not None:  # They have the known heads in them already.
            return self.search(forest.scores, lengths, None, request, forest.inward)
        if forest.best is None or request.k_best > 1:
            raise InputError("this model needs --decoder=mbr for --known_heads and --k_best.")
        return np.asarray(forest.best)[:, None], np.zeros((len(lengths), 1))

    def search(
        self,
        scores: Scores | Array,
        lengths: np.ndarray,
        known: np.ndarray | None,
        request: Request,
        inward: bool,
    ) -> tuple:
        return _projective(scores, lengths, known, request.k_best, inward, request.backend)

    def needs_cubes(self, request: Request) -> int:
        """How many charts of n^3 cells a sentence needs. The kernel needs none."""
        return 0 if request.backend == "native" and request.k_best == 1 else request.k_best

    def _batches(self, passage: Passage, request: Request) -> Iterator[buckets.Bucket]:
        """Batches of fixed shapes, so that a stream compiles each once."""
        lattice = passage.corpus.lattice
        cubes = max(2, lattice.tags.shape[1] ** 2) if lattice else self.needs_cubes(request)
        size = ((1 << 19) // cubes, 3) if cubes else (1 << 16, 2)
        for bucket in buckets.make_buckets(
            passage.corpus.offsets, buckets.STREAM_WIDTHS, *size, fixed_shapes=True
        ):
            yield from bucket.batches()

    def decode(self, scorer: Scorer, passage: Passage, request: Request) -> list[Decoded]:
        results = [Decoded()] * len(passage.corpus)
        with precision():
            forests = scorer.forests(passage, request)
            for batch in self._batches(passage, request):
                known = batch.pad(passage.corpus.heads, -1) if request.known_heads else None
                forest = forests(batch)
                trees, scores = map(np.asarray, self._best(forest, batch.lengths, known, request))
                forest = jax.device_get(forest._replace(scores=None))
                for row in np.flatnonzero(batch.lengths):
                    n = batch.lengths[row]
                    posteriors = forest.posteriors[row, :n, :n].copy()
                    own, kept = trees[row, :, :n], trees[row, :, 0] >= 0
                    if known is not None:  # No tree may break more known heads than it must.
                        kept &= (agreed := (own == known[row, :n]).sum(1)) >= agreed[0]
                    mbr = request.decoder == "mbr"
                    results[batch.sentences[row]] = Decoded(
                        own[kept],
                        on_arcs(posteriors, own[kept]).sum(1) if mbr else scores[row, kept],
                        posteriors,
                        float(forest.log_likelihoods[row]),
                        *(None if part is None else part[row, :n] for part in forest[-2:]),
                    )
        return results
