"""Runs the experiment in a config, and prints its tables beside the paper's figures.

    python launch/experiment.py --config=configs/cohen_table3.py --data=DIR

Finished runs are kept in --out and skipped, and an interrupted one resumes.
"""

import dataclasses
import json
import logging
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from absl import app, flags
from experiment_runs import Experiment, Row
from experiment_views import VIEWS

import gi_jax
from gi_jax.api import configs
from gi_jax.cli.cache import use_compilation_cache
from gi_jax.errors import InputError, require_choice
from gi_jax.evaluation.attachment import bootstrap
from gi_jax.methods import table
from gi_jax.reports import inspection

FLAGS = flags.FLAGS
flags.DEFINE_string("config", None, "A file in configs/.")
flags.DEFINE_string("data", ".", "The directory of the treebanks.")
flags.DEFINE_string("train", "{language}-train.conllu", "A training file, within --data.")
flags.DEFINE_string("test", "{language}-test.conllu", "A test file, within --data.")
flags.DEFINE_string("out", "results", "The directory for results, models and figures.")
flags.DEFINE_list("languages", None, "Default: the config's.")
flags.DEFINE_list("helpers", None, "Helper languages. Default: cs, de, en, it.")
flags.DEFINE_list("rows", None, "Run only the rows with these names.")
flags.DEFINE_integer("seeds", None, "Runs of each row that is random. Default: the config's.", 1)
flags.DEFINE_multi_string("set", [], "Override a setting in every row, as in --set=iterations=50.")
flags.DEFINE_list("compare", None, "Two rows, for a paired bootstrap test.")
flags.DEFINE_bool("tiny", False, "Check that the config runs, on the built-in sample.")

_TINY = {"tags": "upos", "iterations": 2, "max_length": 4}


def _override(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def _shrunk(experiment: Experiment) -> Experiment:
    path = os.path.join(experiment.out, "sample.conllu")
    gi_jax.write(gi_jax.sample(), path)
    rows = experiment.rows[:: -(-len(experiment.rows) // 3)]
    rows = [row | {"seeds": min(2, row.get("seeds", 1))} for row in rows]
    rows = [
        row | {"settings": row["settings"] | {"search": 4}} if "search" in row["settings"] else row
        for row in rows
    ]
    small: dict[str, Any] = {
        "languages": experiment.languages[:2],
        "test_lengths": [10],
        "overrides": _TINY,
    }
    return dataclasses.replace(experiment, train=path, test=path, rows=rows, **small)


def _row(experiment: Experiment, name: str) -> Row:
    rows = {row["name"]: row for row in experiment.rows}
    require_choice("row", name, rows)
    return rows[name]


def _from_flags() -> Experiment:
    settings = configs.read(FLAGS.config)
    if "experiment" not in settings:
        raise InputError(
            f"{FLAGS.config}: it has no experiment. Use it with gi-jax train --config."
        )
    section = settings.pop("experiment") | {
        name: FLAGS[name].value for name in ("languages", "helpers") if FLAGS[name].value
    }
    section |= {name: os.path.join(FLAGS.data, getattr(FLAGS, name)) for name in ("train", "test")}
    experiment = Experiment(
        settings=settings,
        overrides=dict(map(_override, FLAGS.set)),
        out=FLAGS.out,
        **section,
    )
    rows = [_row(experiment, name) for name in FLAGS.rows] if FLAGS.rows else experiment.rows
    if FLAGS.seeds:
        rows = [row | {"seeds": FLAGS.seeds} if "seeds" in row else row for row in rows]
    for row in rows:  # A mistake in the last row should not wait for the first to train.
        table.configure(experiment.settings_of(row) | {"helpers": ["a"], "tagger": "b"}, warn=False)
    os.makedirs(FLAGS.out, exist_ok=True)
    experiment = dataclasses.replace(experiment, rows=rows)
    return _shrunk(experiment) if FLAGS.tiny else experiment


def _show(name: str, item: Any) -> None:
    if isinstance(item, list):
        print(f"\n{name}\n\n{inspection.as_table(item, 'github')}", flush=True)
        return
    stem = re.sub(r"\W+", "_", f"{os.path.splitext(os.path.basename(FLAGS.config))[0]} {name}")
    path = os.path.join(FLAGS.out, stem + (".svg" if isinstance(item, str) else ".png"))
    if isinstance(item, str):
        with open(path, "w", encoding="utf-8") as stream:
            stream.write(item)
    else:
        item.savefig(path, dpi=150)
    print(f"\nWrote {path}")


def _compare(experiment: Experiment, names: Sequence[str]) -> None:
    """Each sentence's correct heads are averaged over seeds, and the languages are pooled."""
    if len(names) != 2 or any(
        experiment.settings_of(_row(experiment, n)).get("method") == "hmm" for n in names
    ):
        raise InputError("--compare takes the names of two rows that parse.")
    first, second = (
        np.concatenate(
            [
                np.mean(
                    [
                        r["correct_by_sentence"]
                        for r in experiment.results(_row(experiment, name), language)
                    ],
                    0,
                )
                for language in experiment.languages
            ]
        )
        for name in names
    )
    print(
        f"\n{names[0]} has {(first - second).sum():+.0f} correct heads against {names[1]}: "
        f"p = {bootstrap(first - second):.4f} (paired bootstrap)."
    )


def main(arguments: Sequence[str]) -> None:
    if arguments[1:] or not FLAGS.config:
        raise app.UsageError("Give --config, and only flags.")
    logging.getLogger("jax").setLevel(logging.WARNING)
    use_compilation_cache()
    try:
        experiment = _from_flags()
        print(experiment.title)
        for view in experiment.views:
            for name, item in VIEWS[view](experiment):
                _show(name, item)
        if FLAGS.compare:
            _compare(experiment, FLAGS.compare)
    except (InputError, OSError) as error:
        raise SystemExit(f"experiment: {error}") from None


if __name__ == "__main__":
    app.run(main)
