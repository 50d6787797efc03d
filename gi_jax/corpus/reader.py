"""Streams the sentences of files in any format, and of lists from Python."""

import functools
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from gi_jax.corpus import (
    brackets,
    columns,
    detection,
    elan,
    flex,
    markup,
    prose,
    refusals,
    streams,
    token_lines,
    toolbox,
    universal,
)
from gi_jax.corpus.lines import MAX_LINE_BYTES, Lines, Path, lines_of, read_lines, start_of
from gi_jax.corpus.options import MAX_SENTENCE_WORDS, Options
from gi_jax.corpus.sentence import Sentence
from gi_jax.corpus.streams import Member
from gi_jax.corpus.tag_maps import read_tag_map
from gi_jax.errors import InputError, require_choice

SAMPLE = os.path.join(os.path.dirname(__file__), "sample.txt")
Source = Path | Sentence | Iterable[Any]
_PLAIN_OPTIONS = {
    "format": None,
    "encoding": None,
    "max_line_bytes": MAX_LINE_BYTES,
    "max_sentence_words": MAX_SENTENCE_WORDS,
}


class Files(Iterator[Sentence]):
    """A stream of sentences. While `paths` has any, reading those files again gives the same."""

    def __init__(
        self, sentences: Iterable[Sentence], paths: Sequence[object], **options: object
    ) -> None:
        plain = options.items() >= _PLAIN_OPTIONS.items() or not options
        own = [path for path in paths if isinstance(path, str | os.PathLike) and path != "-"]
        self.paths = (
            own if plain and len(own) == len(paths) and all(map(os.path.isfile, own)) else []
        )
        self._sentences = iter(sentences)

    def __next__(self) -> Sentence:
        self.paths = []
        return next(self._sentences)


def _read_columns(
    name: str, lines: Lines, options: Options, malt: bool = False
) -> Iterator[Sentence]:
    return columns.ColumnReader(name, options, malt).sentences(lines)


_OF_LINES: dict[str, Callable[[str, Lines, Options], Iterator[Sentence]]] = {
    "conllu": _read_columns,
    "conllx": _read_columns,
    "malt": functools.partial(_read_columns, malt=True),
    "wordtag": functools.partial(token_lines.read_sentence_lines, tagged=True),
    "text": functools.partial(token_lines.read_sentence_lines, tagged=False),
    "words": functools.partial(token_lines.read_word_lines, tagged=False),
    "tagged-words": functools.partial(token_lines.read_word_lines, tagged=True),
    "prose": prose.read_prose,
    "brackets": brackets.read_brackets,
    "toolbox": toolbox.read_toolbox,
}
_OF_XML = {"flex": flex.read_flex, "elan": elan.read_elan}
FORMATS = (*_OF_LINES, *_OF_XML)
_PLAIN = ("text", "prose", "words")


def _xml_format(member: Member) -> str | None:
    root = markup.root_of(start := start_of(member.head))
    if root == "ANNOTATION_DOCUMENT":
        return "elan"
    if root and "<interlinear-text" in start:
        return "flex"
    if root and not re.search(r"^(\d+\t[^\t]+\t|[^\s<]+\t[^\s<]+\t\d+$)", start, re.MULTILINE):
        raise refusals.other_xml(member.name, root)
    refusals.refuse_other_text(member.name, start)
    return None


def _read_member(
    member: Member, format: str | None, options: Options
) -> tuple[str, Iterator[Sentence]]:
    refusals.refuse_binary(member.name, member.head)
    if (format := format or _xml_format(member)) in _OF_XML:
        return format, _OF_XML[format](member, options)
    lines = lines_of(member, options.encoding, options.max_line_bytes)
    if format is None:
        sample, size, seen = [], 0, 0
        for numbered in lines:
            sample.append(numbered)
            size += len(numbered[1]) + 16
            seen += bool(numbered[1].strip()) and numbered[1][0] != "#"
            if seen == 100 or size > MAX_LINE_BYTES:
                break
        format, lines = detection.detect(member.name, sample), itertools.chain(sample, lines)
    return format, _OF_LINES[format](member.name, lines, options)


def _read_members(path: Path, format: str | None, options: Options) -> Iterator[Sentence]:
    first = None
    for member in streams.members(path):
        found, sentences = _read_member(member, format, options)
        first = first or (member.name, found)
        if (found in _PLAIN) != (first[1] in _PLAIN):
            raise InputError(
                f"{member.name}: it reads as {found}, and {first[0]} as {first[1]}. Unpack the "
                "archive, and name the files that hold the corpus."
            )
        yield from sentences


