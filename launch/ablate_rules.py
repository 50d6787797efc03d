"""Measures --method=rules: by language, without each ingredient, and with corrected trees.

python launch/ablate_rules.py --data=DIR [--split=dev] [--rows=rules,with-helpers]
"""

import contextlib
import functools
import logging
import os
from collections.abc import Sequence
from typing import Any
from unittest import mock

import numpy as np
from absl import app, flags

import gi_jax
from gi_jax import models
from gi_jax.cli.cache import use_compilation_cache
from gi_jax.corpus.sentence import HEAD, UPOS
from gi_jax.methods import rules
from gi_jax.reports import inspection

FLAGS = flags.FLAGS
flags.DEFINE_string("data", ".", "The directory of LANGUAGE-train.conllu and the rest.")
flags.DEFINE_string("split", "test", "The files to score on.")
flags.DEFINE_list("languages", "pt,tr,bg,ja,el,sv,es,sl,nl,da", "The targets.")
flags.DEFINE_list("helpers", "cs,de,en,it", "The helper languages.")
flags.DEFINE_list("rows", None, "Run only these rows.")

# `patch` changes the method's constants, `corrected` is a number of gold trees that it may see, and
# `hide` renames the tags and `strip` removes them. The rest are settings.
ROWS: dict[str, dict[str, Any]] = {
    "rules": {},
    "with-helpers": {"helpers": True},
    "10-corrected-trees": {"corrected": 10},
    "50-corrected-trees": {"corrected": 50},
    "300-corrected-trees": {"corrected": 300},
    "no-universal-rules": {"patch": (models, {"read_rules": lambda _: []})},
    "no-word-order": {"patch": (models, {"order_rules": lambda _: []})},
    "no-distance": {"patch": (rules, {"TRAINING_DISTANCE": 0, "PARSING_DISTANCE": 0})},
    "no-anchor": {"patch": (rules, {"PULL": (0.0, 0.0, 0.0)})},
    "no-ensemble": {"patch": (rules, {"VALENCES": rules.VALENCES[:1]})},
    "no-training": {"iterations": 0},
    "tags-not-universal": {"hide": True},
    "no-tags-with-helpers": {"strip": True, "helpers": True},
    "neural-with-rules": {"method": "neural", "start": "harmonic", "rules": "universal"},
    "em-with-rules": {"method": "em", "rules": "universal", "iterations": 30},
}


@functools.cache
def _read(language: str, split: str) -> list[gi_jax.Sentence]:
    return list(gi_jax.read(os.path.join(FLAGS.data, f"{language}-{split}.conllu")))


@functools.cache
def _helper(language: str) -> gi_jax.Model:
    return gi_jax.train(
        _read(language, "train"), method="supervised", child_valence=2, order="outward"
    )


def _scores(language: str, row: dict[str, Any]) -> list[float]:
    settings: dict[str, Any] = {"method": "rules", **row}
    hide, strip, patch, corrected = (
        settings.pop(k, 0) for k in ("hide", "strip", "patch", "corrected")
    )

    def seen(sentence: gi_jax.Sentence) -> gi_jax.Sentence:
        tags = ["_" if strip else f"{tag}*" if hide else str(tag) for tag in sentence.tags]
        return sentence.with_column(UPOS, tags).with_column(HEAD, "_" * len(sentence))

    train, gold = _read(language, "train"), _read(language, FLAGS.split)
    if strip and set(train[0].words) == {"_"}:
        return [np.nan, np.nan]
    chosen = set(np.random.default_rng(0).permutation(len(train))[:corrected].tolist())
    text = [sentence if index in chosen else seen(sentence) for index, sentence in enumerate(train)]
    settings["helpers"] = [_helper(name) for name in FLAGS.helpers if row.get("helpers")]
    with mock.patch.multiple(patch[0], **patch[1]) if patch else contextlib.nullcontext():
        model = gi_jax.train(text, known_heads=bool(corrected), **settings)
    parsed = list(gi_jax.parse(model, map(seen, gold)))
    return [gi_jax.evaluate(gold, parsed, max_length=n)["directed"] for n in (15, 40)]


def main(arguments: Sequence[str]) -> None:
    if arguments[1:] or set(FLAGS.rows or ()) - set(ROWS):
        raise app.UsageError(f"--rows takes some of {', '.join(ROWS)}.")
    logging.disable(logging.WARNING)
    use_compilation_cache()
    table = []
    for name in FLAGS.rows or ROWS:
        try:
            scores = np.array([_scores(language, ROWS[name]) for language in FLAGS.languages])
        except gi_jax.InputError as error:
            raise SystemExit(f"ablate_rules: {error}") from None
        values = [*scores[:, 0], *np.nanmean(scores, 0)]
        columns = [*FLAGS.languages, "mean, up to 15", "mean, up to 40"]
        table.append(
            {"": name}
            | {c: f"{v:.1f}".replace("nan", "") for c, v in zip(columns, values, strict=True)}
        )
    print(inspection.as_table(table, "github"))


if __name__ == "__main__":
    app.run(main)
