"""Analyses that train more than once."""

from collections.abc import Iterable
from typing import Any

from gi_jax.api.parsing import parse
from gi_jax.api.training import train
from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.corpus.tags import Tagset
from gi_jax.evaluation.scoring import evaluate
from gi_jax.records import Json


def accuracy_by_corpus_size(
    data: Source, gold: Source, sizes: Iterable[int], **settings: Any
) -> list[Json]:
    """Rows of `sentences` and `directed`, from training on the first so many sentences.

    `settings` are those of `train`. Its `max_length` also applies to the gold sentences.
    """
    limit, test = settings.get("max_length"), list(sentences_of(gold))
    text = [s for s in sentences_of(data) if 0 < len(Tagset().kept(s)) <= (limit or len(s))]
    rows = []
    for size in sizes:
        parsed = parse(train(text[:size], **settings), test)
        directed = evaluate(test, parsed, max_length=limit)["directed"]
        rows.append({"sentences": len(text[:size]), "directed": directed})
    return rows
