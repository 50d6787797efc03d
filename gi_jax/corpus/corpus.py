"""A corpus as flat integer arrays, with punctuation set aside."""

import array
import dataclasses
import hashlib
import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from jaxtyping import Bool, Int

from gi_jax.corpus import trees
from gi_jax.corpus.sentence import BLANK, FORM, Sentence
from gi_jax.corpus.tags import Tagset
from gi_jax.errors import InputError

UNKNOWN_HEAD = -1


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


@dataclasses.dataclass(frozen=True)
class Corpus:
    """Sentence `i` is the slice `offsets[i]:offsets[i + 1]` of `tags`, `words` and `heads`."""

    tag_names: tuple[str, ...]
    word_names: tuple[str, ...]
    tags: Int[np.ndarray, " tokens"]
    words: Int[np.ndarray, " tokens"]
    heads: Int[np.ndarray, " tokens"]
    offsets: Int[np.ndarray, " sentences_and_one"]
    first_untagged: str | None = None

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
        tag_index: dict[str, int] = {}
        word_index: dict[str, int] = {}
        tags, words, known, offsets = (array.array("i") for _ in range(4))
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
            if first_untagged is None and BLANK in tag_index:
                first_untagged = sentence.place
            offsets.append(len(tags))
        if len(offsets) == 1 and not keep_empty:
            limit = f" of at most {max_length} words. Raise --max_length" if max_length else ""
            raise InputError(f"apart from punctuation, the data has no sentence{limit}.")
        tag_names, tag_ids = _sorted_ids(tag_index, tags)
        word_names, word_ids = _sorted_ids(word_index, words)
        head_ids = np.asarray(known) if heads else np.full(len(tags), UNKNOWN_HEAD, np.int32)
        bounds = np.asarray(offsets)
        return cls(tag_names, word_names, tag_ids, word_ids, head_ids, bounds, first_untagged)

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
        columns = {name: getattr(self, name)[tokens] for name in ("tags", "words", "heads")}
        return dataclasses.replace(self, offsets=offsets, **columns)

    def map_tags(self, rename: Callable[[str], str], names: Sequence[str] = ()) -> "Corpus":
        """Renames the tags. Given `names`, a tag that is not among them gets the next id."""
        renamed = [rename(name) for name in self.tag_names]
        names = tuple(names or sorted(set(renamed)))
        return dataclasses.replace(self, tag_names=names, tags=ids_in(renamed, names)[self.tags])

    def require_tags(self, column: str, user: str = "the method") -> None:
        if self.first_untagged:
            other = "xpos" if column == "upos" else "upos"
            raise InputError(
                f"{self.first_untagged}: this sentence has no {column.upper()} tags, and "
                f"{user} needs tags. Use tagged text, --tags={other} if they are in that column, "
                "or --tagger with a model from --method=hmm."
            )

    def checksum(self) -> str:
        digest = hashlib.sha256(repr((self.tag_names, self.word_names)).encode())
        for values in (self.tags, self.words, self.heads, self.offsets):
            digest.update(np.ascontiguousarray(values, "<i4").data)
        return digest.hexdigest()
