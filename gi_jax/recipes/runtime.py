"""Precision and streaming, which training and decoding share."""

import contextlib
from collections.abc import Iterable, Iterator

import jax

from gi_jax.corpus.sentence import Sentence

_CHUNK_CELLS = 1 << 19


def precision(name: str | None = None) -> contextlib.AbstractContextManager:
    """float64 on a CPU unless told otherwise. The setting ends with the `with` block."""
    return jax.enable_x64(name == "float64" if name else jax.default_backend() == "cpu")


def chunks(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    """Cuts a stream into lists of bounded size."""
    chunk, cells = [], 0
    for sentence in sentences:
        chunk.append(sentence)
        characters = sum(len(line) for _, line in sentence.extras)
        characters += sum(len(cell) for row in sentence.rows for cell in row)
        cells += len(sentence) * (len(sentence) + 10) + characters // 16
        if cells >= _CHUNK_CELLS:
            yield chunk
            chunk, cells = [], 0
    if chunk:
        yield chunk
