"""Turns bytes into numbered lines of text: encodings, line ends and the line limit."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

from gi_jax.corpus.streams import Member, members
from gi_jax.corpus.streams import Path as Path
from gi_jax.corpus.streams import name_of as name_of
from gi_jax.errors import InputError

Lines = Iterator[tuple[int, str]]
MAX_LINE_BYTES = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BLOCK = 1 << 16
_SURROGATE = re.compile("[\ud800-\udfff]")


def _encoding(head: bytes, given: str | None) -> str:
    return next((name for mark, name in _MARKS if head.startswith(mark)), given or "utf-8")


def start_of(head: bytes) -> str:
    """A file's first bytes as text, good enough to tell its kind by."""
    return (
        head.decode(_encoding(head, None), "replace")
        .lstrip("\ufeff")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
    )


def _decoded_blocks(stream: IO[bytes], encoding: str | None) -> Iterator[str]:
    """Yields all the text before an undecodable byte, so that the caller knows its line."""
    block = stream.read(_BLOCK)
    encoding = _encoding(block, encoding)
    try:
        "".encode(encoding)
        decoder = codecs.getincrementaldecoder(encoding)()
    except (LookupError, ValueError):
        raise InputError(f"unknown --encoding={encoding}. Try latin-1 or cp1252.") from None
    while True:
        state = decoder.getstate()
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError:
            decoder.setstate(state)
            for position in range(len(block)):
                yield decoder.decode(block[position : position + 1])
            raise
        if encoding[:3] != "utf" and _SURROGATE.search(text):
            raise UnicodeError
        yield text
        if not block:
            return
        block = stream.read(_BLOCK)


def lines_of(
    member: Member, encoding: str | None = None, max_line_bytes: int = MAX_LINE_BYTES
) -> Lines:
    """Yields each line with its number. Only LF, CRLF and CR end a line; Unicode breaks do not."""
    name, number, rest = member.name, 0, ""
    newlines = io.IncrementalNewlineDecoder(None, translate=True)

    def check(line: str, line_number: int) -> None:
        if 4 * len(line) > max_line_bytes and len(line.encode()) > max_line_bytes:
            raise InputError(
                f"{name}:{line_number}: the line is longer than {max_line_bytes} bytes. "
                "Split it, or raise --max_line_bytes."
            )
        if "\0" in line:
            raise InputError(
                f"{name}:{line_number}: the line has a NUL byte, so this is not a text file. "
                "If it is UTF-16, pass --encoding=utf-16-le or --encoding=utf-16-be."
            )

    try:
        for block in _decoded_blocks(member.stream, encoding):
            text = rest + newlines.decode(block)
            *lines, rest = text.split("\n")
            suspect = 4 * len(text) > max_line_bytes or "\0" in text or "\ufeff" in text
            for line in lines:
                number += 1
                if suspect:
                    check(line, number)
                    line = line.lstrip("\ufeff")  # Joined files have a mark at each seam.
                yield number, line
            check(rest, number + 1)
    except UnicodeError:
        line_number = number + 1 + len(newlines.decode("", final=True))
        raise InputError(
            f"{name}:{line_number}: the text is not valid {encoding or 'UTF-8'}. "
            "Save it as UTF-8, or name the data's encoding, as in --encoding=latin-1."
        ) from None
    if rest := rest.lstrip("\ufeff").removesuffix("\x1a"):
        yield number + 1, rest


def read_lines(path: Path) -> Lines:
    return (numbered for member in members(path) for numbered in lines_of(member))
