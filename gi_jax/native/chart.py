"""Calls the chart kernel through `jax.ffi`. Callers convert types; the kernel checks everything."""

import ctypes
import functools
import logging
import os
from collections.abc import Sequence

import jax
import jaxlib
import numpy as np
from jaxtyping import Array, Float, Int

from gi_jax.native import library

logger = logging.getLogger(__name__)

_TARGETS = ("gi_jax_positions", "gi_jax_tables", "gi_jax_spanning")


def _try_a_sentence() -> None:
    inputs = np.zeros((2, 2), np.float32), np.int32(2)
    with jax.enable_x64(False):  # Compiled ahead of time, which works inside any other trace.
        solve = jax.jit(functools.partial(solve_spanning, viterbi=False)).lower(*inputs).compile()
        np.testing.assert_allclose(solve(*inputs)[0], np.log(2), 1e-5)


@functools.cache
def _register(extension: ctypes.CDLL) -> bool:
    extension.gi_jax_jaxlib.restype = ctypes.c_char_p
    built = extension.gi_jax_jaxlib().decode()
    try:
        jax.devices("cpu")  # Once JAX has started, it refuses a handler at once, and only that.
        for name in _TARGETS:
            jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(extension[name]), "cpu")
        if built != jaxlib.__version__:
            _try_a_sentence()
    except (RuntimeError, ValueError, AssertionError):
        logger.warning(
            "The native kernel was built for jaxlib %s and does not work with %s, so the "
            "slower JAX "
            "chart runs. To have it, install gi-jax again with pip's --no-build-isolation.",
            *(built, jaxlib.__version__),
        )
        return False
    return True


def works() -> bool:
    """Whether the kernel was built, and this jaxlib takes it."""
    extension = library.load()
    return extension is not None and _register(extension)


def _call(
    name: str,
    total_shape: tuple[int, ...],
    scores: Sequence[Array],
    others: Sequence[Array],
    vmap_method: str,
    inward: bool,
    viterbi: bool,
) -> tuple[Array, list[Array]]:
    shapes = [total_shape, *(score.shape for score in scores)]
    results = [jax.ShapeDtypeStruct(shape, scores[0].dtype) for shape in shapes]
    threads = np.int64(os.environ.get("GI_JAX_THREADS", 0))
    total, *counts = jax.ffi.ffi_call(name, results, vmap_method=vmap_method)(
        *scores, *others, inward=inward, viterbi=viterbi, threads=threads
    )
    return total, counts


def solve_positions(
    scores: Sequence[Array], lengths: Int[Array, "*batch"], inward: bool, viterbi: bool
) -> tuple[Float[Array, "*batch"], list[Array]]:
    """Each sentence's total, and its gradient by root, arc, stop and go scores."""
    return _call(
        "gi_jax_positions", lengths.shape, scores, [lengths], "broadcast_all", inward, viterbi
    )


def solve_tables(
    tables: Sequence[Array], sentences: Sequence[Array], inward: bool, viterbi: bool
) -> tuple[Float[Array, ""], list[Array]]:
    """A batch's weighted total, and its gradient by root, child, decision and bias tables.

    `sentences` holds the weights, head ids, dependent ids and lengths.
    """
    return _call("gi_jax_tables", (), tables, sentences, "sequential", inward, viterbi)


def solve_spanning(
    arcs: Float[Array, "*batch n n"], lengths: Int[Array, "*batch"], viterbi: bool
) -> tuple[Float[Array, "*batch"], Float[Array, "*batch n n"]]:
    """Each sentence's total over its spanning trees, and its gradient."""
    total, (counts,) = _call(
        "gi_jax_spanning", lengths.shape, [arcs], [lengths], "broadcast_all", False, viterbi
    )
    return total, counts
