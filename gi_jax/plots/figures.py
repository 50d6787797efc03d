"""Figures of models and of their evaluation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gi_jax.charts.scores import GO
from gi_jax.errors import InputError
from gi_jax.evaluation import attachment, weights
from gi_jax.evaluation.alignment import Comparison
from gi_jax.plots import canvas
from gi_jax.storage.model_file import Saved, grammar_of, mixture_of, record_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def grammar(model: Saved) -> Figure:
    """For each side, the probability that a head's first dependent exists and has each tag."""
    scorer = grammar_of(model, "be drawn")
    tags, own = scorer.tags, scorer.grammar
    first = own.child[: len(tags), :, 0] + own.decision[: len(tags), :, 0, GO, None]
    panels = {"Left": np.exp(first[:, 0]), "Right": np.exp(first[:, 1])}
    return canvas.heat_maps(panels, tags, tags, ("head", "first dependent", "probability"))


def sparsity(matrices: Mapping[str, tuple[np.ndarray, Sequence[str]]]) -> Figure:
    """Results of `evaluation.largest_posteriors` on one corpus, side by side by name."""
    parents = next(iter(matrices.values()))[1]
    panels = {f"{name} (sum {matrix.sum():.0f})": matrix for name, (matrix, _) in matrices.items()}
    return canvas.heat_maps(panels, parents[:-1], parents, ("child", "parent", "largest posterior"))


def learning_curves(models: Mapping[str, Saved]) -> Figure:
    """Each named model's objective at each iteration of its last stage."""
    curves = {
        name: (record_of(model).training["stages"] or [("", [])])[-1][1]
        for name, model in models.items()
    }
    series = {name: (range(len(values)), values) for name, values in curves.items()}
    return canvas.lines(series, "iteration", "objective")


def accuracy_by_length(comparisons: Mapping[str, Comparison]) -> Figure:
    """Directed accuracy on the sentences of up to each length."""
    series = {}
    for name, comparison in comparisons.items():
        rows = attachment.accuracy_by_length(comparison)
        words, correct = np.cumsum(
            [(row["words"], row["words"] * row["directed"]) for row in rows], 0
        ).T
        series[name] = [row["length"] for row in rows], correct / words
    return canvas.lines(series, "sentences of up to this many words", "directed accuracy")


def mixture_weights(models: Mapping[str, Saved]) -> Figure:
    """Each named mixture's mean weight on each helper."""
    mixtures = [mixture_of(model) for model in models.values()]
    if len({len(own.helpers) for own in mixtures}) != 1:
        raise InputError("this needs one or more mixtures of the same helpers.")
    means = np.array([np.mean(list(own.by_context().values()), 0) for own in mixtures])
    helpers = mixtures[0].helpers
    return canvas.heat_maps({"": means}, list(models), helpers, ("target", "helper", "mean weight"))


def mixture_components(models: Mapping[str, Saved]) -> Figure:
    """The named mixtures on the first two principal components of their weights."""
    places = weights.principal_components([mixture_of(m).by_context() for m in models.values()])
    return canvas.points(
        dict(zip(models, places.tolist(), strict=True)), "first component", "second component"
    )
