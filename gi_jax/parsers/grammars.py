"""Scorers made of DMV grammars: one grammar, an ensemble, and a corrector on top."""

import collections
import dataclasses
import functools
from collections.abc import Sequence
from typing import ClassVar

import jax
import numpy as np
from jaxtyping import Array, Float
from scipy.special import log_softmax

from gi_jax import charts
from gi_jax.charts import backend as backends
from gi_jax.charts.scores import Lattice, Scores, heads_of
from gi_jax.corpus.tags import universal
from gi_jax.data.batches import Batch, pad
from gi_jax.data.buckets import Bucket
from gi_jax.data.corpora import Corpus, ids_in
from gi_jax.errors import InputError
from gi_jax.models import corrector, smoothing
from gi_jax.models.dmv import DMV, Grammar, GrammarModel
from gi_jax.models.interface import Parameters
from gi_jax.models.lexicon import Lexicon
from gi_jax.models.priors import Prior, known_head_bias
from gi_jax.parsers.parts import Forest, Forests, Passage, Request, Scorer

# Added to every probability before parsing new text, as Gillenwater et al. do.
PARSING_FLOOR = np.exp(-10)


def _forest(scores: Scores, lengths: Array, inward: bool, request: Request) -> Forest:
    total = functools.partial(charts.log_partition, inward=inward, backend=request.backend)
    totals, counts = backends.total_and_gradient(total)(scores, lengths)
    normalised = scores._replace(root=scores.root - totals[:, None])
    return Forest(counts.to_arcs(), totals, normalised if request.decoder == "viterbi" else None)


@functools.partial(jax.jit, static_argnames="request")
def _grammar_forest(model: DMV, grammar: Grammar, batch: Batch, request: Request) -> Forest:
    rules = model.rules(grammar)
    if batch.tag_scores is None:
        return _forest(model.scores(rules, batch), batch.lengths, model.inward, request)

    def over_lattice(own: DMV) -> tuple[Array, Array, Array]:
        solve = backends.total_and_gradient(own.lattice_totals)
        totals, counts = solve(own.lattices(rules, batch), batch)
        return jax.vmap(Lattice.sum_tags)(counts).to_arcs(), totals, counts.stop.sum((-1, -2))

    posteriors, totals, tags = over_lattice(model)
    if request.decoder == "mbr":
        return Forest(posteriors, totals, choices=tags.argmax(-1))
    arcs, _, tags = over_lattice(model.replace(viterbi=True))
    return Forest(posteriors, totals, best=heads_of(arcs), choices=tags.argmax(-1))


@dataclasses.dataclass(frozen=True)
class Symbols:
    """A scorer's tags and lexicalised words."""

    tags: Sequence[str]
    lexicon: Lexicon

    @property
    def open_lexicon(self) -> Lexicon:
        """The head symbols, with one more bare tag for all the tags that it never saw."""
        return Lexicon(len(self.tags) + 1, self.lexicon.pairs)

    @property
    def symbol_names(self) -> list[str]:
        return [*self.tags, *(f"{word}/{self.tags[tag]}" for tag, word in self.lexicon.pairs)]

    def unseen(self, corpus: Corpus) -> collections.Counter[str]:
        counts = zip(corpus.tag_names, np.bincount(corpus.tags).tolist(), strict=False)
        found: collections.Counter[str] = collections.Counter()
        for tag, count in counts:
            found[tag] += count * (tag not in self.tags)
        if words := self.lexicon.words:
            found[""] = int((ids_in(corpus.word_names, words)[corpus.words] == len(words)).sum())
        return found


