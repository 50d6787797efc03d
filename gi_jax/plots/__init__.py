"""Pictures. `arcs` returns SVG text, and the rest return matplotlib figures."""

from gi_jax.plots.figures import (
    accuracy_by_length,
    grammar,
    learning_curves,
    mixture_components,
    mixture_weights,
    sparsity,
)
from gi_jax.plots.trees import arcs

__all__ = [
    "accuracy_by_length",
    "arcs",
    "grammar",
    "learning_curves",
    "mixture_components",
    "mixture_weights",
    "sparsity",
]
