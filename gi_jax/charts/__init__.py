"""Differentiable sums over projective dependency trees, for any scores."""

from gi_jax.charts.inference import (
    best_tree,
    count_trees,
    entropy,
    k_best_trees,
    log_partition,
    marginals,
    max_score,
    mbr_tree,
    sample_tree,
)
from gi_jax.charts.scores import Scores

__all__ = [
    "Scores",
    "best_tree",
    "count_trees",
    "entropy",
    "k_best_trees",
    "log_partition",
    "marginals",
    "max_score",
    "mbr_tree",
    "sample_tree",
]
