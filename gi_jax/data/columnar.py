"""Reads clean CoNLL-U by array operations. It leaves alone a file that needs any repair."""

import collections
import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np
from jaxtyping import Int

from gi_jax.corpus import streams, tags
from gi_jax.corpus.options import MAX_SENTENCE_WORDS
from gi_jax.corpus.sentence import BLANK, UPOS, XPOS, Sentence

_BLOCK, _LONGEST_LINE = 1 << 19, 16_000
_SUSPECT = (b"\0", b"\r", b"global.columns")
_OTHER_NODE = re.compile(rb"[1-9][0-9]{0,3}(-|\.)[1-9][0-9]{0,3}")
_TAB, _NEWLINE, _SPACE = b"\t\n "
Ids = Int[np.ndarray, " ids"]


class _Unclean(Exception):
    pass


def _require(condition: object) -> None:
    if not condition:
        raise _Unclean


class Encoded(NamedTuple):
    """Each token is of a kind, which has a word and a tag."""

    kinds: Ids
    lengths: Ids
    words: Sequence[str]
    tags: Sequence[str]
    first_untagged: str | None


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """Whole sentences, each with a blank line after it."""
    rest = b""
    while more := stream.read(_BLOCK):
        whole, divider, rest = (rest + more).rpartition(b"\n\n")
        _require(len(rest) < _BLOCK)
        yield whole + divider
    _require(not rest.rstrip(b"\n").rpartition(b"\n")[2].startswith(b"#"))
    yield rest + b"\n\n"


def _word_lines(block: bytes) -> tuple[list[bytes], Ids, Ids]:
    """Each word's columns from FORM to XPOS, its position from 1, and its line from 0."""
    _require(not any(mark in block for mark in _SUSPECT))
    _require(block.isascii() or tags.without_marks(text := block.decode()) == text)
    data = np.frombuffer(block, np.uint8)
    breaks = np.flatnonzero(data <= _NEWLINE)
    last = np.flatnonzero(data[breaks] == _NEWLINE)
    ends = breaks[last]
    starts = np.append(0, ends + 1)[:-1]
    blank = starts == ends
    _require((ends - starts).max(initial=0) < _LONGEST_LINE)
    _require(np.diff(np.flatnonzero(blank), prepend=0).max(initial=0) <= MAX_SENTENCE_WORDS)
    lines = np.flatnonzero(~blank & (data[starts] != ord("#")))
    _require((np.diff(last, prepend=-1)[lines] == 10).all())
    tabs, starts = breaks[last[lines, None] + np.arange(-9, 0)], starts[lines]
    _require(
        (data[tabs] == _TAB).all() and (np.minimum(data[tabs - 1], data[tabs + 1]) > _SPACE).all()
    )
    sizes, positions = tabs[:, 0] - starts, np.zeros(len(lines), int)
    is_word = sizes <= 3
    for place in range(3):
        digits = data[starts + place] - np.uint8(ord("0"))
        positions = np.where(place < sizes, 10 * positions + digits, positions)
        is_word &= (place >= sizes) | (digits <= 9)
    others = zip(starts[~is_word].tolist(), tabs[~is_word, 0].tolist(), strict=True)
    _require(all(_OTHER_NODE.fullmatch(block, *span) for span in others))
    lines, positions, tabs = lines[is_word], positions[is_word], tabs[is_word]
    opens = np.diff(np.cumsum(blank)[lines], prepend=-1) > 0
    _require((positions == np.where(opens, 1, np.roll(positions, 1) + 1)).all())
    spans = zip(tabs[:, 0].tolist(), tabs[:, XPOS].tolist(), strict=True)
    return [block[start:end] for start, end in spans], positions, lines


class _Kinds:
    """Numbers the distinct rows, so that the tagset is asked about each only once."""

    def __init__(self, tagset: tags.Tagset) -> None:
        self.tagset, self.kept, self.untagged = tagset, np.zeros(0, bool), np.zeros(0, bool)
        self.index: dict[bytes, int] = collections.defaultdict(itertools.count().__next__)
        self.words: list[str] = []
        self.tags: list[str] = []

    def of(self, keys: Sequence[bytes]) -> Ids:
        ids = np.fromiter(map(self.index.__getitem__, keys), np.int32, len(keys))
        added = [*itertools.islice(reversed(self.index), len(self.index) - len(self.words))]
        new = Sentence([key.decode().split("\t") for key in reversed(added)])
        for row in new.rows:
            _require(tags.canonical(row[UPOS]) == row[UPOS])
            _require(self.tagset.column == "upos" or row[XPOS] != BLANK)
        self.words += new.words
        self.tags += (labels := self.tagset.tags(new))
        self.kept = np.append(self.kept, np.isin(np.arange(len(new)), self.tagset.kept(new)))
        self.untagged = np.append(self.untagged, np.array([t == BLANK for t in labels], bool))
        return ids


def _encode(paths: Sequence[streams.Path], tagset: tags.Tagset, limit: float) -> Encoded:
    kinds, found, sizes, first_untagged = _Kinds(tagset), [], [], None
    for path in paths:
        with contextlib.closing(streams.members(path)) as members:
            member, line, words = next(members), 1, 0
            _require(member.name == streams.name_of(path))
            for block in _blocks(member.stream):
                keys, positions, lines = _word_lines(block)
                ids, owners = kinds.of(keys), np.cumsum(positions == 1) - 1
                lengths = np.bincount(owners[kinds.kept[ids]])
                kept = kinds.kept[ids]
                kept[kept] = lengths[owners[kept]] <= limit
                found.append(ids[kept])
                sizes.append(lengths[(lengths > 0) & (lengths <= limit)].astype(np.int32))
                if not first_untagged and len(at := np.flatnonzero(kept & kinds.untagged[ids])):
                    first_untagged = f"{member.name}:{line + lines[at[0] + 1 - positions[at[0]]]}"
                line, words = line + block.count(b"\n"), words + len(keys)
            _require(words)
    _require(sum(map(len, found)))
    columns = np.concatenate(found), np.concatenate(sizes)
    return Encoded(*columns, kinds.words, kinds.tags, first_untagged)


def encode(
    paths: Sequence[streams.Path], tagset: tags.Tagset, max_length: int | None
) -> Encoded | None:
    """The sentences that have from 1 to `max_length` words, or None unless every file is clean."""
    try:
        return _encode(paths, tagset, max_length or np.inf)
    except (_Unclean, UnicodeDecodeError):
        return None
