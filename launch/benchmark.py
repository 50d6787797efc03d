"""Measures gi-jax beside its baselines, as ratios in one run.

    python launch/benchmark.py --data=DIR [--only=marginals,em]

DIR holds da-train.conllu and en-train.conllu. Without it, training is timed on the sample.
"""

import logging
import os
import pathlib
from collections.abc import Callable, Sequence
from typing import Any

import benchmark_charts
import benchmark_release
import benchmark_training
import jax
from absl import app, flags

import gi_jax
from gi_jax.native import library

PARTS = ("marginals", "em", "pr", "pools", "tsg", "hmm")
RELEASE_PARTS = ("first-run", "reading", "long", "pr-before", "tsg-before")
OTHER_PARTS = ("guide", "encoder", "search", *RELEASE_PARTS)
_BEFORE = flags.DEFINE_string("before", None, "A built checkout of the release to compare with.")
_DATA = flags.DEFINE_string(
    "data", None, "A directory of treebanks. Default: treebanks/ud1 under GI_JAX_SHARED."
)
_ONLY = flags.DEFINE_list("only", ",".join(PARTS), f"The parts. Also {OTHER_PARTS}.")
_TINY = flags.DEFINE_bool("tiny", False, "Check that everything runs. The times mean nothing.")


def _describe_machine() -> str:
    files = pathlib.Path("/sys/devices/system/cpu").glob("cpu[0-9]*/topology/thread_siblings_list")
    cores = len({file.read_text("ascii") for file in files}) or "an unknown number of"
    return (
        f"{os.cpu_count()} processors on {cores} cores; kernel: {library.instruction_set()}; "
        f"jax {jax.__version__}; gi-jax {gi_jax.__version__}"
    )


def _treebank(language: str) -> Any:
    default = os.path.join(os.environ.get("GI_JAX_SHARED", "../shared"), "treebanks", "ud1")
    path = os.path.join(_DATA.value or default, f"{language}-train.conllu")
    if _DATA.value or (os.path.exists(path) and not _TINY.value):
        return path
    print("\nUsing the built-in sample, which is not a real treebank.")
    return [s.with_column(4, [row[3] for row in s.rows]) for s in gi_jax.sample()] * (
        1 if _TINY.value else 12
    )


def main(arguments: Sequence[str]) -> None:
    if arguments[1:] or set(_ONLY.value) - {*PARTS, *OTHER_PARTS}:
        raise app.UsageError(
            f"--only takes some of {', '.join(PARTS + OTHER_PARTS)}, and there are only flags."
        )
    logging.disable(logging.WARNING)
    tiny = _TINY.value
    rounds = 1 if tiny else 7
    shapes = [(4, 16)] if tiny else [(10, 2048), (40, 256)]
    parts: dict[str, Callable[[], Any]] = {
        "marginals": lambda: benchmark_charts.marginals(shapes, rounds),
        "em": lambda: benchmark_training.em_iteration(_treebank("en"), rounds),
        "pr": lambda: benchmark_training.posterior_sparsity(
            _treebank("da"), rounds, 2 if tiny else 100
        ),
        "pools": lambda: benchmark_training.pools(_treebank("en"), rounds, 2 if tiny else 20),
        "tsg": lambda: benchmark_training.fragments(_treebank("en"), rounds, 2 if tiny else 60),
        "hmm": lambda: benchmark_training.tagger(500 if tiny else 100_000, rounds),
    }
    if others := set(_ONLY.value) & set(OTHER_PARTS):
        if not _DATA.value or (others & set(RELEASE_PARTS) and not _BEFORE.value):
            raise app.UsageError(
                "Those parts need --data, and those that compare releases --before."
            )
        data = pathlib.Path(_DATA.value).resolve()
        parts |= benchmark_release.parts(pathlib.Path(_BEFORE.value or "."), data)
        parts["search"] = lambda: benchmark_training.search(data)
    print(_describe_machine())
    try:
        for name in _ONLY.value:
            parts[name]()
    except gi_jax.InputError as error:
        raise SystemExit(f"benchmark: {error}") from None


if __name__ == "__main__":
    app.run(main)
