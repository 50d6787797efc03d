"""Trains and scores one cell of an experiment, and keeps the result so that it runs only once."""

import dataclasses
import functools
import hashlib
import json
import os
import time
from typing import Any

import gi_jax
from gi_jax import evaluation
from gi_jax.corpus.tags import Tagset
from gi_jax.corpus.writer import replacing
from gi_jax.evaluation import attachment, scoring

Row = dict[str, Any]


@functools.cache
def checksum(path: str) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _key(description: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:16]


@dataclasses.dataclass(frozen=True)
class Experiment:
    """A config's `experiment` section, with its shared settings and its files.

    A row has a `name` and `settings`, and may have `paper` (a figure to cite), `helpers` and
    `dictionary` (true to use them), `tagger` (a row of its own), `sentences` (train on that many)
    and `seeds`. `overrides` win over every row's settings.
    """

    title: str
    rows: list[Row]
    settings: dict[str, Any]
    overrides: dict[str, Any]
    train: str
    test: str
    out: str
    languages: list[str] = dataclasses.field(default_factory=lambda: ["en"])
    helpers: list[str] = dataclasses.field(default_factory=lambda: ["cs", "de", "en", "it"])
    test_lengths: list[int | None] = dataclasses.field(default_factory=lambda: [10])
    views: list[str] = dataclasses.field(default_factory=lambda: ["scores"])
    decoder: str = "viterbi"

    def train_file(self, language: str) -> str:
        return self.train.replace("{language}", language)

    def test_file(self, language: str) -> str:
        return self.test.replace("{language}", language)

    def settings_of(self, row: Row) -> dict[str, Any]:
        return self.settings | row["settings"] | self.overrides

    @property
    def tags(self) -> str:
        return (self.settings | self.overrides).get("tags", "upos")

    def _describe(self, row: Row, language: str, seed: int) -> dict[str, Any]:
        """Everything that decides the trained model."""
        return {
            "version": gi_jax.__version__,
            "settings": self.settings_of(row) | {"seed": seed},
            "train": checksum(self.train_file(language)),
            "helpers": [
                checksum(self.train_file(name)) for name in self.helpers if row.get("helpers")
            ],
            "tagger": row.get("tagger") and self._describe(row["tagger"], language, seed),
        } | {name: row.get(name) for name in ("dictionary", "sentences")}

    def training_text(self, row: Row, language: str) -> list[gi_jax.Sentence]:
        limit = self.settings_of(row).get("max_length") or float("inf")
        short = [
            s for s in gi_jax.read(self.train_file(language)) if 0 < len(Tagset().kept(s)) <= limit
        ]
        return short[: row.get("sentences")]

    def model(self, row: Row, language: str, seed: int = 0) -> gi_jax.Model:
        description = self._describe(row, language, seed)
        path = os.path.join(self.out, f"{language}-{_key(description)}.model")
        if os.path.exists(path):
            return gi_jax.load(path)
        settings = description["settings"]
        if row.get("helpers"):
            settings["helpers"] = [self.train_file(name) for name in self.helpers]
        if row.get("dictionary"):
            settings["dictionary"] = self.train_file(language)
        if row.get("tagger"):
            settings["tagger"] = self.model(row["tagger"], language, seed)
        text, checkpoint = self.training_text(row, language), f"{path}.checkpoint"
        model = gi_jax.train(text, out=path, resume=os.path.exists(checkpoint), **settings)
        if os.path.exists(checkpoint):
            os.remove(checkpoint)
        return model

    def predictions(self, row: Row, language: str, seed: int = 0) -> tuple[list, list]:
        """The test sentences within the longest test length, and what the model makes of them."""
        model, limit = (
            self.model(row, language, seed),
            max(n or float("inf") for n in self.test_lengths),
        )
        gold = [s for s in gi_jax.read(self.test_file(language)) if len(Tagset().kept(s)) <= limit]
        if model.kind == "hmm":
            return gold, list(gi_jax.tag(model, gold))
        return gold, list(gi_jax.parse(model, gold, decoder=self.decoder, posteriors=True))

    def comparison(self, row: Row, language: str, seed: int = 0) -> evaluation.Comparison:
        return evaluation.compare(*self.predictions(row, language, seed), tags=self.tags)

    def result(self, row: Row, language: str, seed: int) -> dict[str, Any]:
        description = self._describe(row, language, seed)
        description |= {"test": checksum(self.test_file(language)), "decoder": self.decoder}
        description["test_lengths"] = self.test_lengths
        path = os.path.join(self.out, f"{language}-{_key(description)}.json")
        if not os.path.exists(path):
            began = time.perf_counter()
            model = self.model(row, language, seed)
            found = {
                "language": language,
                "row": row["name"],
                "seconds": time.perf_counter() - began,
            }
            found["objective"] = (model.training["stages"] or [("", [None])])[-1][1][-1]
            found["resolved_settings"] = model.settings
            pair = self.predictions(row, language, seed)
            comparisons = [
                evaluation.compare(*pair, max_length=n, tags=self.tags) for n in self.test_lengths
            ]
            found["scores"] = [scoring.score(comparison) for comparison in comparisons]
            found["correct_by_sentence"] = attachment.correct_by_sentence(comparisons[0]).tolist()
            with replacing(path) as stream:
                stream.write(json.dumps(description | found).encode())
        with open(path, encoding="utf-8") as saved:
            return json.load(saved)

    def results(self, row: Row, language: str) -> list[dict[str, Any]]:
        return [self.result(row, language, seed) for seed in range(row.get("seeds", 1))]
