"""Finds trees and arc posteriors for an encoded corpus, under any kind of grammar."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from gi_jax import charts
from gi_jax.charts import backend as backends
from gi_jax.charts.inference import tree_of_most_arcs
from gi_jax.charts.scores import AnyArray, Lattice, heads_of
from gi_jax.corpus import batching
from gi_jax.corpus.corpus import Corpus, ids_in
from gi_jax.errors import InputError, require_choice
from gi_jax.learners.data import pad_batch
from gi_jax.models import corrector
from gi_jax.models.dmv import DMV, Grammar
from gi_jax.models.interface import Batch
from gi_jax.models.priors import known_head_bias
from gi_jax.native import fragments
from gi_jax.recipes import grammars, runtime, tagging
from gi_jax.recipes.model import Model
from gi_jax.storage import model_file


@dataclasses.dataclass(frozen=True)
class Request:
    decoder: str = "mbr"
    k_best: int = 1
    known_heads: bool = False

    def __post_init__(self) -> None:
        require_choice("decoder", self.decoder, ("mbr", "viterbi"))
        if not 1 <= self.k_best <= 100:
            raise InputError(f"--k_best must be from 1 to 100, not {self.k_best}.")


class Decoded(NamedTuple):
    """One sentence's result, or a batch's. `choices` are positions in the tag lattice."""

    trees: Int[AnyArray, "k n"]
    scores: Float[AnyArray, " k"]
    posteriors: Float[AnyArray, "n n"]
    log_likelihood: Any
    choices: Int[AnyArray, " n"]


_EMPTY = Decoded(np.zeros((1, 0), int), np.zeros(1), np.zeros((0, 0)), 0.0, np.zeros(0, int))


def _trees(
    posteriors: Array, lengths: Array, request: Request, backend: str
) -> tuple[Array, Array]:
    """Trees from arc posteriors alone, with their expected numbers of correct heads."""
    if request.k_best > 1:
        return charts.k_best_trees(charts.Scores.from_arcs(posteriors), lengths, k=request.k_best)
    return tree_of_most_arcs(posteriors, lengths, backend)[:, None], jnp.zeros((len(lengths), 1))


def _marginals(scorer: DMV, rules: Grammar, batch: Batch) -> tuple[Array, Array, Array]:
    """Each sentence's total, arc posteriors, and posteriors over its lattice's tags."""
    if batch.tag_scores is not None:
        solve = backends.total_and_gradient(scorer.lattice_totals)
        totals, counts = solve(scorer.lattices(rules, batch), batch)
        return totals, jax.vmap(Lattice.sum_tags)(counts).to_arcs(), counts.stop.sum((-1, -2))
    chart = charts.max_score if scorer.viterbi else charts.log_partition
    total = functools.partial(chart, inward=scorer.inward, backend=scorer.backend)
    totals, counts = backends.total_and_gradient(total)(scorer.scores(rules, batch), batch.lengths)
    return totals, counts.to_arcs(), jnp.ones((*batch.tags.shape, 1))


@functools.partial(jax.jit, static_argnames="request")
def _decode_batch(members: list[tuple[DMV, Grammar]], batch: Batch, request: Request) -> Decoded:
    """Averages the members' posteriors. Viterbi and the likelihood use the first member alone."""
    found = [_marginals(scorer, scorer.rules(grammar), batch) for scorer, grammar in members]
    _, posteriors, tags = jax.tree.map(lambda *parts: sum(parts) / len(parts), *found)
    (scorer, grammar), totals = members[0], found[0][0]
    if request.decoder == "mbr":
        trees, scores = _trees(posteriors, batch.lengths, request, scorer.backend)
    elif request.k_best > 1:
        own = scorer.scores(scorer.rules(grammar), batch)
        trees, best = charts.k_best_trees(
            own, batch.lengths, k=request.k_best, inward=scorer.inward
        )
        scores = best - totals[:, None]
    else:
        best, arcs, tags = _marginals(scorer.replace(viterbi=True), scorer.rules(grammar), batch)
        trees, scores = heads_of(arcs)[:, None], (best - totals)[:, None]
    return Decoded(trees, scores, posteriors, totals, tags.argmax(-1))


@functools.partial(jax.jit, static_argnames=("request", "backend"))
def _correct(
    weights: Array, batch: corrector.ArcBatch, found: Decoded, request: Request, backend: str
) -> Decoded:
    """Replaces the grammars' trees and posteriors with the corrector's."""
    arcs = corrector.arc_scores(weights, batch)
    arcs += 0 if batch.known_heads is None else known_head_bias(batch.known_heads)
    own, lengths = charts.Scores.from_arcs(arcs), batch.lengths
    posteriors = charts.marginals(own, lengths, backend=backend).to_arcs()
    if request.decoder == "mbr":
        trees, scores = _trees(posteriors, lengths, request, backend)
    elif request.k_best > 1:
        trees, best = charts.k_best_trees(own, lengths, k=request.k_best)
        scores = best - charts.log_partition(own, lengths, backend=backend)[:, None]
    else:
        trees, scores = charts.best_tree(own, lengths, backend=backend)[:, None], found.scores
    return found._replace(trees=trees, scores=scores, posteriors=posteriors)


def padded_posteriors(
    bucket: batching.Bucket, results: Sequence[Decoded]
) -> Float[np.ndarray, "*sentences n n"]:
    padded = np.zeros((*bucket.lengths.shape, bucket.width, bucket.width))
    for place, n in np.ndenumerate(bucket.lengths):
        padded[place][:n, :n] = results[int(bucket.sentences[place])].posteriors[:n, :n]
    return padded


