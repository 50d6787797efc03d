"""Score predicted trees and tags against gold ones.

Example:
  gi-jax evaluate --gold=test.conllu --predicted=parsed.conllu --max_length=10 --json
"""

import json

from absl import flags

import gi_jax
from gi_jax.cli import common
from gi_jax.errors import InputError

REQUIRED = ("gold", "predicted")


def define(values: flags.FlagValues) -> None:
    common.define(values, "gold", None, "The file with the right answers.")
    common.define(
        values, "predicted", None, "The same sentences, parsed or tagged. - is standard input."
    )
    common.define(values, "max_length", None, "Score sentences of up to this many words.", int)
    common.define(values, "punctuation", False, "Score punctuation too.", bool)
    common.define(values, "tags", "upos", "The tag column: upos or xpos.")
    common.define(values, "json", False, "Print one JSON object in place of tables.", bool)
    common.define_reading(values)


def run(values: flags.FlagValues) -> None:
    from gi_jax.evaluation.scoring import as_text

    if values.gold == values.predicted == "-":
        raise InputError("only one of --gold and --predicted can be standard input.")
    files = (common.sentences(values, name) for name in REQUIRED)
    scores = gi_jax.evaluate(
        *files, max_length=values.max_length, punctuation=values.punctuation, tags=values.tags
    )
    print(json.dumps(scores) if values.json else as_text(scores))
