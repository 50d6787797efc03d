"""Calls the chart kernel through `jax.ffi`. Callers check shapes; the kernel checks values."""

import functools
import os
from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from gi_jax.native import library


@functools.cache
def _target(name: str) -> str:
    jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(getattr(library.load(), name)), "cpu")
    return name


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
    total, *counts = jax.ffi.ffi_call(_target(name), results, vmap_method=vmap_method)(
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
