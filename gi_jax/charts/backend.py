"""Chooses between the native kernel and the pure JAX chart, and joins the kernel to `grad`."""

import functools
import logging
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import PyTree

from gi_jax.errors import InputError, require_choice
from gi_jax.native import chart, library

logger = logging.getLogger(__name__)

BACKENDS = ("auto", "native", "jax")


def resolve(backend: str) -> str:
    """`native` or `jax`. `auto` is native on a CPU, if the extension was built."""
    require_choice("backend", backend, BACKENDS)
    on_cpu = jax.default_backend() == "cpu"
    if backend == "native" and not (on_cpu and chart.works()):
        cause = library.MISSING if on_cpu else "it runs only on the CPU"
        cause = "it was built for another jaxlib" if on_cpu and library.load() else cause
        raise InputError(f"cannot use the native back end: {cause}, or pass --backend=jax.")
    return "native" if backend != "jax" and on_cpu and chart.works() else "jax"


def warn_if_slow(backend: str) -> None:
    if backend == "auto" and jax.default_backend() == "cpu" and not library.load():
        logger.warning("This is the slower path: %s.", library.MISSING)


def total_and_gradient(total: Callable) -> Callable:
    """Turns a function from (scores, sentences) to totals into one that also gives the counts."""

    def solve(scores: PyTree, sentences: PyTree) -> tuple[PyTree, PyTree]:
        totals, pull_back = jax.vjp(lambda varied: total(varied, sentences), scores)
        return totals, pull_back(jnp.ones_like(totals))[0]

    return solve


def differentiable(kernel: Callable, definition: Callable) -> tuple[Callable, Callable]:
    """Gives a kernel, which returns totals and their gradient, derivatives of every order.

    Returns a function for the totals, whose backward pass is the kernel's outside pass, and one
    for totals and counts, whose derivative needs the `definition` of the totals in JAX.
    """
    solve, total = jax.custom_vjp(kernel), jax.custom_vjp(lambda *inputs: kernel(*inputs)[0])

    def solve_back(inputs: tuple[PyTree, PyTree], cotangents: PyTree) -> tuple[PyTree, None]:
        exact = functools.partial(total_and_gradient(definition), sentences=inputs[1])
        return jax.vjp(exact, inputs[0])[1](cotangents)[0], None

    def total_back(counts: PyTree, cotangent: jax.Array) -> tuple[PyTree, None]:
        def scaled(count: jax.Array) -> jax.Array:
            return count * jnp.expand_dims(cotangent, range(cotangent.ndim, count.ndim))

        return jax.tree.map(scaled, counts), None

    solve.defvjp(lambda *inputs: (kernel(*inputs), inputs), solve_back)
    total.defvjp(lambda *inputs: solve(*inputs), total_back)
    return total, solve