@dataclasses.dataclass(frozen=True)
class GrammarScorer(Symbols):
    """One DMV of any shape.

    Attributes:
        backoff: For `inspect`, the last backoff's choice and general distribution, if it had one.
    """

    kind: ClassVar[str] = "dmv"
    grammar: Grammar
    prior: Prior
    inward: bool
    backoff: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of(
        cls, model: DMV | GrammarModel, parameters: Parameters, tags: Sequence[str]
    ) -> "GrammarScorer":
        grammar = jax.jit(type(model).grammar)(model, parameters)
        base, size, backoff, node = model.base, len(tags), None, grammar.child
        while isinstance(node, smoothing.Backoff):
            backoff = (node.choice, node.general) if node.rows is None else backoff
            node = node.general
        flat = jax.jit(smoothing.flatten)(grammar.replace(word=None))
        prior = base.prior or Prior(np.zeros(size), np.zeros((size, 2, size)))
        flat, backoff = jax.device_get((flat, backoff))
        return cls(list(tags), base.lexicon or Lexicon(size), flat, prior, base.inward, backoff)

    @property
    def sketch(self) -> "GrammarScorer":
        return self

    def _smoothed(self, table: np.ndarray, heads: bool, dependents: bool) -> np.ndarray:
        """An unseen tag heads like the average tag. As a dependent it has only the floor."""
        shares, tags = np.exp(table.astype(np.float64)), len(self.tags)
        shares = np.insert(shares, tags, shares[:tags].mean(0), 0) if heads else shares
        shares = (np.insert(shares, tags, 0, -1) if dependents else shares) + PARSING_FLOOR
        return np.log(shares / shares.sum(-1, keepdims=True))

    def over(
        self, tags: Sequence[str], child_valence: int, stop_valence: int, inward: bool
    ) -> Grammar | None:
        """Its grammar over bare tags, for another run to start from. None if the shapes differ."""
        own = self.grammar
        if (own.child.shape[2], own.decision.shape[2]) != (child_valence, stop_valence):
            return None
        if child_valence > 1 and inward != self.inward:
            return None
        ids = ids_in(map(universal, tags), list(map(universal, self.tags)))
        root = self._smoothed(own.root, False, True)[ids]
        child = self._smoothed(own.child, True, True)[ids][..., ids]
        decision = self._smoothed(own.decision, True, False)[ids]
        return Grammar(log_softmax(root), log_softmax(child, -1), decision)

    def forests(self, passage: Passage, request: Request) -> Forests:
        corpus, lexicon, own = (
            passage.corpus.map_tags(str, self.tags),
            self.open_lexicon,
            self.grammar,
        )
        if corpus.lattice and (lexicon.pairs or request.k_best > 1):
            raise InputError("--joint needs a grammar over tags alone, and gives one tree.")
        grammar = Grammar(
            self._smoothed(own.root, False, True),
            self._smoothed(own.child, True, True),
            self._smoothed(own.decision, True, False),
        )
        root, arc = (
            np.pad(self.prior.root, (0, 1)),
            np.pad(self.prior.arc, [(0, 1), (0, 0), (0, 1)]),
        )
        prior, lexical = Prior(root, arc, self.prior.distance), len(own.child) > len(self.tags)
        model = DMV(prior, lexicon if lexical else None, self.inward, backend=request.backend)
        model, grammar = jax.device_put((model, grammar))
        tags, scores = corpus.lattice or (corpus.tags, None)
        symbols = lexicon.symbols(corpus) if lexical else None
        known = corpus.heads if request.known_heads else None

        def score(bucket: Bucket) -> Forest:
            batch = pad(bucket, tags=tags, tag_scores=scores, symbols=symbols, known_heads=known)
            return _grammar_forest(model, grammar, batch, request)._replace(inward=self.inward)

        return score


@dataclasses.dataclass(frozen=True)
class _Composite:
    """A scorer made of scorers. It answers questions about its grammar as the first of them."""

    kind: ClassVar[str] = "dmv"
    members: Sequence[Scorer]

    @property
    def tags(self) -> Sequence[str]:
        return self.members[0].tags

    @property
    def sketch(self) -> GrammarScorer | None:
        return sketch_of(self.members[0])

    def unseen(self, corpus: Corpus) -> collections.Counter[str]:
        return self.members[0].unseen(corpus)


def sketch_of(scorer: Scorer | None) -> GrammarScorer | None:
    """The one DMV that stands for a scorer in pictures and samples, if there is one."""
    return getattr(scorer, "sketch", None)


class Ensemble(_Composite):
    """Averages its members' posteriors. Viterbi and the likelihood use the first member alone."""

    def forests(self, passage: Passage, request: Request) -> Forests:
        each = [member.forests(passage, request) for member in self.members]

        def score(bucket: Bucket) -> Forest:
            found = [forests(bucket) for forests in each]
            return found[0]._replace(posteriors=np.mean([own.posteriors for own in found], 0))

        return score


@functools.partial(jax.jit, static_argnames="request")
def _corrected_forest(weights: Array, batch: corrector.ArcBatch, request: Request) -> Forest:
    arcs = corrector.arc_scores(weights, batch)
    arcs += 0 if batch.known_heads is None else known_head_bias(batch.known_heads)
    return _forest(Scores.from_arcs(arcs), batch.lengths, False, request)


@dataclasses.dataclass(frozen=True)
class Corrected(_Composite):
    """Rescores the posteriors of its one member with what known heads have taught."""

    weights: Float[np.ndarray, " slots"]

    def forests(self, passage: Passage, request: Request) -> Forests:
        base = self.members[0].forests(passage, dataclasses.replace(request, decoder="mbr"))
        corpus, weights = passage.corpus.map_tags(str, self.tags), jax.device_put(self.weights)
        traits, known = corrector.traits_of(corpus), corpus.heads if request.known_heads else None

        def score(bucket: Bucket) -> Forest:
            found, batch = base(bucket), vars(pad(bucket, tags=corpus.tags, known_heads=known))
            arcs = corrector.ArcBatch(
                **batch, traits=bucket.pad(traits), posteriors=found.posteriors
            )
            own = _corrected_forest(weights, arcs, request)
            return found._replace(posteriors=own.posteriors, scores=own.scores, inward=False)

        return score
