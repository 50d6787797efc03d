"""Builds the native extension. Everything else about the package is in setup.cfg."""

import sys
from glob import glob

import jax.ffi
import jaxlib
from setuptools import Extension, setup

NATIVE = Extension(
    "gi_jax.native._native",
    sources=sorted(glob("gi_jax/native/**/*.cc", recursive=True)),
    depends=sorted(glob("gi_jax/native/**/*.h", recursive=True)),
    define_macros=[("GI_JAX_JAXLIB", f'"{jaxlib.__version__}"')],
    extra_compile_args=[
        *("-std=c++17", "-O2", "-ftree-vectorize", "-g0", "-fvisibility=hidden"),
        "-fno-wrapv",  # Python's own flags turn it on, which slows the charts' index arithmetic.
        *("-Wno-psabi", "-isystem", jax.ffi.include_dir()),
    ],
    language="c++",
    # Without a compiler the package still installs, and uses the pure JAX chart.
    optional=True,
)

# The kernel is written in the vector extension of GCC and Clang, which MSVC lacks.
setup(ext_modules=[] if sys.platform == "win32" else [NATIVE])
