"""Turns a file into numbered lines of text: gzip, encodings, line ends and the line limit."""

import codecs
import contextlib
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from typing import Any

from gi_jax.errors import InputError

Path = str | os.PathLike[str]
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


def name_of(path: Path) -> str:
    return "standard input" if path == "-" else os.fspath(path)


@contextlib.contextmanager
def _open_bytes(path: Path) -> Iterator[Any]:
    try:
        with contextlib.ExitStack() as stack:
            raw: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            raw = raw if hasattr(raw, "peek") else io.BufferedReader(raw)
            yield gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name_of(path)}: the gzip data is damaged ({error}).") from None
    except OSError as error:
        raise InputError(f"{name_of(path)}: cannot read it: {error.strerror}.") from None


def _decoded_blocks(stream: Any, encoding: str | None) -> Iterator[str]:
    """Yields all the text before an undecodable byte, so that the caller knows its line."""
    block = stream.read(_BLOCK)
    encoding = next((name for mark, name in _MARKS if block.startswith(mark)), encoding or "utf-8")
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


def read_lines(
    path: Path, encoding: str | None = None, max_line_bytes: int = MAX_LINE_BYTES
) -> Iterator[tuple[int, str]]:
    """Yields each line with its number. Only LF, CRLF and CR end a line; Unicode breaks do not."""
    name, number, rest = name_of(path), 0, ""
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

    with _open_bytes(path) as stream:
        try:
            for block in _decoded_blocks(stream, encoding):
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


def read_fields(path: Path) -> Iterator[tuple[str, list[str]]]:
    """Yields `file:line` and the fields of each line of a small table, split at tabs or spaces.

    A line that starts with `# ` is a comment, unless the rest is one tag in upper case.
    """
    for number, line in read_lines(path):
        fields = [field.strip() for field in line.split("\t" if "\t" in line else None)]
        fields = [field for field in fields if field]
        if all(len(field) > 2 and field[0] == field[-1] == '"' for field in fields):
            fields = [field[1:-1].replace('""', '"') for field in fields]  # A spreadsheet's quotes.
        is_entry = len(fields) == 2 and fields[0] == "#" and fields[1] == fields[1].upper()
        if fields and (is_entry or not line.startswith("# ")):
            yield f"{name_of(path)}:{number}", fields
