"""Scores and analyses of predicted trees and tags."""

from gi_jax.evaluation.alignment import Comparison, compare
from gi_jax.evaluation.attachment import (
    accuracy_by_length,
    accuracy_by_relation,
    accuracy_by_tag,
    arcs_by_length,
    commonest_errors,
    paired_bootstrap,
)
from gi_jax.evaluation.scoring import evaluate
from gi_jax.evaluation.sparsity import ambiguity, largest_posteriors

__all__ = [
    "Comparison",
    "accuracy_by_length",
    "accuracy_by_relation",
    "accuracy_by_tag",
    "ambiguity",
    "arcs_by_length",
    "commonest_errors",
    "compare",
    "evaluate",
    "largest_posteriors",
    "paired_bootstrap",
]
