"""The file of one JSON line an iteration."""

import contextlib
import functools
import json
import os
from collections.abc import Callable, Iterator
from typing import BinaryIO

import jax

from gi_jax.corpus.lines import Path
from gi_jax.errors import InputError
from gi_jax.learners.observers import Record

Write = Callable[[Record], object]


def _earlier_lines(path: Path, count: int) -> list[bytes]:
    """A log's lines up to the checkpoint. Later ones will be computed again."""
    if not (count and os.path.isfile(path)):
        return []
    with open(path, "rb") as stream:
        return [line for line in stream.readlines()[:count] if line.endswith(b"\n")]


@contextlib.contextmanager
def open_log(log: Path | Write | None, done: int) -> Iterator[Write | None]:
    if log is None or callable(log):
        yield log
        return
    earlier = _earlier_lines(log, done)
    with contextlib.ExitStack() as stack:
        # Opened at the first record, so that a run that is refused leaves an earlier log alone.
        @functools.cache
        def stream() -> BinaryIO:
            opened = stack.enter_context(
                open(1 if log == "-" else log, "wb", 0, closefd=log != "-")
            )
            opened.write(b"".join(earlier))
            return opened

        def write(record: Record) -> None:
            try:
                if jax.process_index() == 0:
                    stream().write(json.dumps(record).encode() + b"\n")
            except BrokenPipeError:
                raise
            except OSError as error:
                raise InputError(f"{log}: cannot write the log: {error.strerror}.") from None

        yield write
        if jax.process_index() == 0 and os.path.isfile(log):
            stream()  # A run with no iterations must not leave an earlier run's log.
