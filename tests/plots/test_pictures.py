import io
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import gi_jax
from gi_jax import Sentence, evaluation, plots

HOSTILE = [
    Sentence.of(
        ["<script>alert(1)</script>", "$\\oops$", "&", "語"],
        ["<b>", "$\\x$", "_y", "NOUN"],
        [2, 0, 2, 3],
    )
]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.sources = set(), "", []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def model():
    return gi_jax.train(HOSTILE, method="supervised")


def test_the_report_is_self_contained_and_words_stay_text(model, tmp_path):
    gi_jax.report(model, HOSTILE, tmp_path / "page")
    page = Page((tmp_path / "page").read_text())
    assert "b" not in page.tags and "<script>alert(1)</script>" in page.text
    assert (tmp_path / "page").read_text().count("<script") == 1  # The page's own.
    assert page.sources and all(source.startswith(("data:", "#")) for source in page.sources)
    assert all(title in page.text for title in ("Attachment", "Commonest errors", "Least certain"))
    assert "b" not in Page(model._repr_html_()).tags


def test_reports_without_gold_and_for_taggers(parser, tagger, sample, tmp_path):
    gi_jax.report(parser, [Sentence.of(s.words, s.tags) for s in sample], tmp_path / "page")
    assert "no gold" in (tmp_path / "page").read_text()
    gi_jax.report(tagger, sample, tmp_path / "page")
    assert "one to one" in (tmp_path / "page").read_text()


def test_arc_diagrams_mark_wrong_arcs_and_posteriors():
    predicted = HOSTILE[0].with_column(6, list("2022")).with_posteriors([0.25, 1, None, 0.5])
    svg = ElementTree.fromstring(plots.arcs(predicted, HOSTILE[0]))
    assert {"0.25", "&", "語"} <= {node.text for node in svg}
    assert sum(node.get("stroke") == "#d6402b" for node in svg) == 1


def test_figures_show_the_right_numbers_and_no_mathematics(model, sample, parser):
    matrix = evaluation.largest_posteriors(HOSTILE)
    figure = plots.sparsity({"$\\x$": matrix})
    np.testing.assert_array_equal(figure.axes[0].images[0].get_array(), matrix[0])
    comparison = evaluation.compare(sample, gi_jax.parse(parser, sample))
    curve = plots.accuracy_by_length({"$\\x$": comparison, "b": comparison})
    assert curve.axes[0].lines[0].get_ydata()[-1] == pytest.approx(
        100 * (comparison.heads == comparison.gold.heads).mean()
    )
    for drawn in (figure, curve, plots.grammar(model)):
        drawn.savefig(io.BytesIO())