def read(
    path: Path,
    *,
    format: str | None = None,
    encoding: str | None = None,
    heads: bool = True,
    max_line_bytes: int = MAX_LINE_BYTES,
    max_sentence_words: int = MAX_SENTENCE_WORDS,
    tag_map: Path | Mapping[str, str] | None = None,
    text_tier: str | None = None,
    word_tier: str | None = None,
    tag_tier: str | None = None,
    gloss_tier: str | None = None,
) -> Iterator[Sentence]:
    """Streams the sentences of a file, which may be compressed or an archive.

    The call itself opens the file and reads its first sentence.

    Args:
        path: The file. `-` is standard input.
        format: One of the formats in docs/formats.md. Detected if not given.
        encoding: Needed unless the file is UTF-8 or has a byte-order mark.
        heads: If false, heads are blanked and never checked.
        max_line_bytes: A longer line is refused.
        max_sentence_words: A longer sentence is refused.
        tag_map: The universal tags of the categories in a FLEx, Toolbox or ELAN file.
        text_tier: The ELAN tier, Toolbox marker or FLEx writing system of the text.
        word_tier: The ELAN tier of its words, or the Toolbox marker of its morphemes.
        tag_tier: The tier, marker or writing system of the categories.
        gloss_tier: The same, of the glosses.
    """
    if format is not None:
        require_choice("format", format, FORMATS)
    limits, tiers = (
        (max_line_bytes, max_sentence_words),
        (text_tier, word_tier, tag_tier, gloss_tier),
    )
    sentences = _read_members(
        path, format, Options(encoding, heads, *limits, read_tag_map(tag_map), *tiers)
    )
    if (first := next(sentences, None)) is None:
        raise InputError(f"{streams.name_of(path)}: the file is empty: it has no sentences.")
    return itertools.chain([first], sentences)


def _looks_like_one_word(item: Sequence[Any]) -> bool:
    """Whether it is a (word, tag[, head]), where a sentence was expected."""
    if not (len(item) in (2, 3) and isinstance(item[0], str) and isinstance(item[1], str | None)):
        return False
    if item[1] is None or not isinstance(item[-1], str):
        return True
    is_tag = item[1].isalpha() and len(item[1]) > 1 and item[1].isupper() and not item[0].isupper()
    return len(item) == 2 and (
        is_tag if isinstance(item, tuple) else item[1] in universal.TAGS[:-1]
    )


def _sentence(item: Any, heads: bool) -> Sentence:
    item = item if isinstance(item, Sequence) or not isinstance(item, Iterable) else list(item)
    if isinstance(item, Sequence) and _looks_like_one_word(item):
        raise InputError(
            f"{item!r:.60} could be one tagged word, or a sentence with no tags. Data is a list of "
            'sentences: write [[("birds", "NOUN"), ("sing", "VERB")]], or use Sentence.of(words).'
        )
    try:
        tokens = [(token,) if isinstance(token, str) else tuple(token) for token in item]
    except TypeError:
        tokens = []
    if {len(token) for token in tokens} not in ({1}, {2}, {3}):
        raise InputError("a sentence is a list of words, or of (word, tag[, head]) tuples")
    return Sentence.of(*list(zip(*tokens, strict=True))[: 3 if heads else 2])


def require_files(paths: Sequence[Any]) -> None:
    for path in paths:
        if isinstance(path, str | os.PathLike) and path != "-" and not os.path.exists(path):
            is_text = isinstance(path, str) and not set(path) & set("./\\")
            hint = ' A sentence from Python is a list in a list: [["birds", "sing"]].' * is_text
            raise InputError(f"{path}: cannot read it: No such file or directory.{hint}")


def sentences_of(
    source: Source, heads: bool = True, tag_map: Mapping[str, str] | None = None
) -> Iterator[Sentence]:
    """Sentences from a path, or from a list of paths, sentences, or lists of words or of tuples.

    A tuple is (word, tag) or (word, tag, head). Unless the source is a stream, the call itself
    checks that the files exist, and reads the first sentence.
    """
    if isinstance(source, Files):
        return source
    items = [source] if isinstance(source, str | os.PathLike | Sentence) else source
    if not isinstance(items, Iterable):
        raise InputError(f"expected a path or sentences, not a {type(source).__name__}.")

    def stream() -> Iterator[Sentence]:
        for item in items:
            if isinstance(item, str | os.PathLike):
                yield from read(item, heads=heads, tag_map=tag_map)
            else:
                yield item if isinstance(item, Sentence) else _sentence(item, heads)

    found = stream()
    if not isinstance(items, Sequence):
        return found
    require_files(items)
    return Files(itertools.chain(list(itertools.islice(found, 1)), found), items)


def sample() -> list[Sentence]:
    """Short English sentences with model-labelled tags and trees, for demos. Not a benchmark."""
    result = []
    for _, line in read_lines(SAMPLE):
        if line and not line.startswith("#"):
            words, labels, heads = zip(*(token.split("/") for token in line.split()), strict=True)
            result.append(Sentence.of(words, labels, [int(head) for head in heads]))
    return result
