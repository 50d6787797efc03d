"""The typed interface to the fragment sampler. Calls are pure, and release the GIL."""

import ctypes
import dataclasses
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from gi_jax.errors import InputError
from gi_jax.native import library

LEVELS = ("lcfg", "cfg", "sh")


@dataclasses.dataclass(frozen=True)
class Hierarchy:
    """The model's fixed parts, and the hyperparameters of a restaurant not yet resampled."""

    word_tags: Int[np.ndarray, " words"]
    levels: tuple[str, ...] = LEVELS
    discount: float = 0.5
    concentration: float = 1.0
    stop: float = 0.5


class Seating(NamedTuple):
    """Every restaurant, in the layout that `tsg/grammar.h` describes."""

    counts: Int[np.ndarray, " entries"] = np.zeros(0, np.int32)
    hyperparameters: Float[np.ndarray, "restaurants 3"] = np.zeros((0, 3))


class Text(NamedTuple):
    words: Int[np.ndarray, " tokens"]
    offsets: Int[np.ndarray, " sentences_and_one"]


class Sweep(NamedTuple):
    seating: Seating
    derivations: Int[np.ndarray, " codes"]
    log_probability: float
    acceptance: float


class _View(ctypes.Structure):
    _fields_ = [("data", ctypes.c_void_p), ("size", ctypes.c_int64)]

    def copy(self, dtype: type) -> np.ndarray:
        size = self.size * np.dtype(dtype).itemsize
        return np.frombuffer(ctypes.string_at(self.data, size) if size else b"", dtype)


class _Request(ctypes.Structure):
    _fields_ = [
        ("arrays", _View * 6),
        ("defaults", ctypes.c_double * 3),
        ("seed", ctypes.c_uint64),
        ("options", ctypes.c_int32 * 4),
    ]


class _Reply(ctypes.Structure):
    _fields_ = [("arrays", _View * 3), ("scalars", ctypes.c_double * 2), ("error", ctypes.c_char_p)]


def require_extension() -> ctypes.CDLL:
    extension = library.load()
    if extension is None:
        raise InputError(f"the tsg method needs native code, and {library.MISSING}.")
    return extension


def _call(
    name: str,
    hierarchy: Hierarchy,
    seating: Seating,
    text: Text,
    derivations: np.ndarray | tuple = (),
    seed: int = 0,
    options: tuple[int, int, int] = (0, 0, 0),
) -> tuple[list[np.ndarray], list[float]]:
    extension, tags = require_extension(), hierarchy.word_tags
    if not (len(tags) and np.array_equal(np.unique(tags), np.arange(tags.max() + 1))):
        raise ValueError("every tag from 0 up must have a word")
    if not ((text.words >= 0) & (text.words < len(tags))).all():
        raise ValueError("a word is outside the vocabulary")
    if text.offsets[0] or text.offsets[-1] != len(text.words) or (np.diff(text.offsets) < 1).any():
        raise ValueError("the offsets do not cut the words into sentences")
    arrays = [np.ascontiguousarray(a, np.int32) for a in (tags, *text, seating.counts, derivations)]
    arrays.append(np.ascontiguousarray(seating.hyperparameters, np.float64))
    levels = sum(1 << LEVELS.index(level) for level in set(hierarchy.levels))
    request = _Request(
        tuple(_View(array.ctypes.data, array.size) for array in arrays),
        (hierarchy.discount, hierarchy.concentration, hierarchy.stop),
        seed,
        (levels, *options),
    )
    function = extension[f"gi_jax_tsg_{name}"]
    function.restype = ctypes.POINTER(_Reply)
    reply = function(ctypes.byref(request))
    try:
        if reply.contents.error:
            raise InputError(f"the fragment sampler stopped: {reply.contents.error.decode()}.")
        views = zip(reply.contents.arrays, (np.int32, np.int32, np.float64), strict=True)
        return [view.copy(dtype) for view, dtype in views], list(reply.contents.scalars)
    finally:
        extension.gi_jax_tsg_free(reply)


def sweep(
    hierarchy: Hierarchy,
    seating: Seating,
    derivations: Int[np.ndarray, " codes"],
    text: Text,
    seed: int,
    sweeps: int = 1,
    resample: bool = False,
    always_accept: bool = False,
) -> Sweep:
    """Resamples each sentence's derivation `sweeps` times, then the hyperparameters if asked.

    An empty seating is first filled from the derivations.
    """
    options = (sweeps, resample, always_accept)
    arrays, scalars = _call("sweep", hierarchy, seating, text, derivations, seed, options)
    return Sweep(Seating(arrays[0], arrays[2].reshape(-1, 3)), arrays[1], *scalars)


def best_heads(hierarchy: Hierarchy, seating: Seating, text: Text) -> Int[np.ndarray, " tokens"]:
    """The heads in each sentence's best derivation under the frozen grammar."""
    return _call("best", hierarchy, seating, text)[0][0]


def marginals(
    hierarchy: Hierarchy, seating: Seating, text: Text
) -> tuple[Float[np.ndarray, " sentences"], list[Float[np.ndarray, "n n"]]]:
    """Each sentence's log-probability, and [head, dependent] posteriors, root on the diagonal."""
    values, lengths = _call("marginals", hierarchy, seating, text)[0][2], np.diff(text.offsets)
    starts = np.cumsum(lengths**2 + 1) - lengths**2
    matrices = [values[s : s + n * n].reshape(n, n) for s, n in zip(starts, lengths, strict=True)]
    return values[starts - 1], matrices
