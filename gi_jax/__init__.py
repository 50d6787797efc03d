"""Dependency grammar induction in JAX.

Names load on first use, so that importing the package is quick and changes no JAX setting.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gi_jax import charts, evaluation, plots
    from gi_jax.corpus.reader import read, sample
    from gi_jax.corpus.sentence import Sentence
    from gi_jax.corpus.writer import write
    from gi_jax.errors import InputError
    from gi_jax.evaluation.scoring import evaluate
    from gi_jax.recipes.curves import accuracy_by_corpus_size
    from gi_jax.recipes.inspection import inspect
    from gi_jax.recipes.model import Model, load
    from gi_jax.recipes.parsing import arc_posteriors, generate, log_likelihoods, parse
    from gi_jax.recipes.report import report
    from gi_jax.recipes.tagging import tag
    from gi_jax.recipes.training import train

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Model",
    "Sentence",
    "accuracy_by_corpus_size",
    "arc_posteriors",
    "charts",
    "evaluate",
    "evaluation",
    "generate",
    "inspect",
    "load",
    "log_likelihoods",
    "parse",
    "plots",
    "read",
    "report",
    "sample",
    "tag",
    "train",
    "write",
]

_HOMES = {
    "corpus.reader": ("read", "sample"),
    "corpus.sentence": ("Sentence",),
    "corpus.writer": ("write",),
    "errors": ("InputError",),
    "evaluation.scoring": ("evaluate",),
    "recipes.curves": ("accuracy_by_corpus_size",),
    "recipes.inspection": ("inspect",),
    "recipes.model": ("Model", "load"),
    "recipes.parsing": ("arc_posteriors", "generate", "log_likelihoods", "parse"),
    "recipes.report": ("report",),
    "recipes.tagging": ("tag",),
    "recipes.training": ("train",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"gi_jax.{module}"), name)
    if name in __all__:
        return importlib.import_module(f"gi_jax.{name}")
    raise AttributeError(f"module 'gi_jax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
