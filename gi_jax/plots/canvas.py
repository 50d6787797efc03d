"""The few kinds of chart that every figure is made of. None touches pyplot's global state."""

from __future__ import annotations

import functools
import importlib.util
import io
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, ParamSpec

import numpy as np

from gi_jax.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

Arguments = ParamSpec("Arguments")
_FALLBACK_FONTS = ("Noto Sans", "Arial Unicode", "Microsoft YaHei", "Hiragino Sans", "Nirmala")


def available() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def _png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()


def _figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    vars(figure)["_repr_png_"] = functools.partial(_png, figure)  # So that a notebook shows it.
    return figure


@functools.cache
def _fonts() -> list[str]:
    """matplotlib's own font, then installed ones that cover other scripts."""
    from matplotlib import font_manager

    names = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *sorted(name for name in names if name.startswith(_FALLBACK_FONTS))]


def _styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    @functools.wraps(draw)
    def styled(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        if not available():
            raise InputError("this needs matplotlib. Install it with: pip install matplotlib")
        import matplotlib

        with matplotlib.rc_context(
            {"axes.spines.top": False, "axes.spines.right": False, "font.size": 9}
        ):
            return draw(*args, **kwargs)

    return styled


def _literal(texts: Sequence[Text]) -> None:
    """A user's words are never mathematics, and may be in any script."""
    for text in texts:
        text.set_parse_math(False)
        if not text.get_text().isascii():
            text.set_fontfamily(_fonts())


def _axes(xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    figure = _figure(6.4, 3.6)
    axes = figure.subplots()
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.25)
    return figure, axes


@_styled
def lines(
    series: Mapping[str, tuple[Sequence, Sequence]], xlabel: str, ylabel: str, joined: bool = True
) -> Figure:
    figure, axes = _axes(xlabel, ylabel)
    drawn = [
        axes.plot(
            x,
            y,
            marker="o" if len(x) < 60 or not joined else "",
            markersize=3,
            linestyle="-" * joined,
        )[0]
        for x, y in series.values()
    ]
    if all(isinstance(value, int) for x, _ in series.values() for value in x):
        axes.locator_params(axis="x", integer=True)
    if len(series) > 1:
        _literal(
            figure.legend(drawn, list(series), loc="outside right upper", frameon=False).get_texts()
        )
    return figure


@_styled
def points(places: Mapping[str, Sequence[float]], xlabel: str, ylabel: str) -> Figure:
    figure, axes = _axes(xlabel, ylabel)
    across, up = np.array(list(places.values())).T
    axes.scatter(across, up, s=14)
    axes.margins(0.1)
    _literal(
        [
            axes.annotate(name, (place[0], place[1]), (4, 3), textcoords="offset points")
            for name, place in places.items()
        ]
    )
    return figure


@_styled
def heat_maps(
    panels: Mapping[str, np.ndarray],
    rows: Sequence[str],
    columns: Sequence[str],
    labels: tuple[str, str, str],
) -> Figure:
    """Panels on one scale from 0. `labels` names the rows, the columns and the values."""
    size = (
        2.2 + len(panels) * (0.7 + 0.2 * len(columns)),
        1.4 + 0.2 * len(rows) + 0.07 * max(map(len, columns)),
    )
    figure = _figure(*size)
    highest = max(values.max() for values in panels.values()) or 1
    all_axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (title, values) in zip(all_axes, panels.items(), strict=True):
        image = axes.imshow(values, cmap="Blues", vmin=0, vmax=highest, aspect="auto")
        axes.set_xticks(range(len(columns)), columns, rotation=90)
        axes.set_yticks(range(len(rows)), rows)
        axes.set_xlabel(labels[1])
        _literal([axes.set_title(title), *axes.get_xticklabels(), *axes.get_yticklabels()])
    all_axes[0].set_ylabel(labels[0])
    figure.colorbar(image, ax=all_axes, label=labels[2], shrink=0.8)
    return figure
