"""Writes CoNLL-U, and writes any file so that a failure leaves the earlier one whole."""

import contextlib
import gzip
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from gi_jax.corpus.lines import Path
from gi_jax.corpus.sentence import Sentence
from gi_jax.errors import InputError


def check_writable(path: Path) -> None:
    """Refuses at once a path that could only fail after a long computation."""
    folder = os.path.dirname(os.path.abspath(path))
    if os.path.isdir(path):
        raise InputError(f"{path}: cannot write it: it is a directory. Name a file.")
    if not os.path.exists(path) and not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise InputError(f"{path}: cannot write it: its directory is missing or read-only.")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Opens a temporary file that takes the path's place once it is safely on disk."""
    if path == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    check_writable(path)
    target = os.path.realpath(path)
    temporary = f"{target}.{os.getpid()}.tmp"
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # A pipe or a device.
            with open(path, "wb") as stream:
                yield stream
            return
        with open(temporary, "wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if os.path.exists(target):
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except BrokenPipeError:
        raise
    except OSError as error:
        message = f"{path}: cannot write it: {error.strerror}. Any earlier file is unchanged."
        raise InputError(message) from None
    finally:
        with contextlib.suppress(OSError):
            os.remove(temporary)


def to_conllu(sentence: Sentence) -> str:
    lines = ["\t".join(row) for row in sentence.rows]
    for position, line in reversed(sentence.extras):
        lines.insert(position, line)
    return "\n".join(lines) + "\n\n"


def write(sentences: Iterable[Sentence], path: Path = "-") -> None:
    """Streams sentences to a CoNLL-U file, gzipped if its name ends in `.gz`."""
    with replacing(path) as stream, contextlib.ExitStack() as stack:
        compress = os.fspath(path).endswith(".gz")
        out = stack.enter_context(gzip.GzipFile("", "wb", 6, stream, 0)) if compress else stream
        for sentence in sentences:
            out.write(to_conllu(sentence).encode())
