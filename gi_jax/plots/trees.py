"""Arc diagrams."""

from gi_jax.corpus import drawing
from gi_jax.corpus.sentence import Sentence
from gi_jax.errors import InputError


class _Svg(str):
    def _repr_html_(self) -> str:
        return f'<div style="overflow-x:auto">{self}</div>'


def arcs(sentence: Sentence, gold: Sentence | None = None) -> str:
    """An SVG arc diagram with any posteriors, which displays itself in a notebook.

    Gold arcs go below the words, and predicted arcs that differ from them are red.
    """
    if gold is not None and gold.words != sentence.words:
        raise InputError("the gold sentence has other words than the predicted one.")
    truth = gold.heads if gold is not None else None
    return _Svg(
        drawing.as_svg(
            sentence.words,
            sentence.tags,
            sentence.heads,
            sentence.posteriors,
            truth,
            sentence.labels,
        )
    )
