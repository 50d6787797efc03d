"""One self-contained HTML page: a corpus's trees, a sketch of its language, and the model."""

import base64
import html
import importlib.resources
import io
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gi_jax import evaluation, plots
from gi_jax.corpus.drawing import is_right_to_left
from gi_jax.corpus.sentence import Sentence
from gi_jax.corpus.tags import Tagset
from gi_jax.corpus.validity import text_of
from gi_jax.evaluation import scoring
from gi_jax.parsers.grammars import sketch_of
from gi_jax.parsers.parser import Parser
from gi_jax.plots import canvas
from gi_jax.reports import inspection, sketch
from gi_jax.reports.inspection import Section, as_html
from gi_jax.storage.model_file import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# More would make a page that a browser is slow to open.
MOST_TREES = 2000
_TRANSLATION = re.compile(r"# (?:text_[a-z]{2,3}|translation) = (.*)")
_CONTROLS = """<div class="controls">
<input id="search" type="search" dir="auto" aria-label="Search"
 placeholder="Search for words, tags (VERB) or relations (obj)">
<select id="order" aria-label="Order"><option value="text">In the text's order</option>
<option value="doubtful">Least certain first</option>
<option value="sure">Most certain first</option></select>
<span id="count" class="note" aria-live="polite"></span></div>"""


def _image(draw: Callable[[], "Figure"], description: str) -> str:
    if not canvas.available():
        return f'<p class="note">{description}: to see this figure, install matplotlib.</p>'
    picture = io.BytesIO()
    draw().savefig(picture, format="svg", metadata={"Date": None})
    source = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{source}">'


def _scores(parser: Parser, gold: list[Sentence], predicted: list[Sentence]) -> Iterator[str]:
    has_trees = parser.scorer and any(h is not None for s in gold for h in s.heads)
    # The guide keeps the text's own tags, so there is nothing in them to score.
    has_tags = parser.tagger and not parser.labeller and any(any(s.tags) for s in gold)
    tagset = Tagset(parser.tagset.column)
    yield '<h2 id="scores">Scores</h2>'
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
        if parser.labeller and scores["by_relation"]:
            yield as_html([Section("By relation", scores["by_relation"])])
        yield _image(
            lambda: plots.accuracy_by_length({"model": comparison}), "Accuracy by sentence length"
        )
        yield as_html([Section("Commonest errors", evaluation.commonest_errors(comparison))])


def _certainty(sentence: Sentence) -> float:
    return float(np.mean([value for value in sentence.posteriors if value is not None] or [1]))


def _direction(sentence: Sentence) -> str:
    return "rtl" if is_right_to_left(sentence.words) else "ltr"


def _translation(sentence: Sentence) -> str:
    found = next(filter(None, (_TRANSLATION.match(line) for _, line in sentence.extras)), None)
    return f'<p class="note" dir="auto">‘{html.escape(found[1])}’</p>' if found else ""


def _tree(number: int, found: Sentence, gold: Sentence) -> str:
    marks = html.escape(" ".join(sorted({own for own in (*found.tags, *found.labels) if own})))
    certainty, way = _certainty(found), _direction(found)
    note = f", confidence {certainty:.2f}" * any(found.posteriors)
    return (
        f'<article id="s{number}" data-confidence="{certainty:.3f}" data-marks="{marks}">'
        f'<p class="note">Sentence {number}{note}</p><div class="words">'
        f'<p class="text" dir="{way}">{html.escape(text_of(found))}</p>{_translation(found)}</div>'
        f'<div class="tree" dir="{way}">{plots.arcs(found, gold)}</div></article>'
    )


def _trees(gold: Sequence[Sentence], predicted: Sequence[Sentence]) -> Iterator[str]:
    yield '<h2 id="trees">Trees</h2><p class="note">An arrow runs from a head to its dependent. '
    yield "Its number is the model's confidence, from 0 to 1."
    if any(head is not None for sentence in gold for head in sentence.heads):
        yield "The file's own arcs are below the words, and arcs that differ from them are red."
    if len(gold) > MOST_TREES:
        yield f"These are the first {MOST_TREES} of {len(gold)} sentences."
    yield f'</p>{_CONTROLS}<div id="sentences">'
    yield from map(_tree, range(1, MOST_TREES + 1), predicted, gold)
    yield '</div><button id="more" hidden>Show more</button>'


def _example(example: sketch.Example, sentence: Sentence) -> str:
    words = [html.escape(word) for word in sentence.words]
    for index, role in example.roles.items():
        words[index] = f'<mark title="{role}">{words[index]}</mark>'
    number = example.sentence + 1
    link = f'<a href="#s{number}">{number}</a>' if number <= MOST_TREES else str(number)
    text = f'<bdi dir="{_direction(sentence)}">{" ".join(words)}</bdi>'
    return f"<p>{link} {text}</p>{_translation(sentence)}"


def _sketch(predicted: Sequence[Sentence]) -> Iterator[str]:
    yield '<h2 id="sketch">Word order</h2><p class="note">Counted from the model\'s trees, errors '
    yield "and all, so check the examples. "
    yield "A possessor is any noun or pronoun that modifies a noun.</p>"
    for title, orders in sketch.word_orders(predicted).items():
        yield f"<h3>{title}</h3>"
        if not (total := sum(order.cases for order in orders)):
            yield '<p class="note">No case was found.</p>'
            continue
        yield "<table><thead><tr><th>Order<th>Count<th>Share<th>Examples</thead><tbody>"
        for name, cases, examples in orders:
            shown = "".join(_example(own, predicted[own.sentence]) for own in examples)
            share = f'<meter value="{cases / total:.3f}"></meter>&nbsp;{cases / total:.0%}'
            yield f"<tr><td>{name.replace(' ', '&nbsp;')}<td>{cases}<td nowrap>{share}<td>{shown}"
        yield "</tbody></table>"


def _resource(name: str) -> str:
    return importlib.resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def page(
    model: Record | None, parser: Parser, gold: list[Sentence], predicted: list[Sentence]
) -> str:
    """With no model, the trees are those of the guide as it ships."""
    title = f"gi-jax report: {len(gold)} sentences, {sum(map(len, gold))} words"
    links = {
        "trees": "Trees",
        "sketch": parser.labeller and "Word order",
        "scores": "Scores",
        "model": model and "The model",
    }
    parts = [
        f"<h1>{title}</h1><nav>",
        *(f'<a href="#{key}">{name}</a>' for key, name in links.items() if name),
        "</nav>",
    ]
    parts += [
        *_trees(gold, predicted),
        *(_sketch(predicted) if parser.labeller else ()),
        *_scores(parser, gold, predicted),
    ]
    if model:
        parts.append('<h2 id="model">The model</h2>')
        parts += (
            [_image(lambda: plots.grammar(model), "Dependents by head")]
            if sketch_of(parser.scorer)
            else []
        )
        parts.append(as_html(inspection.sections(model)))
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>{title}</title><style>{_resource('page.css')}</style>"
    end = f"<script>{_resource('page.js')}</script></body></html>"
    return "\n".join([f'<!doctype html><html lang="en"><head>{head}</head><body>', *parts, end])
