"""Measures the guide on treebanks that it never saw, with most of their annotation hidden.

    python launch/evaluate_guide.py --data=DIR --scenarios=tags,list300 [--variants=guide,rules]

A scenario is `tags`, `words`, `listN` (the N commonest words), `treesN` (all tags and N trees) or
`startN` (N annotated sentences, and nothing else).
"""

import contextlib
import itertools
import logging
import pathlib
import tempfile
from collections.abc import Sequence
from typing import cast
from unittest import mock

import guide_scenarios as scenarios
import numpy as np
import udpipe_peer
from absl import app, flags
from guide_scenarios import Scenario, Treebank

import gi_jax
from gi_jax import Sentence, parsers
from gi_jax.cli.cache import use_compilation_cache
from gi_jax.corpus.writer import to_conllu
from gi_jax.methods import guide_text, guide_tuning
from gi_jax.models.guide import reading
from gi_jax.parsers import guide
from gi_jax.records import Json
from gi_jax.storage import pretrained

_parser_inputs = reading.parser_inputs
# Each changes one thing. `patch` replaces a name in a module. `train` and `parse` are settings.
VARIANTS: dict[str, Json] = {
    "guide": {},
    "encoder": {"train": {"encoder": pretrained.NAME}},
    "rules": {"train": {"method": "rules"}},
    "udpipe": {},
    "suggested": {},
    "no-context": {},
    "viterbi": {"parse": {"decoder": "viterbi"}},
    "no-habits": {"patch": (guide_text, "_HABIT_WEIGHT", 0.0)},
    "no-distance": {"patch": (guide, "_DISTANCE_COST", 0.0)},
    "no-lexicon": {"patch": (guide_tuning, "LEXICON_DROPOUT", 1.0)},
    "no-tagger-tuning": {"patch": (parsers, "can_teach_tags", lambda _: False)},
    "one-pass": {"patch": (reading, "PASSES", 1)},
    "hard-tags": {
        "patch": (
            reading,
            "parser_inputs",
            lambda text, tags, own: _parser_inputs(text, reading.one_hot(tags.argmax(1)), own),
        )
    },
}
FLAGS = flags.FLAGS
flags.DEFINE_string("data", None, "The directory of the treebanks, as LANGUAGE_*.conllu or .gz.")
flags.DEFINE_list("languages", None, "Only these. Default: all.")
flags.DEFINE_list("scenarios", "tags", "See above.")
flags.DEFINE_list("variants", "guide", f"Any of {', '.join(VARIANTS)}.")
_SUGGESTED_ROUNDS = 2


def _by_udpipe(gold: Treebank, scenario: Scenario) -> list[Sentence]:
    annotated = [gold[index] for index in scenarios.at_random(gold)[: scenario.trees]]
    model = udpipe_peer.trained(scenarios.hidden(annotated, True, range(len(annotated))))
    with tempfile.TemporaryDirectory() as folder:
        text = "".join(map(to_conllu, scenarios.hidden(gold, False)))
        (path := pathlib.Path(folder, "parsed")).write_text(udpipe_peer.parse(model, text), "utf-8")
        return list(gi_jax.read(path))


def _suggested_words(gold: Treebank, size: int) -> dict[str, list[str]]:
    answers, found = scenarios.word_tags(gold), dict[str, list[str]]()
    for _ in range(_SUGGESTED_ROUNDS):
        count = size // _SUGGESTED_ROUNDS
        rows = gi_jax.suggest(scenarios.hidden(gold, False), words=count, dictionary=found or None)
        words = (str(cast(Json, row)["word"]).lower() for row in rows)
        found |= {word: answers[word] for word in words if word in answers}
    return found


def _suggested_sentences(gold: Treebank, scenario: Scenario, budget: int) -> list[int]:
    """As many words as the random sentences have, or fewer."""
    pool = scenarios.hidden(gold[::2], scenario.tagged)
    ranked = cast(Treebank, gi_jax.suggest(pool, sentences=3 * scenario.trees))
    chosen = []
    for sentence in ranked:
        position = next(text for _, text in sentence.extras if text.startswith("# position"))
        if len(sentence) <= budget:
            chosen.append(2 * (int(position.split()[-1]) - 1))
            budget -= len(sentence)
    return chosen


def _parsed(gold: Treebank, scenario: Scenario, variant: str) -> list[Sentence]:
    if variant == "udpipe":
        return _by_udpipe(gold, scenario)
    chosen = scenarios.at_random(gold)[: scenario.trees]
    words = dict(itertools.islice(scenarios.word_tags(gold).items(), scenario.listed))
    if variant == "suggested" and words:
        words = _suggested_words(gold, scenario.listed)
    elif variant == "suggested":
        chosen = _suggested_sentences(gold, scenario, sum(len(gold[index]) for index in chosen))
    text, own = scenarios.hidden(gold, scenario.tagged, set(chosen)), VARIANTS[variant]
    if variant == "no-context":
        return [next(gi_jax.parse([sentence], posteriors=True)) for sentence in text]
    settings = own.get("train", {}) | ({"dictionary": words} if words else {})
    known: Json = {"known_heads": bool(chosen)}
    with mock.patch.object(*own["patch"]) if "patch" in own else contextlib.nullcontext():
        model = gi_jax.train(text, **known | settings)
        return list(gi_jax.parse(model, text, posteriors=True, **known | own.get("parse", {})))


def main(arguments: Sequence[str]) -> None:
    if arguments[1:] or not FLAGS.data or set(FLAGS.variants) - set(VARIANTS):
        raise app.UsageError(f"Give --data, --variants of {', '.join(VARIANTS)}, and only flags.")
    logging.disable(logging.WARNING)
    use_compilation_cache()
    paths = {p.name.split("_")[0]: p for p in sorted(pathlib.Path(FLAGS.data).glob("*_*.conllu*"))}
    treebanks = {name: list(gi_jax.read(paths[name])) for name in FLAGS.languages or paths}
    print("scenario", "variant", "language", *scenarios.MEASURES, sep="\t")
    for name, variant in itertools.product(FLAGS.scenarios, FLAGS.variants):
        scenario, rows = Scenario.named(name), []
        scored = slice(1, None, 2) if scenario.trees else slice(None)
        for language, gold in treebanks.items():
            rows.append(scenarios.scores(gold[scored], _parsed(gold, scenario, variant)[scored]))
            print(name, variant, language, *np.round(rows[-1], 1), sep="\t", flush=True)
        print(name, variant, "mean", *np.array(rows).mean(0).round(1), sep="\t", flush=True)


if __name__ == "__main__":
    app.run(main)
