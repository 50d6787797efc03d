"""Builds the native extension. Everything else about the package is in setup.cfg."""

from glob import glob

import jax.ffi
from setuptools import Extension, setup

setup(
    ext_modules=[
        Extension(
            "gi_jax.native._native",
            sources=sorted(glob("gi_jax/native/**/*.cc", recursive=True)),
            depends=sorted(glob("gi_jax/native/**/*.h", recursive=True)),
            extra_compile_args=[
                *("-std=c++17", "-O2", "-ftree-vectorize", "-g0", "-fvisibility=hidden"),
                *("-Wno-psabi", "-isystem", jax.ffi.include_dir()),
            ],
            language="c++",
            # Without a compiler the package still installs, and uses the pure JAX chart.
            optional=True,
        )
    ]
)
