"""The tables and figures that an experiment can ask for. Each yields names with their contents."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from experiment_runs import Experiment, Row

import gi_jax
from gi_jax import evaluation, plots
from gi_jax.corpus.tags import Tagset
from gi_jax.data.corpora import Corpus
from gi_jax.plots import canvas
from gi_jax.reports import inspection

Items = Iterator[tuple[str, Any]]


def _scores(experiment: Experiment, row: Row, language: str, length: int = 0) -> list[float]:
    """One score for each seed: attachment for a parser, and tag accuracy for a tagger."""
    tagger = experiment.settings_of(row).get("method") == "hmm"
    measure = (
        "directed" if not tagger else "tag_accuracy" if row.get("dictionary") else "one_to_one"
    )
    return [result["scores"][length][measure] for result in experiment.results(row, language)]


def _cell(values: Any) -> str:
    return f"{np.mean(values):.1f}" + (f" ({np.std(values):.1f})" if len(values) > 1 else "")


def scores(experiment: Experiment) -> Items:
    """The mean over seeds, with the deviation in brackets."""
    table, many = [], len(experiment.languages) > 1
    for row in experiment.rows:
        cells = {"": row["name"]}
        for index, length in enumerate(experiment.test_lengths):
            found = {name: _scores(experiment, row, name, index) for name in experiment.languages}
            if many and not index:
                cells |= {name: f"{np.mean(values):.1f}" for name, values in found.items()}
            cells["mean, " * many + (f"up to {length}" if length else "all")] = _cell(
                np.mean(list(found.values()), 0)
            )
        table.append(cells | ({"paper": row["paper"]} if "paper" in row else {}))
    yield "scores", table


def corpora(experiment: Experiment) -> Items:
    table = []
    for language in experiment.languages:
        corpus = Corpus.of(
            experiment.training_text(experiment.rows[0], language), Tagset(experiment.tags)
        )
        sizes = {"tags": len(corpus.tag_names), "sentences": len(corpus)}
        table.append(
            {"language": language}
            | sizes
            | {"types": len(corpus.word_names), "tokens": len(corpus.tags)}
        )
    yield "corpora", table


def _cells(experiment: Experiment) -> Iterator[tuple[str, Row, str]]:
    for language, row in itertools.product(experiment.languages, experiment.rows):
        yield f"{language} {row['name']}", row, language


def _each_comparison(analysis: Callable) -> Callable[[Experiment], Items]:
    def view(experiment: Experiment) -> Items:
        for name, row, language in _cells(experiment):
            yield name, analysis(experiment.comparison(row, language))

    return view


def _posteriors(experiment: Experiment, language: str) -> tuple[list, dict[str, Any]]:
    text = experiment.training_text(experiment.rows[0], language)
    found = {
        row["name"]: gi_jax.arc_posteriors(experiment.model(row, language), text)
        for row in experiment.rows
    }
    return text, {"gold": None} | found


def ambiguity(experiment: Experiment) -> Items:
    """The mean number of parent tags for each child tag."""
    for language in experiment.languages:
        text, posteriors = _posteriors(experiment, language)
        table = []
        for name, own in posteriors.items():
            cells: dict[str, Any] = {"": name}
            for label, per_word in (("PR-S measure", False), ("PR-AS measure", True)):
                matrix, _ = evaluation.largest_posteriors(
                    text, own, per_word=per_word, tags=experiment.tags
                )
                cells[label] = matrix.sum(1).mean()
            table.append(cells)
        yield f"{language} ambiguity", table


def matrices(experiment: Experiment) -> Items:
    for language in experiment.languages:
        text, posteriors = _posteriors(experiment, language)
        found = {
            name: evaluation.largest_posteriors(text, own, tags=experiment.tags)
            for name, own in posteriors.items()
        }
        yield f"{language} largest posteriors", plots.sparsity(found)


def accuracy_and_ambiguity(experiment: Experiment) -> Items:
    for name, row, language in _cells(experiment):
        text = experiment.training_text(row, language)
        posteriors = gi_jax.arc_posteriors(experiment.model(row, language), text)
        matrix, tags = evaluation.largest_posteriors(text, posteriors, tags=experiment.tags)
        spread = dict(zip(tags, matrix.sum(1), strict=False))
        by_tag = evaluation.accuracy_by_tag(experiment.comparison(row, language))[:15]
        places = {r["tag"]: (spread[r["tag"]], r["directed"]) for r in by_tag if r["tag"] in spread}
        yield name, canvas.points(places, "ambiguity of the child tag", "directed accuracy")


def _curves(axis: str, position: Callable[[Experiment, Row], int]) -> Callable[[Experiment], Items]:
    """Rows that share a `curve` are points on one line."""

    def view(experiment: Experiment) -> Items:
        for language in experiment.languages:
            series: dict[str, tuple[list, list]] = {}
            for row in experiment.rows:
                xs, ys = series.setdefault(row["curve"], ([], []))
                xs.append(position(experiment, row))
                ys.append(np.mean(_scores(experiment, row, language)))
            yield f"{language} by {axis}", canvas.lines(series, axis, "directed accuracy")

    return view


def differences(experiment: Experiment) -> Items:
    """Each row's accuracy less the first's, by language."""
    found = [
        [np.mean(_scores(experiment, row, name)) for name in experiment.languages]
        for row in experiment.rows
    ]
    gains = np.array(found[1:]) - found[0]
    series = {
        row["name"]: (experiment.languages, own)
        for row, own in zip(experiment.rows[1:], gains, strict=True)
    }
    yield (
        "differences",
        canvas.lines(series, "language", f"gain over {experiment.rows[0]['name']}", joined=False),
    )


def by_length(experiment: Experiment) -> Items:
    for language in experiment.languages:
        found = {row["name"]: experiment.comparison(row, language) for row in experiment.rows}
        yield f"{language} by length", plots.accuracy_by_length(found)


def trees(experiment: Experiment) -> Items:
    for name, row, language in _cells(experiment):
        gold, predicted = experiment.predictions(row, language)
        index = min(range(len(gold)), key=lambda i: abs(len(gold[i]) - 8))
        yield name, plots.arcs(predicted[index], gold[index])


def objective_and_accuracy(experiment: Experiment) -> Items:
    for name, row, language in _cells(experiment):
        objectives = [result["objective"] for result in experiment.results(row, language)]
        series = {name: (objectives, _scores(experiment, row, language))}
        yield name, canvas.lines(series, "log-probability", "directed accuracy", joined=False)


def components(experiment: Experiment) -> Items:
    models = {
        language: experiment.model(experiment.rows[0], language)
        for language in experiment.languages
    }
    yield "principal components", plots.mixture_components(models)
    yield "weights", plots.mixture_weights(models)


def fragments(experiment: Experiment) -> Items:
    """Those of the lexicalised verb that has the most."""
    for name, row, language in _cells(experiment):
        model = experiment.model(row, language)
        verbs = [
            word
            for tag, word in model.vocabulary["symbols"]
            if model.vocabulary["tags"][tag][0] == "V"
        ]
        found = [inspection.sections(model, word)[1].rows for word in verbs[:20] or [None]]
        yield name, max(found, key=lambda rows: sum(entry["count"] for entry in rows))


def backoff(experiment: Experiment) -> Items:
    for name, row, language in _cells(experiment):
        parts = inspection.sections(experiment.model(row, language))
        yield name, next(part.rows for part in parts if part.title.startswith("Backoff"))


VIEWS: dict[str, Callable[[Experiment], Items]] = {
    view.__name__: view
    for view in (
        *(scores, corpora, ambiguity, matrices, accuracy_and_ambiguity, differences, by_length),
        *(trees, objective_and_accuracy, components, fragments, backoff),
    )
} | {
    "errors": _each_comparison(evaluation.commonest_errors),
    "by_tag": _each_comparison(evaluation.accuracy_by_tag),
    "by_arc_length": _each_comparison(evaluation.arcs_by_length),
    "by_corpus_size": _curves("training sentences", lambda _, row: row["sentences"]),
    "by_sweeps": _curves(
        "sweeps", lambda experiment, row: experiment.settings_of(row)["iterations"]
    ),
}
