"""A parser as typed parts, and the one way that sentences pass through them."""

import collections
import dataclasses
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gi_jax.corpus import tags as tagsets
from gi_jax.corpus.sentence import Sentence
from gi_jax.data.corpora import Corpus
from gi_jax.evaluation.weights import weights_by_context
from gi_jax.models.helpers import Helper
from gi_jax.parsers.decoding import Decoded, Decoder
from gi_jax.parsers.parts import Labeller, Passage, Request, Scorer, Tagger

logger = logging.getLogger(__name__)

_CHUNK_CELLS = 1 << 20


class MixtureWeights(NamedTuple):
    """Log-weights on helpers, for each table, by [coarse tag, ..., helper]."""

    helpers: Sequence[str]
    tags: Sequence[str]
    tables: Mapping[str, np.ndarray]

    @classmethod
    def of(cls, aligned: Sequence[Helper], weights: object) -> "MixtureWeights":
        tables = {name: np.asarray(own) for name, own in vars(weights).items() if own is not None}
        return cls([helper.name for helper in aligned], list(aligned[0].tags), tables)

    def by_context(self) -> dict[str, list[float]]:
        return weights_by_context(self.tags, self.tables)


class Analysis(NamedTuple):
    """What the parts made of one sentence. The rest is about the words at the `kept` indices.

    Attributes:
        guesses: The probability of each tag that a tagger chose, and None for the text's own.
    """

    sentence: Sentence
    kept: list[int]
    tags: list[str]
    guesses: list[float | None]
    decoded: Decoded


def chunks(sentences: Iterable[Sentence], size: int = _CHUNK_CELLS) -> Iterator[list[Sentence]]:
    """Cuts a stream into lists of bounded size. Only the words decide where, within reason."""
    chunk, cells, characters = [], 0, 0
    for sentence in sentences:
        chunk.append(sentence)
        characters += sum(len(line) for _, line in sentence.extras)
        characters += sum(len("".join(row)) for row in sentence.rows)
        cells += len(sentence) * (len(sentence) + 10)
        if cells >= size or characters >= 64 * size:
            yield chunk
            chunk, cells, characters = [], 0, 0
    if chunk:
        yield chunk


@dataclasses.dataclass(frozen=True)
class Parser:
    """With no scorer, it only tags.

    Attributes:
        tagset: Which tags and words the parts see.
        lattice_tags: If not 0, the scorer chooses among this many of the tagger's tags.
        counts: A supervised grammar's counts, which let it serve as a helper.
        mixture: The weights that it gave to its helpers, for `inspect` and pictures.
    """

    tagset: tagsets.Tagset
    tagger: Tagger | None = None
    scorer: Scorer | None = None
    decoder: Decoder = Decoder()
    labeller: Labeller | None = None
    lattice_tags: int = 0
    counts: Helper | None = None
    mixture: MixtureWeights | None = None

    def read(self, corpus: Corpus) -> Passage:
        """Tags a corpus, if there is a tagger."""
        if not self.tagger:
            corpus.require_tags("the model")
            return Passage(corpus)
        passage = self.tagger.tag(corpus)
        return passage.with_lattice(self.lattice_tags) if self.lattice_tags else passage

    def as_scored(self, passage: Passage) -> Passage:
        """A tag may go by its version 1 name in the model and its version 2 name in the text."""
        known = self.scorer.tags if self.scorer else ()
        spelling = {tagsets.universal(tag): tag for tag in known} | {tag: tag for tag in known}
        mapped = map(self.tagset.rename if self.tagger else str, passage.corpus.tag_names)
        names = tuple(
            spelling.get(tag) or spelling.get(tagsets.universal(tag), tag) for tag in mapped
        )
        corpus = dataclasses.replace(passage.corpus, tag_names=names)
        return dataclasses.replace(passage, corpus=corpus)

    def analyse(self, sentences: Iterable[Sentence], request: Request | None) -> Iterator[Analysis]:
        """Streams each sentence's analysis. With no request, it has no trees."""
        unseen: collections.Counter[str] = collections.Counter()
        heads = bool(request and request.known_heads)
        for chunk in chunks(sentences):
            passage = self.read(Corpus.of(chunk, self.tagset, heads=heads, keep_empty=True))
            results = [Decoded()] * len(chunk)
            if self.scorer and request:
                scored = self.as_scored(passage)
                unseen += self.scorer.unseen(scored.corpus)
                results = self.decoder.decode(self.scorer, scored, request)
            yield from self._by_sentence(chunk, passage, results)
        rare = unseen.pop("", 0)
        if unseen:
            logger.warning(
                "%d words have tags that the model never saw (%s). They get a smoothed parse.",
                *(unseen.total(), tagsets.listed(unseen)),
            )
        if rare:
            logger.warning("%d words are rare or unseen, and are parsed by their tags.", rare)

    def _by_sentence(
        self, chunk: Sequence[Sentence], passage: Passage, results: Sequence[Decoded]
    ) -> Iterator[Analysis]:
        corpus = passage.corpus
        for sentence, start, found in zip(chunk, corpus.offsets, results, strict=False):
            kept = self.tagset.kept(sentence)
            tokens = start + np.arange(len(kept))
            tags = corpus.tags[tokens]
            guesses: list[float | None] = [None] * len(kept)
            if corpus.lattice and found.choices is not None:
                tags = corpus.lattice.tags[tokens, found.choices]
            if passage.tags is not None and passage.guessed is not None:
                chances: np.ndarray = passage.tags[tokens, tags].astype(object)
                chances[~passage.guessed[tokens]] = None
                guesses = chances.tolist()
            yield Analysis(sentence, kept, [corpus.tag_names[tag] for tag in tags], guesses, found)
