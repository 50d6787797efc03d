"""Builds bare_chart.cc for this processor, and lays out scores as it needs them."""

import ctypes
import pathlib
import subprocess
import tempfile
from collections.abc import Callable

import numpy as np
from jaxtyping import Float

from gi_jax import charts

_ALIGNMENT = 64


def _aligned(array: np.ndarray) -> np.ndarray:
    room = np.empty(array.size + _ALIGNMENT, np.float32)
    found = room[-room.ctypes.data % _ALIGNMENT // 4 :][: array.size].reshape(array.shape)
    found[...] = array
    return found


def prepared(
    scores: charts.Scores,
) -> tuple[Callable[[], object], Float[np.ndarray, "batch n n"]]:
    """A function that runs the bare recurrence, and the arc marginals that it finds."""
    with tempfile.TemporaryDirectory() as folder:
        source, built = pathlib.Path(__file__).with_suffix(".cc"), f"{folder}/bare.so"
        options = ["-std=c++17", "-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["c++", *options, source, "-o", built], check=True)
        library = ctypes.CDLL(built)
    (size, n), lanes = scores.root.shape, library.lanes()
    # Every tree has n - 1 arcs, so this keeps totals within float32, and changes no marginal.
    parts = scores._replace(arc=scores.arc - 3)
    rows = np.exp(np.hstack([np.reshape(part, (size, -1)) for part in parts]))
    weights = _aligned(rows.reshape(size // lanes, lanes, -1).swapaxes(1, 2))
    counts = _aligned(np.zeros_like(weights))
    pointers = [own.ctypes.data_as(ctypes.c_void_p) for own in (weights, counts)]

    def run() -> object:
        return library.marginals(len(weights), n, *pointers)

    run()
    return run, counts[:, n : n + n * n].swapaxes(1, 2).reshape(size, n, n)
