"""One self-contained HTML page about a model and a corpus."""

import base64
import html
import io
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from gi_jax import evaluation, plots
from gi_jax.corpus.sentence import Sentence
from gi_jax.evaluation import scoring
from gi_jax.parsers.grammars import sketch_of
from gi_jax.reports import inspection
from gi_jax.reports.inspection import Section, as_html
from gi_jax.storage.model_file import Record, parts_of

_TREES = 6
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em;
  color: #1a1a1a; background: #fff }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.8em }
table { border-collapse: collapse; display: block; overflow-x: auto }
th, td { padding: .15em .9em .15em 0; text-align: left; vertical-align: top }
tbody tr { border-top: 1px solid #eee }
img { max-width: 100%; margin-top: 1.5em }
.tree { overflow-x: auto; margin-bottom: 1.5em }
.note { color: #666; margin-bottom: .2em }
"""


def _image(figure: Figure, description: str) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata={"Date": None})
    source = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{source}">'


def _scores(model: Record, gold: list[Sentence], predicted: list[Sentence]) -> Iterator[str]:
    has_trees = parts_of(model).scorer and any(h is not None for s in gold for h in s.heads)
    has_tags = parts_of(model).tagger and any(any(s.tags) for s in gold)
    tagset = parts_of(model).tagset
    yield "<h2>Scores</h2>"
    if not ((has_trees or has_tags) and any(map(tagset.kept, gold))):
        yield "<p>The data has no gold trees or tags to score against.</p>"
        return
    comparison = evaluation.compare(gold, predicted, tags=tagset.column)
    scores = scoring.score(comparison)
    yield f"<p>{scores['sentences']} sentences, {scores['words']} words, without punctuation.</p>"
    if has_tags and scoring.tag_rows(scores):
        yield as_html([Section("Tags", scoring.tag_rows(scores))])
    if has_trees and "directed" in scores:
        yield as_html([Section("Attachment", scoring.attachment_rows(scores))])
        yield _image(plots.accuracy_by_length({"model": comparison}), "Accuracy by sentence length")
        yield as_html([Section("Commonest errors", evaluation.commonest_errors(comparison))])


def _certainty(sentence: Sentence) -> float:
    return float(np.mean([value for value in sentence.posteriors if value is not None] or [1]))


def _trees(
    title: str, chosen: Sequence[int], gold: list[Sentence], predicted: list[Sentence]
) -> Iterator[str]:
    yield f"<h2>{title}</h2>"
    for index in chosen:
        found = predicted[index]
        certainty = f", mean posterior {_certainty(found):.2f}" if any(found.posteriors) else ""
        yield f'<p class="note">Sentence {index + 1}{certainty}</p>'
        yield f'<div class="tree">{plots.arcs(found, gold[index])}</div>'


def page(model: Record, gold: list[Sentence], predicted: list[Sentence]) -> str:
    scorer = parts_of(model).scorer
    title = html.escape(f"gi-jax report: {model.settings['method']}")
    parts = [f"<h1>{title}</h1>", *_scores(model, gold, predicted), "<h2>The model</h2>"]
    if sketch_of(scorer):
        parts.append(_image(plots.grammar(model), "Dependents by head"))
    parts.append(as_html(inspection.sections(model)))
    readable = [index for index, sentence in enumerate(gold) if 4 <= len(sentence) <= 20] or list(
        range(len(gold))
    )
    parts += _trees(
        "Sample sentences", readable[:: max(1, len(readable) // _TREES)][:_TREES], gold, predicted
    )
    parts.append('<p class="note">Any gold arcs are below the words. Wrong arcs are red.</p>')
    if scorer:
        doubtful = sorted(range(len(gold)), key=lambda index: _certainty(predicted[index]))
        parts += _trees("Least certain sentences", doubtful[:_TREES], gold, predicted)
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>{title}</title>"
    start = f'<!doctype html><html lang="en"><head>{head}<style>{_STYLE}</style></head><body>'
    return "\n".join([start, *parts, "</body></html>"])
