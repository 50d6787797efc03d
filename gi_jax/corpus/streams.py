"""Opens a file as streams of bytes: decompressed, and one for each member of an archive.

Nothing is unpacked to disk, and a file that expands past the limits is refused as it is read.
"""

import bz2
import contextlib
import gzip
import io
import logging
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from typing import IO, NamedTuple, cast

from gi_jax.errors import InputError

logger = logging.getLogger(__name__)

Path = str | os.PathLike[str]
HEAD_BYTES = 1 << 16
MOST_LAYERS, MOST_MEMBERS, MOST_EXPANSION, FREE_BYTES = 3, 10_000, 400, 8 << 20
_DAMAGE = (
    gzip.BadGzipFile,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
)
_COMPRESSED: dict[bytes, tuple[str, Callable]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
}
_NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.[^/.]|(readme|licen[cs]e|copying|contributing|changelog)[^/]*$|thumbs\.db$"
    r"|stats\.xml$)|\.(md|log|pfsx|typ|lng|prj|wav|mp[34])$",
    re.IGNORECASE,
)
_OFFICE = {"word/": "a Word document", "xl/": "an Excel workbook", "ppt/": "a presentation"}
_OFFICE |= {"content.xml": "an OpenDocument file", "META-INF/container.xml": "an EPUB book"}


def name_of(path: Path) -> str:
    return "standard input" if path == "-" else os.fspath(path)


class Member(NamedTuple):
    """`head` is the start of what `stream` will give."""

    name: str
    head: bytes
    stream: IO[bytes]


class _Layer(io.RawIOBase):
    """Looks ahead in a stream, counts what it gives, and names the file when it fails."""

    def __init__(
        self, name: str, kind: str, inner: IO[bytes], check: Callable[[int], None]
    ) -> None:
        self.label, self.kind, self.inner, self.check = name, kind, inner, check
        self.count = 0
        self.head = self.ahead = self._take(HEAD_BYTES)

    def _take(self, size: int) -> bytes:
        with _failing_plainly(self.label, self.kind):
            block = self.inner.read(size)
        self.count += len(block)
        self.check(self.count)
        return block

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        size = HEAD_BYTES if size < 0 else size
        block, self.ahead = self.ahead[:size], self.ahead[size:]
        return block + self._take(size - len(block)) if len(block) < size else block


@contextlib.contextmanager
def _failing_plainly(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, OSError, ValueError, RuntimeError, OverflowError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{name}: cannot read it: {error.strerror}.") from None
        cause = " ".join(str(error).split())
        raise InputError(f"{name}: the {kind} data is damaged ({cause}). Get it again.") from None


def _zip_members(name: str, file: IO[bytes] | None) -> Iterator[tuple[str, IO[bytes]]]:
    if file is None or not file.seekable():
        raise InputError(f"{name}: a zip archive must be a file of its own. Unpack it first.")
    with zipfile.ZipFile(file) as archive:
        for start, kind in _OFFICE.items():
            if any(own.startswith(start) for own in archive.namelist()):
                raise InputError(
                    f"{name}: this is {kind}. Save it as plain text (a table as CSV), in UTF-8."
                )
        for entry in archive.infolist():
            if entry.flag_bits & 1:
                raise InputError(f"{name}: the archive has a password. Unpack it first.")
            if entry.file_size and not entry.filename.endswith("/"):
                with archive.open(entry) as stream:
                    yield entry.filename, stream


def _tar_members(stream: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    with tarfile.open(fileobj=stream, mode="r|") as archive:
        for count, entry in enumerate(archive):
            if count > 10 * MOST_MEMBERS:
                raise tarfile.TarError("it has too many entries")
            if entry.isfile() and entry.size:
                yield entry.name, cast(IO[bytes], archive.extractfile(entry))


def _unwrapped(
    layer: _Layer, depth: int, file: IO[bytes] | None, check: Callable
) -> Iterator[Member]:
    name, head, stream = layer.label, layer.head, cast(IO[bytes], layer)
    compression = next((own for mark, own in _COMPRESSED.items() if re.match(mark, head)), None)
    archive = (
        "zip"
        if head[:4] in (b"PK\3\4", b"PK\5\6")
        else "tar" * (head[257:263] in (b"ustar\0", b"ustar "))
    )
    if not (compression or archive):
        yield Member(name, head, stream)
        return
    if depth == MOST_LAYERS:
        raise InputError(
            f"{name}: it is packed more than {MOST_LAYERS} layers deep. Unpack it first."
        )
    if compression:
        inner = _Layer(name, compression[0], compression[1](stream), check)
        yield from _unwrapped(inner, depth + 1, None, check)
        return
    count = 0
    with _failing_plainly(name, archive):
        for member, own in _zip_members(name, file) if archive == "zip" else _tar_members(stream):
            if _NOT_DATA.search(member):
                continue
            if (count := count + 1) > MOST_MEMBERS:
                raise InputError(f"{name}: it has more than {MOST_MEMBERS} files. Unpack it first.")
            label = f"{name}/{' '.join(member.split())}"
            logger.info("Reading %s.", label)
            yield from _unwrapped(_Layer(label, archive, own, check), depth + 1, None, check)
    if not count:
        raise InputError(f"{name}: the archive is empty: it has no file of data.")


def members(path: Path) -> Generator[Member, None, None]:
    """The file, or each file of data in an archive. Read one before asking for the next."""
    name, totals = name_of(path), [0, 0]  # Of the earlier members, and of the one in hand.

    def check(count: int) -> None:
        totals[1] = max(totals[1], count)
        if sum(totals) > max(FREE_BYTES, MOST_EXPANSION * max(size, outer.count)):
            raise InputError(
                f"{name}: it expands to more than {MOST_EXPANSION} times its size, which no real "
                "text does. If you trust it, unpack it first."
            )

    with contextlib.ExitStack() as stack:
        with _failing_plainly(name, "file's"):
            file = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            size = 0 if path == "-" else os.path.getsize(path)
        outer = _Layer(name, "file's", file, lambda _: None)
        size *= outer.head.startswith(b"PK")  # A zip archive is read from the file itself.
        for member in _unwrapped(outer, 0, file, check):
            yield member
            totals[:] = [totals[0] + cast(_Layer, member.stream).count, 0]
