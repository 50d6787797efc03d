"""Differentiable sums over dependency trees, projective or not, for any scores."""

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
from gi_jax.charts.spanning import best_spanning_tree, spanning_log_partition, spanning_marginals

__all__ = [
    "Scores",
    "best_spanning_tree",
    "best_tree",
    "count_trees",
    "entropy",
    "k_best_trees",
    "log_partition",
    "marginals",
    "max_score",
    "mbr_tree",
    "sample_tree",
    "spanning_log_partition",
    "spanning_marginals",
]
