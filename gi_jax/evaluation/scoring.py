"""The scores that `gi-jax evaluate` prints."""

from tabulate import tabulate

from gi_jax.corpus.reader import Source
from gi_jax.errors import InputError
from gi_jax.evaluation import attachment
from gi_jax.evaluation.alignment import Comparison, compare
from gi_jax.evaluation.tagging import tag_scores
from gi_jax.records import Json

_TAG_SCORES = ("tag_accuracy", "one_to_one", "one_to_one_greedy", "many_to_one", "v_measure")
_UNLABELLED = ("dep", "root", "punct")
_LENGTH_RANGES = ((1, 5), (6, 10), (11, 15), (16, 20), (21, 40), (41, 10**9))


def score(comparison: Comparison) -> Json:
    scores: Json = {}
    if (comparison.gold.heads >= 0).any() and (comparison.heads >= 0).any():
        scores |= attachment.accuracies(comparison)
        scores["baselines"] = attachment.baselines(comparison)
        scores["by_length"] = attachment.accuracy_by_length(comparison)
        scores["labelled"] = attachment.labelled_accuracy(comparison)
        scores["by_relation"] = attachment.accuracy_by_relation(comparison) * (
            scores["labelled"] is not None
        )
    scores |= tag_scores(comparison)
    if not scores:
        raise InputError(
            "there is nothing to score: the two files do not both have heads, or tags."
        )
    words = (comparison.gold.heads >= 0).sum() if "directed" in scores else len(comparison.heads)
    return {"sentences": len(comparison.gold), "words": int(words)} | scores


def evaluate(
    gold: Source,
    predicted: Source,
    *,
    max_length: int | None = None,
    punctuation: bool = False,
    tags: str = "upos",
) -> Json:
    """Scores what both corpora have, in percent. The arguments are those of `compare`.

    Returns:
        `sentences` and `words`. For trees: `directed`, `undirected`, `ned`, `labelled`,
        `baselines`, `by_length` and `by_relation`. For tags: `tag_accuracy`, `one_to_one`,
        `one_to_one_greedy`, `many_to_one` and `v_measure`.
    """
    return score(
        compare(gold, predicted, max_length=max_length, punctuation=punctuation, tags=tags)
    )


def _has_labels(scores: Json) -> bool:
    rows = scores.get("by_relation", ())
    return any(row["precision"] is not None for row in rows if row["relation"] not in _UNLABELLED)


def attachment_rows(scores: Json) -> attachment.Table:
    return [
        {"trees": name.replace("_", "-")}
        | {key: found[key] for key in ("directed", "undirected", "ned")}
        | ({"labelled": found["labelled"]} if _has_labels(found) else {})
        for name, found in ({"predicted": scores} | scores["baselines"]).items()
    ]


def tag_rows(scores: Json) -> attachment.Table:
    return [
        {"tags": name.replace("_", " "), "score": scores[name]}
        for name in _TAG_SCORES
        if name in scores
    ]


def _length_rows(scores: Json) -> attachment.Table:
    rows = []
    for low, high in _LENGTH_RANGES:
        inside = [row for row in scores["by_length"] if low <= row["length"] <= high]
        if words := sum(row["words"] for row in inside):
            directed = sum(row["words"] * row["directed"] for row in inside) / words
            span = f"{low}-{min(high, scores['by_length'][-1]['length'])}"
            rows.append({"sentence length": span, "words": words, "directed": directed})
    return rows


def as_text(scores: Json) -> str:
    tables = [attachment_rows(scores), _length_rows(scores)] if "directed" in scores else []
    if _has_labels(scores):
        tables.append(scores["by_relation"])
    if scores.get("tag_accuracy", 100) < 100 or not tables:
        tables.append(tag_rows(scores))
    texts = [tabulate(table, "keys", floatfmt=".2f") for table in tables]
    return "\n\n".join([f"{scores['sentences']} sentences, {scores['words']} words", *texts])
