"""A corpus as flat integer arrays, with punctuation set aside."""

import array
import dataclasses
import hashlib
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from gi_jax.corpus import trees, universal
from gi_jax.corpus.lines import Path
from gi_jax.corpus.reader import Files, Source, sentences_of
from gi_jax.corpus.sentence import BLANK, DEPREL, FORM, Sentence
from gi_jax.corpus.tag_maps import read_tag_map
from gi_jax.corpus.tags import Tagset
from gi_jax.data import columnar
from gi_jax.errors import InputError, require_choice

UNKNOWN_HEAD = -1
_COLUMNS = ("tags", "words", "heads", "relations")


def _sorted_ids(
    first_seen: dict[str, int], ids: Sequence[int]
) -> tuple[tuple[str, ...], Int[np.ndarray, " tokens"]]:
    names = sorted(first_seen)
    ranks = np.empty(len(names), np.int32)
    ranks[[first_seen[name] for name in names]] = np.arange(len(names))
    return tuple(names), ranks[np.asarray(ids, np.int32)]


def ids_in(names: Iterable[str], known: Sequence[str]) -> Int[np.ndarray, " names"]:
    """Each name's index among the known ones, or `len(known)`."""
    index = {name: position for position, name in enumerate(known)}
    return np.array([index.get(name, len(known)) for name in names], np.int32)


class TagLattice(NamedTuple):
    """Each word's likeliest tags, best first, and their log-probabilities."""

    tags: Int[np.ndarray, "tokens k"]
    scores: Float[np.ndarray, "tokens k"]


@dataclasses.dataclass(frozen=True)
class Corpus:
    """Text as flat integer arrays. `encode` makes one.

    Sentence `i` is the slice `offsets[i]:offsets[i + 1]` of `tags`, `words`, `heads` and
    `relations`. Tags and words are indices into their names. An unknown head or relation is -1.
    """

    tag_names: tuple[str, ...]
    word_names: tuple[str, ...]
    tags: Int[np.ndarray, " tokens"]
    words: Int[np.ndarray, " tokens"]
    heads: Int[np.ndarray, " tokens"]
    offsets: Int[np.ndarray, " sentences_and_one"]
    relations: Int[np.ndarray, " tokens"]
    first_untagged: str | None = None
    tagset: Tagset = Tagset()
    lattice: TagLattice | None = None

    @classmethod
    def of(
        cls,
        sentences: Iterable[Sentence],
        tagset: Tagset | None = None,
        max_length: int | None = None,
        heads: bool = False,
        keep_empty: bool = False,
    ) -> "Corpus":
        """Encodes the sentences of up to `max_length` words. Heads are read only on request."""
        tagset = tagset or Tagset()
        # With punctuation kept no sentence is empty, so `keep_empty` changes nothing.
        if isinstance(sentences, Files) and not heads and (tagset.punctuation or not keep_empty):
            found = sentences.paths and columnar.encode(sentences.paths, tagset, max_length)
            if found:
                return cls._of_kinds(found, tagset)
        tag_index: dict[str, int] = {}
        word_index: dict[str, int] = {}
        tags, words, known, offsets = (array.array("i") for _ in range(4))
        relations = array.array("b")
        offsets.append(0)
        first_untagged = None
        for sentence in sentences:
            kept = tagset.kept(sentence)
            if (max_length and len(kept) > max_length) or not (kept or keep_empty):
                continue
            labels, rows = tagset.tags(sentence), sentence.rows
            tags.extend([tag_index.setdefault(labels[i], len(tag_index)) for i in kept])
            words.extend([word_index.setdefault(rows[i][FORM], len(word_index)) for i in kept])
            if heads:
                tree = trees.restrict(sentence.heads, kept)
                known.extend([UNKNOWN_HEAD if head is None else head for head in tree])
                relations.extend([universal.relation_id(rows[i][DEPREL]) for i in kept])
            if first_untagged is None and BLANK in tag_index:
                first_untagged = sentence.place
            offsets.append(len(tags))
        if len(offsets) == 1 and not keep_empty:
            limit = f" of at most {max_length} words. Raise --max_length" if max_length else ""
            raise InputError(f"apart from punctuation, the data has no sentence{limit}.")
        tag_names, tag_ids = _sorted_ids(tag_index, tags)
        word_names, word_ids = _sorted_ids(word_index, words)
        head_ids = np.asarray(known) if heads else np.full(len(tags), UNKNOWN_HEAD, np.int32)
        labelled = np.asarray(relations) if heads else np.full(len(tags), -1, np.int8)
        columns = tag_ids, word_ids, head_ids, np.asarray(offsets), labelled
        return cls(tag_names, word_names, *columns, first_untagged, tagset)

    @classmethod
    def _of_kinds(cls, found: columnar.Encoded, tagset: Tagset) -> "Corpus":
        used = np.zeros(len(found.words), bool)
        used[found.kinds] = True
        names, ids = [], []
        for own in (found.tags, found.words):
            names.append(tuple(sorted(set(itertools.compress(own, used)))))
            ids.append(ids_in(own, names[-1])[found.kinds])
        heads, relations = (np.full(len(found.kinds), -1, kind) for kind in (np.int32, np.int8))
        offsets = np.cumsum(np.append(0, found.lengths), dtype=np.int32)
        columns = ids[0], ids[1], heads, offsets, relations
        return cls(names[0], names[1], *columns, found.first_untagged, tagset)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> Int[np.ndarray, " sentences"]:
        return np.diff(self.offsets)

    @property
    def positions(self) -> Int[np.ndarray, " tokens"]:
        """Each token's index in its sentence."""
        return np.arange(len(self.tags)) - np.repeat(self.offsets[:-1], self.lengths)

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """Cuts an array over tokens into one for each sentence."""
        return [values[start:end] for start, end in itertools.pairwise(self.offsets)]

    def select(self, chosen: Bool[np.ndarray, " sentences"]) -> "Corpus":
        tokens = np.repeat(chosen, self.lengths)
        offsets = np.concatenate([[0], np.cumsum(self.lengths[chosen])]).astype(np.int32)
        columns = {name: getattr(self, name)[tokens] for name in _COLUMNS}
        lattice = self.lattice and TagLattice(*(part[tokens] for part in self.lattice))
        return dataclasses.replace(self, offsets=offsets, lattice=lattice, **columns)

    def keep(self, tokens: Bool[np.ndarray, " tokens"]) -> "Corpus":
        """Only these words. The dependents of another move to its nearest kept ancestor."""
        counted = np.append(0, np.cumsum(tokens))
        starts = np.repeat(self.offsets[:-1], self.lengths)
        heads = self.heads.copy()
        while (lost := (heads > 0) & ~tokens[starts + heads.clip(1) - 1]).any():
            heads[lost] = self.heads[(starts + heads - 1)[lost]]
        heads = np.where(heads > 0, counted[starts + heads] - counted[starts], heads)
        columns = {name: getattr(self, name)[tokens] for name in _COLUMNS}
        columns["heads"] = heads[tokens].astype(np.int32)
        return dataclasses.replace(self, offsets=counted[self.offsets], **columns)

    def with_tags(self, names: Sequence[str], tags: Int[np.ndarray, " tokens"]) -> "Corpus":
        own = tags.astype(np.int32)
        return dataclasses.replace(self, tag_names=tuple(names), tags=own, first_untagged=None)

    def without_heads(self) -> "Corpus":
        heads, relations = np.full_like(self.heads, -1), np.full_like(self.relations, -1)
        return dataclasses.replace(self, heads=heads, relations=relations)

    def compact(self) -> "Corpus":
        """Forgets the words that no sentence has."""
        used, words = np.unique(self.words, return_inverse=True)
        names = tuple(self.word_names[word] for word in used)
        return dataclasses.replace(self, word_names=names, words=words.astype(np.int32))

    def map_tags(self, rename: Callable[[str], str], names: Sequence[str] = ()) -> "Corpus":
        """Renames the tags. Given `names`, a tag that is not among them gets the next id."""
        renamed = [rename(name) for name in self.tag_names]
        names = tuple(names or sorted(set(renamed)))
        ids = ids_in(renamed, names)
        lattice = self.lattice and self.lattice._replace(tags=ids[self.lattice.tags])
        return dataclasses.replace(self, tag_names=names, tags=ids[self.tags], lattice=lattice)

    def require_tags(self, user: str = "the method") -> None:
        if self.first_untagged:
            column = self.tagset.column
            other = "xpos" if column == "upos" else "upos"
            raise InputError(
                f"{self.first_untagged}: this sentence has no {column.upper()} tags, and "
                f"{user} needs tags. Use tagged text, --tags={other} if they are in that column, "
                "or --tagger with a model from --method=hmm."
            )

    def checksum(self) -> str:
        digest = hashlib.sha256(repr((self.tag_names, self.word_names)).encode())
        labels = [self.relations] * self.tagset.punctuation  # Only the guide learns from them.
        for values in (self.tags, self.words, self.heads, self.offsets, *labels):
            digest.update(np.ascontiguousarray(values, "<i4").data)
        return digest.hexdigest()