def _batches(corpus: Corpus, cheap: bool, extra: int) -> Iterator[batching.Bucket]:
    """Batches of fixed shapes. The kernel is `cheap` in memory; the JAX chart needs n^3."""
    budget, power = (1 << 16, 2) if cheap else ((1 << 19) // extra, 3)
    for bucket in batching.make_buckets(
        corpus.offsets, batching.STREAM_WIDTHS, budget, power, fixed_shapes=True
    ):
        yield from bucket.batches()


def _unbatch(batch: batching.Bucket, found: Decoded, results: list[Decoded]) -> None:
    trees, scores, posteriors, totals, choices = map(np.asarray, found)
    for row, (index, n) in enumerate(zip(batch.sentences, batch.lengths, strict=True)):
        if index >= 0:
            real = trees[row, :, 0] >= 0
            own = trees[row, real, :n], scores[row, real], posteriors[row, :n, :n].copy()
            results[index] = Decoded(*own, float(totals[row]), choices[row, :n])


class GrammarDecoder:
    """Decodes with a DMV of any shape, or an ensemble of them."""

    def __init__(self, model: Model, backend: str) -> None:
        self.tags, self.lexicon = model.vocabulary["tags"], grammars.open_lexicon(model)
        self.backend = backends.resolve(backend)
        self.members = grammars.unpack(model, self.backend)
        self.corrector = model_file.group(model, "corrector").get("weights")

    def decode(
        self, corpus: Corpus, request: Request, lattice: tagging.Lattice | None = None
    ) -> list[Decoded]:
        own = corpus.map_tags(str, self.tags)
        columns: dict[str, Any] = {"tags": own.tags, "symbols": self.lexicon.symbols(own)}
        columns["known_heads"] = corpus.heads if request.known_heads else None
        extra = request.k_best
        if lattice:
            if self.lexicon.pairs or request.k_best > 1:
                raise InputError("--joint needs a grammar over tags alone, and gives one tree.")
            columns |= {
                "tags": ids_in(corpus.tag_names, self.tags)[lattice[0]],
                "tag_scores": lattice[1],
            }
            extra = max(2, lattice[0].shape[1] ** 2)
        results = [_EMPTY] * len(corpus)
        traits = None if self.corrector is None else corrector.traits_of(own)
        with runtime.precision():
            members, weights = jax.device_put((self.members, self.corrector))
            for bucket in _batches(corpus, self.backend == "native" and extra == 1, extra):
                batch = pad_batch(bucket, **columns)
                found = _decode_batch(members, batch, request if traits is None else Request())
                if traits is not None:
                    arcs = corrector.ArcBatch(
                        **vars(batch), traits=bucket.pad(traits), posteriors=found.posteriors
                    )
                    found = _correct(weights, arcs, found, request, self.backend)
                _unbatch(bucket, found, results)
        return results


@functools.partial(jax.jit, static_argnames=("request", "backend"))
def _constrained_trees(posteriors: Array, batch: Batch, request: Request, backend: str) -> tuple:
    gains = posteriors + 1e-30
    if batch.known_heads is not None:
        gains += len(posteriors[0]) * (known_head_bias(batch.known_heads) == 0)
    return _trees(gains, batch.lengths, request, backend)


class FragmentDecoder:
    """Decodes with a frozen TSG: by all chains' mean posteriors, or the likeliest chain alone."""

    def __init__(self, model: Model, backend: str) -> None:
        fragments.require_extension()
        self.tags, self.backend = model.vocabulary["tags"], backends.resolve(backend)
        self.lexicon = grammars.open_lexicon(model)
        hierarchy = model_file.hierarchy_of(model)
        # The unseen tag must come after the trained words, whose ids the fragments hold.
        tags, words = len(self.tags), len(hierarchy.word_tags)
        self.ids = np.insert(np.arange(words), tags, words)
        self.hierarchy = dataclasses.replace(
            hierarchy, word_tags=np.append(hierarchy.word_tags, tags)
        )
        chains = sorted(model_file.members(model), key=lambda chain: -chain["log_probability"])
        self.seatings = [model_file.seating_of(chain) for chain in chains]

    def decode(
        self, corpus: Corpus, request: Request, lattice: tagging.Lattice | None = None
    ) -> list[Decoded]:
        if lattice or (
            request.decoder == "viterbi" and (request.known_heads or request.k_best > 1)
        ):
            raise InputError(
                "tsg has no --joint, and needs --decoder=mbr for --known_heads and --k_best."
            )
        words = self.ids[self.lexicon.symbols(corpus.map_tags(str, self.tags))]
        text, filled = (
            fragments.Text(words, np.unique(corpus.offsets)),
            np.flatnonzero(corpus.lengths),
        )
        chains = [fragments.marginals(self.hierarchy, seating, text) for seating in self.seatings]
        results = [_EMPTY] * len(corpus)
        for place, index in enumerate(filled):
            mean = np.mean([matrices[place] for _, matrices in chains], 0)
            results[index] = _EMPTY._replace(posteriors=mean, log_likelihood=chains[0][0][place])
        if request.decoder == "viterbi":
            trees = corpus.split(fragments.best_heads(self.hierarchy, self.seatings[0], text))
            return [
                found._replace(trees=tree[None]) for found, tree in zip(results, trees, strict=True)
            ]
        for batch in _batches(
            corpus, self.backend == "native" and request.k_best == 1, request.k_best
        ):
            posteriors = padded_posteriors(batch, results)
            padded = pad_batch(
                batch, tags=words, known_heads=corpus.heads if request.known_heads else None
            )
            with runtime.precision():
                found = _constrained_trees(posteriors, padded, request, self.backend)
            totals = np.array([results[index].log_likelihood for index in batch.sentences])
            _unbatch(
                batch, Decoded(found[0], found[1], posteriors, totals, 0 * padded.tags), results
            )
        return results
