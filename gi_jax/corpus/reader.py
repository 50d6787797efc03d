"""Detects a corpus file's format and streams its sentences."""

import itertools
import logging
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from gi_jax.corpus import columns, tags, universal
from gi_jax.corpus.lines import MAX_LINE_BYTES, Path, name_of, read_lines
from gi_jax.corpus.sentence import Sentence, new_row
from gi_jax.errors import InputError, require_choice

logger = logging.getLogger(__name__)

FORMATS = ("conllu", "conllx", "malt", "wordtag", "text")
MAX_SENTENCE_WORDS = 1000
SAMPLE = os.path.join(os.path.dirname(__file__), "sample.txt")
Source = Path | Iterable[Any]

_TOKEN = re.compile(r"[\S\xa0\u202f]+")  # A no-break space joins, as in 10 000.
_TAGGED = re.compile(r".+/[^/]+")
_SPREADSHEET_ROW = re.compile(r'"?\d+"?([,;|])(?:[^,;|]*\1){6}.*|\S+([,;|])[^,;|\d]+\2"?\d+"?')


def _detect(name: str, sample: Sequence[tuple[int, str]]) -> str:
    """Chooses the format that most of the first lines fit."""
    if any(columns.DECLARATION.match(line) for _, line in sample):
        return "conllu"
    data = [(number, line) for number, line in sample if line.strip()]
    data = [(n, line) for n, line in data if line[0] != "#" and not columns.MARKUP.fullmatch(line)]
    conll = malt = tabbed = delimited = tokens = tagged = 0
    for _, line in data:
        fields = columns.split_row(line)
        has_tab = "\t" in line.strip()
        numbered = len(fields) > 6 and columns.NODE_ID.fullmatch(fields[0])
        conll += bool(numbered and (has_tab or fields[6] == "_" or fields[6].isdigit()))
        malt += columns.is_malt_row(fields)
        tabbed += has_tab
        tokens += len(fields)
        tagged += sum(bool(_TAGGED.fullmatch(token)) for token in _TOKEN.findall(line))
        delimited += bool(not has_tab and " " not in line and _SPREADSHEET_ROW.fullmatch(line))
    if 2 * delimited > len(data):
        raise InputError(
            f"{name}:{data[0][0]}: these look like columns, which need tabs between them. "
            "Save the file with tabs, or pass --format=text."
        )
    if conll and (tabbed or 2 * conll >= len(data)):
        return "conllu"
    if malt and (2 * malt > len(data) or 2 * malt >= tabbed > 0):
        return "malt"
    if 2 * tabbed > len(data) and 2 * tagged <= tokens:
        raise InputError(
            f"{name}:{data[0][0]}: these columns are not CoNLL (7 to 10) or Malt (word, tag, "
            "head). Name them in a first line, as in '# global.columns = FORM UPOS', "
            "or pass --format=text."
        )
    if not data and all(line.startswith("# ") or not line.strip() for _, line in sample):
        return "conllu"
    return "wordtag" if 2 * tagged > tokens else "text"


def _sentence_lines(
    name: str, lines: Iterable[tuple[int, str]], tagged: bool, max_words: int
) -> Iterator[Sentence]:
    for number, line in lines:
        tokens = [token.strip() for token in _TOKEN.findall(line) if token.strip()]
        tokens = tokens if len(tokens) > 1 else line.split()  # An editor changed every space.
        if len(tokens) > max_words:
            raise columns.too_long(f"{name}:{number}", max_words)
        rows = []
        for position, token in enumerate(tokens, 1):
            word, _, tag = token.rpartition("/") if tagged else (token, "", "")
            if tagged and not (word and tag):
                raise InputError(
                    f"{name}:{number}: {token!r:.40} has no tag. Write word/TAG, "
                    "or pass --format=text for text without tags."
                )
            rows.append(new_row(position, word, tags.canonical(tag)))
        if rows:
            yield Sentence(rows, (), f"{name}:{number}")


def read(
    path: Path,
    *,
    format: str | None = None,
    encoding: str | None = None,
    heads: bool = True,
    max_line_bytes: int = MAX_LINE_BYTES,
    max_sentence_words: int = MAX_SENTENCE_WORDS,
) -> Iterator[Sentence]:
    """Streams the sentences of a file, which may be gzipped. `-` is standard input.

    The call itself opens the file and reads its first sentence.

    Args:
        path: The file.
        format: `conllu`, `conllx`, `malt`, `wordtag` or `text`. Detected if not given.
        encoding: Needed unless the file is UTF-8 or has a byte-order mark.
        heads: If false, heads are blanked and never checked.
        max_line_bytes: A longer line is refused.
        max_sentence_words: A longer sentence is refused.
    """
    name = name_of(path)
    lines: Iterator[tuple[int, str]] = read_lines(path, encoding, max_line_bytes)
    if format is None:
        sample, size, seen = [], 0, 0
        for numbered in lines:
            sample.append(numbered)
            size += len(numbered[1]) + 16
            seen += bool(numbered[1].strip()) and numbered[1][0] != "#"
            if seen == 50 or size > MAX_LINE_BYTES:
                break
        format, lines = _detect(name, sample), itertools.chain(sample, lines)
    require_choice("format", format, FORMATS)
    if format in ("wordtag", "text"):
        sentences = _sentence_lines(name, lines, format == "wordtag", max_sentence_words)
    else:
        reader = columns.ColumnReader(name, format == "malt", max_sentence_words, heads)
        sentences = reader.sentences(lines)
    first = next(sentences, None)
    if first is None:
        raise InputError(f"{name}: the file is empty: it has no sentences.")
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


def sentences_of(source: Source, heads: bool = True) -> Iterator[Sentence]:
    """Sentences from a path, or from a list of paths, sentences, or lists of words or of tuples.

    A tuple is (word, tag) or (word, tag, head). Unless the source is a stream, the call itself
    checks that the files exist, and reads the first sentence.
    """
    items = [source] if isinstance(source, str | os.PathLike | Sentence) else source
    if not isinstance(items, Iterable):
        raise InputError(f"expected a path or sentences, not a {type(source).__name__}.")

    def stream() -> Iterator[Sentence]:
        for item in items:
            if isinstance(item, str | os.PathLike):
                yield from read(item, heads=heads)
            else:
                yield item if isinstance(item, Sentence) else _sentence(item, heads)

    found = stream()
    if not isinstance(items, Sequence):
        return found
    require_files(items)
    return itertools.chain(list(itertools.islice(found, 1)), found)


def sample() -> list[Sentence]:
    """Short English sentences with model-labelled tags and trees, for demos. Not a benchmark."""
    result = []
    for _, line in read_lines(SAMPLE):
        if line and not line.startswith("#"):
            words, labels, heads = zip(*(token.split("/") for token in line.split()), strict=True)
            result.append(Sentence.of(words, labels, [int(head) for head in heads]))
    return result
