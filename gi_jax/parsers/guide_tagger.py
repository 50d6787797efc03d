"""The guide's tagger. It keeps the text's own tags, and guesses the rest."""

import dataclasses
import functools
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from jaxtyping import Float

from gi_jax.corpus.categories import universal_tag
from gi_jax.corpus.universal import TAGS
from gi_jax.data.corpora import Corpus, concatenate, ids_in
from gi_jax.models.guide import reading
from gi_jax.models.guide.networks import Weights
from gi_jax.models.guide.spelling import fold
from gi_jax.models.guide.statistics import Tags, Text, sums
from gi_jax.parsers.parts import Passage, Tagger

GIVEN, UNTAGGED, _LEAST_TAGS = (*TAGS, "_"), len(TAGS), 150
_LATER_TAG, _POOLING = 0.3, 0.7


class Member(NamedTuple):
    """One network's weights, and its share of the vote."""

    share: float
    weights: Weights


class Context(NamedTuple):
    """Text that the model learned from, so that one new sentence has statistics to be read by.

    Its corpus has the tags that the user gave, and `tags` has the tagger's for every word.
    """

    corpus: Corpus
    tags: Tags

    def beyond(self, corpus: Corpus) -> "Context":
        """Without the sentences that a corpus repeats, which would otherwise count twice."""
        words = ids_in(self.corpus.word_names, corpus.word_names)[self.corpus.words]
        there = {own.tobytes(): i for i, own in enumerate(corpus.split(corpus.words))}
        untagged = [(own == UNTAGGED).sum() for own in corpus.split(corpus.tags)]
        pairs = zip(self.corpus.split(words), self.corpus.split(self.corpus.tags), strict=True)
        new = np.array(
            [
                (index := there.get(own.tobytes())) is None
                or (tags == UNTAGGED).sum() < untagged[index]
                for own, tags in pairs
            ]
        )
        return Context(self.corpus.select(new), self.tags[np.repeat(new, self.corpus.lengths)])


@dataclasses.dataclass(frozen=True)
class Read(Passage):
    """A passage with what the guide's parser reads. `text` and `all_tags` add the context."""

    text: Text = dataclasses.field(kw_only=True)
    all_tags: Tags = dataclasses.field(kw_only=True)
    vectors: reading.Vectors = None


def over_universal_tags(corpus: Corpus) -> Corpus:
    """A tag that has no universal name counts as no tag."""
    return corpus.map_tags(lambda tag: universal_tag(tag) or "_", GIVEN)


def _normal(word: str) -> str:
    return unicodedata.normalize("NFC", word)


def _pooled(text: Text, tags: Tags, known: reading.Knowledge) -> Tags:
    """Moves the guesses for an unlisted word toward their mean: errors vary more than tags do."""
    by_type = sums(text.types, tags, len(known.listed))[text.types]
    unknown = known.listed.sum(1)[text.types, None] + known.given.sum(1, keepdims=True) == 0
    return tags + np.float32(_POOLING) * unknown * (by_type / by_type.sum(1, keepdims=True) - tags)


@dataclasses.dataclass(frozen=True)
class GuideTagger:
    """Attributes: `entries` is the word list, and `first` a tagger whose tags count as given."""

    kind: ClassVar[str] = "guide"
    members: Sequence[Member]
    entries: Mapping[str, Sequence[str]] = dataclasses.field(default_factory=dict)
    context: Context | None = None
    first: Tagger | None = None
    encode: Callable[[Corpus], reading.Vectors] | None = None
    names = TAGS

    def after(self, other: Tagger) -> Tagger:
        return dataclasses.replace(self, first=other)

    @functools.cached_property
    def _listed(self) -> Float[np.ndarray, "entries 17"]:
        """1 for a word's first tag, which is taken for its commonest, and less for its others."""
        shares = (dict.fromkeys(tags, _LATER_TAG) | {tags[0]: 1} for tags in self.entries.values())
        rows = [[own.get(tag, 0) for tag in TAGS] for own in shares]
        return np.array(rows, np.float32).reshape(-1, len(TAGS))

    def _bias(self, text: Text, size: int) -> Float[np.ndarray, "tokens 17"]:
        """The list binds a word as it is spelled, and in any case at the start of a sentence."""
        corpus, found = text.corpus, []
        for spell in (_normal, fold):
            keys = list(dict.fromkeys(map(spell, self.entries)))
            table = sums(ids_in(map(spell, self.entries), keys), self._listed, len(keys) + 1)
            found.append(table[ids_in(map(spell, corpus.word_names), keys)[corpus.words[:size]]])
        words = np.cumsum(~text.spellings.is_mark[corpus.words])
        earlier = np.repeat(np.append(0, words)[corpus.offsets[:-1]], corpus.lengths)
        allowed = np.where((words - earlier == 1)[:size, None], found[1], found[0])
        with np.errstate(divide="ignore"):
            return np.log(allowed + ~allowed.any(1, keepdims=True), dtype=np.float32)

    def given(self, corpus: Corpus) -> Corpus:
        corpus = over_universal_tags(corpus)
        if self.first:
            words = ~Text(corpus).spellings.is_mark[corpus.words]
            tags, found = corpus.tags.copy(), self.first.tag(corpus.keep(words)).corpus
            tags[words] = np.where(
                tags[words] == UNTAGGED, over_universal_tags(found).tags, tags[words]
            )
            corpus = corpus.with_tags(GIVEN, tags)
        return corpus

    def prepare(self, corpus: Corpus) -> tuple[Text, Tags, reading.Knowledge]:
        """The text with its context, the context's tags, and all that is known of the words."""
        context = self.context and self.context.beyond(corpus)
        whole = concatenate([corpus, context.corpus]) if context else corpus
        # Listed words that the text lacks still show what their affixes mean.
        text = Text(dataclasses.replace(whole, word_names=(*whole.word_names, *self.entries)))
        types = text.spellings.types[len(whole.word_names) :]
        listed = np.sign(sums(types, self._listed, len(text.spellings.suffixes)))
        settled = (
            context.tags.astype(np.float32) if context else np.zeros((0, len(TAGS)), np.float32)
        )
        bias = self._bias(text, len(corpus.tags)) if self.entries else 0.0
        return text, settled, reading.Knowledge(reading.one_hot(whole.tags), listed, bias)

    def tag(self, corpus: Corpus) -> Read:
        return self.read(corpus, self.encode(corpus) if self.encode else None)

    def read(self, corpus: Corpus, vectors: reading.Vectors) -> Read:
        guessed, corpus = over_universal_tags(corpus).tags == UNTAGGED, self.given(corpus)
        text, settled, known = self.prepare(corpus)
        tags = known.given[: len(guessed)]
        if (corpus.tags == UNTAGGED).any():
            guess = functools.partial(reading.guess_tags, text=text, known=known, vectors=vectors)
            tags = np.sum([share * guess(own, settled=settled) for share, own in self.members], 0)
            tags = _pooled(text, np.vstack([tags, settled]), known)[: len(tags)]
        tagged = corpus.with_tags(TAGS, tags.argmax(1))
        return Read(tagged, tags, guessed, vectors, text=text, all_tags=np.vstack([tags, settled]))


def can_teach_tags(corpus: Corpus) -> bool:
    """Whether there are enough tags to learn from, and words that need them."""
    tags = over_universal_tags(corpus).tags
    given, words = (~np.isin(tags, (UNTAGGED, TAGS.index("PUNCT")))).sum(), len(tags)
    return bool(given >= _LEAST_TAGS and (tags == UNTAGGED).sum() > 0.05 * words)
