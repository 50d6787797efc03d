"""Times marginals: the kernel, the JAX chart, plain JAX, and any peers that are installed."""

import importlib.util
import os
import warnings
from collections.abc import Callable
from typing import Any

import bare_chart
import jax
import numpy as np
import plain_jax
import timing

from gi_jax import charts


def with_threads(threads: int, function: Callable, *inputs: Any) -> Callable[[], Any]:
    """Compiles afresh, because the kernel's number of threads is fixed at tracing."""
    os.environ["GI_JAX_THREADS"] = str(threads)
    jax.clear_caches()
    compiled = jax.jit(function).lower(*inputs).compile()
    del os.environ["GI_JAX_THREADS"]
    jax.clear_caches()
    return lambda: compiled(*inputs)


def _peers(arcs: np.ndarray) -> dict[str, Callable[[], np.ndarray]]:
    """Each returns [head, dependent] marginals with the root on the diagonal."""
    if not importlib.util.find_spec("torch"):
        return {}
    import torch

    n, found = arcs.shape[-1], {}
    if importlib.util.find_spec("torch_struct"):
        import torch_struct

        tree = torch_struct.DepTree(torch_struct.LogSemiring)
        tree.multiroot = False

        def from_torch_struct() -> np.ndarray:
            scores = torch.tensor(arcs, requires_grad=True)
            total = tree.sum(scores)
            return torch.autograd.grad(total.sum(), scores)[0].numpy()

        found["torch-struct"] = from_torch_struct
    if importlib.util.find_spec("supar"):
        from supar.structs import DependencyCRF

        rooted = np.zeros((len(arcs), n + 1, n + 1), np.float32)  # [dependent, head], root first.
        rooted[:, 1:, 1:], rooted[:, 1:, 0] = arcs.swapaxes(1, 2), arcs.diagonal(0, 1, 2)

        def from_supar() -> np.ndarray:
            counts = (
                DependencyCRF(torch.tensor(rooted, requires_grad=True)).marginals.detach().numpy()
            )
            return counts[:, 1:, 1:].swapaxes(1, 2) + counts[:, 1:, :1] * np.eye(n)

        found["SuPar"] = from_supar
    return found


def _require_close(name: str, found: Any, wanted: Any) -> None:
    np.testing.assert_allclose(found, wanted, atol=2e-3, err_msg=f"{name} disagrees")


def _race(words: int, size: int, rounds: int) -> None:
    random = np.random.default_rng(0)
    shapes = [(words,), (words, words, 1), (words, 2, 2), (words, 2, 2)]
    wide = charts.Scores(*(random.normal(size=(size, *shape)) for shape in shapes))
    scores, lengths = jax.device_put((wide, np.full(size, words)))
    plain = scores.root, scores.arc[..., 0], scores.stop, scores.go, lengths

    def kernel(inputs: charts.Scores) -> charts.Scores:
        return charts.marginals(inputs, lengths, backend="native")

    rivals = {
        "kernel": with_threads(0, kernel, scores),
        "kernel, one thread": with_threads(1, kernel, scores),
    }
    with jax.enable_x64():
        double = with_threads(0, kernel, jax.device_put(wide))
    rivals["kernel, float64"] = jax.enable_x64()(double)
    rivals["JAX back end"] = lambda: charts.marginals(scores, lengths, backend="jax")
    expected = plain_jax.marginals(*plain)[1]
    for name, run in rivals.items():
        _require_close(name, np.asarray(run().arc)[..., 0], expected)
    rivals["bare recurrence"], bare = bare_chart.prepared(wide)
    _require_close("the bare recurrence", bare, expected)
    rivals["plain JAX"] = lambda: plain_jax.marginals(*plain)
    title = f"Marginals of {size} sentences of {words} words"
    timing.show(
        f"{title}, DMV scores",
        timing.race(rivals, rounds),
        "us a sentence",
        1e6 / size,
        "plain JAX",
        "bare recurrence",
    )

    arcs = np.asarray(scores.arc)[..., 0]
    with warnings.catch_warnings(action="ignore"):
        if peers := _peers(arcs):
            ours = with_threads(0, lambda a: kernel(charts.Scores.from_arcs(a)).to_arcs(), plain[1])
            for name, run in peers.items():
                _require_close(name, run(), ours())
            times = timing.race({"kernel": ours} | peers, rounds)
            timing.show(f"{title}, arc scores", times, "us a sentence", 1e6 / size, *peers)


def marginals(shapes: list[tuple[int, int]], rounds: int) -> None:
    """`shapes` holds the words in a sentence and the sentences in a batch."""
    for words, size in shapes:
        _race(words, size, rounds)
