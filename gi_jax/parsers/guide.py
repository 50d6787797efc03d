"""The guide's scorer of arcs, and its labeller."""

import collections
import dataclasses
import functools
import zlib
from collections.abc import Iterable, Sequence
from typing import ClassVar

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from gi_jax import charts
from gi_jax.charts import backend as backends
from gi_jax.corpus.universal import RELATIONS, TAGS
from gi_jax.data.buckets import Bucket
from gi_jax.data.corpora import Corpus, ids_in
from gi_jax.data.packing import pack_all
from gi_jax.models.guide import reading
from gi_jax.models.guide.networks import ParserNetwork, label_scores
from gi_jax.models.guide.spelling import lexical_keys
from gi_jax.models.priors import Prior
from gi_jax.parsers.crossing import with_known_heads
from gi_jax.parsers.grammars import GrammarScorer
from gi_jax.parsers.guide_tagger import Member, Read
from gi_jax.parsers.parts import Forest, Forests, Passage, Request

_ROOT, _PUNCT = RELATIONS.index("root"), RELATIONS.index("punct")
# Universal Dependencies makes the first word the head of these.
_HEAD_FIRST = np.isin(RELATIONS, ("appos", "conj", "fixed", "flat", "goeswith"))
# A tree with no crossing arcs weighs 1 + exp(this) times more, which no score of arcs can say.
PROJECTIVE_BONUS, _LONGEST_PROJECTIVE = 5.0, 128
_DISTANCE_COST = 0.25  # In a new language the networks guess long arcs a little too often.


@functools.partial(jax.jit, static_argnames="backend")
def _sums(arcs: Array, lengths: Array, backend: str) -> tuple[Array, Array]:
    """log Z of the arc scores, and the posteriors once projective trees have their bonus."""
    total = functools.partial(charts.spanning_log_partition, backend=backend)
    totals, posteriors = backends.total_and_gradient(total)(arcs, lengths)
    if arcs.shape[-1] > _LONGEST_PROJECTIVE:
        return totals, posteriors

    def projective(own: Array, lengths: Array) -> Array:
        return charts.log_partition(charts.Scores.from_arcs(own), lengths, backend=backend)

    part, within = backends.total_and_gradient(projective)(arcs, lengths)
    share = jax.nn.sigmoid(PROJECTIVE_BONUS + part - totals)[:, None, None]
    return totals, posteriors + jax.numpy.nan_to_num(share) * (within - posteriors)


def mark_of(words: Iterable[str]) -> int:
    return zlib.crc32("\t".join(words).encode(errors="replace"))


@dataclasses.dataclass(frozen=True)
class GuideScorer:
    """Averages its networks' scores of every arc.

    Attributes:
        temperature: Divides the scores, so that posteriors are as sure as they are right.
        keys: The words and affixes that the user's trees have taught, for the networks' lexicons.
        prior: The user's rules and helpers, over all the universal tags.
        sketch: A DMV that sums up the guide's trees for the training text.
        learned: The `mark_of` each sentence whose whole tree it was taught.
    """

    kind: ClassVar[str] = "guide"
    members: Sequence[Member]
    temperature: float
    keys: Sequence[str] = ()
    prior: Prior | None = None
    sketch: GrammarScorer | None = None
    learned: Sequence[int] = ()
    tags = TAGS

    def unseen(self, corpus: Corpus) -> collections.Counter[str]:
        return collections.Counter()

    def inputs(self, read: Read) -> reading.Inputs:
        inputs, corpus = reading.parser_inputs(read.text, read.all_tags, read.vectors), read.corpus
        if not self.keys:
            return inputs
        keys = [key for word in corpus.word_names for key in lexical_keys(word)]
        entries = ids_in(keys, self.keys).reshape(len(corpus.word_names), -1)
        return inputs._replace(entries=entries[corpus.words])

    def run(self, read: Read) -> tuple[dict[int, np.ndarray], np.ndarray]:
        """Each sentence's arc scores, and each word's roles by member."""
        corpus, inputs, arcs = read.corpus, self.inputs(read), {}
        shape = len(corpus.words) + 1, len(self.members), 2, ParserNetwork.width
        roles, words = np.zeros(shape, np.float32), len(corpus.words)
        networks = [reading.forward(ParserNetwork(), own, words) for _, own in self.members]
        for packing in pack_all(corpus.offsets, reading.BATCH_WORDS):
            rows, total = inputs.rows(packing), np.zeros(())
            for index, (share, _) in enumerate(self.members):
                found = networks[index](rows)
                total = total + share / self.temperature * np.asarray(found.arcs)
                roles[packing.tokens, index] = found.roles
            sentences, cells = np.unique(packing.sentences, return_index=True)
            for sentence, cell in zip(
                sentences[sentences >= 0], cells[sentences >= 0], strict=True
            ):
                row, start = divmod(cell, packing.tokens.shape[1])
                own = slice(start, start + corpus.offsets[sentence + 1] - corpus.offsets[sentence])
                arcs[sentence] = total[row, own, own].astype(np.float32)
        return arcs, roles

    def forests(self, passage: Passage, request: Request) -> Forests:
        assert isinstance(passage, Read)
        corpus, (by_sentence, roles) = passage.corpus, self.run(passage)

        def score(bucket: Bucket) -> Forest:
            arcs = np.zeros((len(bucket.lengths), bucket.width, bucket.width))
            for own, sentence, n in zip(arcs, bucket.sentences, bucket.lengths, strict=True):
                own[:n, :n] = by_sentence.get(sentence, 0)
            if not self.keys:  # No trees have taught it this language's distances.
                distances = abs(np.arange(bucket.width)[:, None] - np.arange(bucket.width))
                arcs -= _DISTANCE_COST * np.log(np.maximum(distances, 1))
            if self.prior:
                arcs += self.prior.by_position(bucket.pad(corpus.tags))
            if request.known_heads:
                arcs = with_known_heads(arcs, bucket.pad(corpus.heads, -1))
            totals, posteriors = map(np.asarray, _sums(arcs, bucket.lengths, request.backend))
            arcs[:, :, 0] -= totals[:, None]
            return Forest(posteriors, totals, arcs, roles=bucket.pad(roles))

        return score


@dataclasses.dataclass(frozen=True)
class GuideLabeller:
    """Labels arcs from the roles that the scorer's networks gave to their words."""

    members: Sequence[Member]

    def labels(
        self, roles: Float[np.ndarray, "n ..."], heads: Int[np.ndarray, " n"], tags: Sequence[str]
    ) -> list[str]:
        own = np.arange(len(heads))
        rows = np.where(heads > 0, heads - 1, own)
        scores = np.zeros((len(heads), len(RELATIONS)))
        for index, (share, weights) in enumerate(self.members):
            scores += share * label_scores(
                weights, roles[rows, index, 0], roles[:, index, 1], rows - own
            )
        scores[:, [_ROOT, _PUNCT]] = -np.inf
        scores[np.ix_(rows > own, _HEAD_FIRST)] = -np.inf
        best = np.where(np.array(tags) == "PUNCT", _PUNCT, scores.argmax(1))
        return [RELATIONS[label] for label in np.where(heads == 0, _ROOT, best)]
