"""Finds the compiled extension, which an install without a compiler does not have."""

import ctypes
import functools
import importlib.util
import sys

MISSING = (
    "the native extension was not built. Install a C++17 compiler (g++ or clang++), "
    "then install gi-jax again"
)
if sys.platform == "win32":
    MISSING = "the native extension does not build on Windows. To have it, use gi-jax under WSL"


@functools.cache
def load() -> ctypes.CDLL | None:
    spec = importlib.util.find_spec("gi_jax.native._native")
    try:
        return ctypes.CDLL(spec.origin) if spec else None
    except OSError:
        return None


def instruction_set() -> str | None:
    """`avx512`, `avx2` or `portable`: what the kernel chose for this processor."""
    library = load()
    if library is None:
        return None
    library.gi_jax_instruction_set.restype = ctypes.c_char_p
    return library.gi_jax_instruction_set().decode()