def concatenate(corpora: Sequence[Corpus]) -> Corpus:
    """The sentences of each in turn. The first one's words and tags keep their ids."""
    tags, words = (
        tuple(dict.fromkeys(name for own in corpora for name in getattr(own, names)))
        for names in ("tag_names", "word_names")
    )
    return Corpus(
        tags,
        words,
        np.concatenate([ids_in(own.tag_names, tags)[own.tags] for own in corpora]),
        np.concatenate([ids_in(own.word_names, words)[own.words] for own in corpora]),
        np.concatenate([own.heads for own in corpora]),
        np.cumsum(np.concatenate([[0], *(own.lengths for own in corpora)])),
        np.concatenate([own.relations for own in corpora]),
        tagset=corpora[0].tagset,
    )


def encode(
    data: Source,
    *,
    max_length: int | None = None,
    tags: str | None = "upos",
    tag_map: Path | Mapping[str, str] | None = None,
    heads: bool = False,
) -> Corpus:
    """Reads text into arrays, and sets its punctuation aside.

    Args:
        data: A path, or a list of paths, sentences, or lists of (word, tag) pairs.
        max_length: Leave out sentences with more words than this.
        tags: The tag column, `upos` or `xpos`. None takes text that has no tags, for an HMM.
        tag_map: Replace the tags through this mapping, or file of `fine<TAB>coarse` lines.
        heads: Read the data's heads and labels too.
    """
    require_choice("tag column", "upos" if tags is None else tags, ("upos", "xpos"))
    tagset = Tagset(tags or "upos", read_tag_map(tag_map))
    corpus = Corpus.of(sentences_of(data, heads, tagset.mapping), tagset, max_length, heads)
    if tags:
        corpus.require_tags()
    return corpus
