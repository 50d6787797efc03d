"""Measures the time and peak memory of whole commands, as the corpus grows.

    python launch/scale.py --data=en-train.conllu

Large corpora are copies of the file's sentences.
"""

import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from typing import Any

import guide_scenarios
from absl import app, flags
from tabulate import tabulate

import gi_jax
from gi_jax.corpus.sentence import FORM, UPOS

FLAGS = flags.FLAGS
flags.DEFINE_string("data", None, "A treebank.")
flags.DEFINE_integer("sentences", 100_000, "The middle size. The largest is ten times this.", 100)


def _measure(name: str, *arguments: str) -> dict[str, Any]:
    began, log = time.perf_counter(), ["--log=log"] * (arguments[0] == "train")
    command = [sys.executable, "-m", "gi_jax.cli", *arguments, *log]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"scale: this failed: gi-jax {' '.join(arguments)}")
    row = {"": name, "whole command, s": time.perf_counter() - began}
    row["peak MiB"] = usage.ru_maxrss >> (20 if sys.platform == "darwin" else 10)
    if log:
        with open("log", encoding="utf-8") as stream:
            seconds = [json.loads(line)["seconds"] for line in stream]
        row["iteration, ms"] = 1e3 * statistics.median(seconds) if seconds else None
    return row


def _rows(text: list[gi_jax.Sentence], size: int) -> Iterator[dict[str, Any]]:
    def train(name: str, data: object, options: str) -> dict[str, Any]:
        return _measure(name, "train", f"--data={data}", "--out=model", *options.split())

    def write_words(name: str, words: int, types: int) -> None:
        """About this many words, renamed so that each of the types is as frequent as the rest."""
        numbers, count = itertools.count(), words * len(text) // sum(map(len, text))
        chosen = itertools.islice(itertools.cycle(text), count)
        renamed = (
            s.with_column(FORM, [f"w{next(numbers) % types}" for _ in s.rows]) for s in chosen
        )
        gi_jax.write(renamed, name)

    def write_text(name: str, words: int, tagged: bool) -> None:
        chosen = itertools.islice(itertools.cycle(text), words * len(text) // sum(map(len, text)))
        gi_jax.write(guide_scenarios.hidden(list(chosen), tagged, range(50 * tagged)), name)

    write_text("guide", size // 2, True)
    yield train(f"guide, {size // 2:,} tagged words and 50 trees", "guide", "--known_heads")
    for words in (size // 2, 5 * size):
        write_text("guide", words, False)
        yield train(f"guide, {words:,} untagged words", "guide", "")
        yield _measure("parse them", "parse", "--model=model", "--data=guide")
    for count in (size // 10, size, 10 * size):
        gi_jax.write(itertools.islice(itertools.cycle(text), count), str(count))
    for count in (size, 10 * size):
        yield train(f"em, {count:,} sentences", count, "--method=em --iterations=30")
    for count in (size // 10, size):
        yield _measure(f"parse, {count:,} sentences", "parse", "--model=model", f"--data={count}")
    for count in (size // 10, size):
        yield train(
            f"pr-s, {count:,} sentences", count, "--method=pr-s --iterations=1 --dual_steps=5"
        )
    for sweeps in (10, 100):
        yield train(
            f"tsg, {sweeps} sweeps",
            size // 10,
            f"--method=tsg --start=harmonic --max_length=10 --iterations={sweeps}",
        )
    write_words("half", size // 2, 1000)
    yield train(f"rules, {size // 2:,} words", "half", "--method=rules")
    rows = itertools.islice((row for s in itertools.cycle(text) for row in s.rows), size // 100)
    gi_jax.write(
        [gi_jax.Sentence.of(*zip(*((row[FORM], row[UPOS]) for row in rows), strict=True))], "long"
    )
    yield _measure(
        f"parse with rules, one sentence of {size // 100:,} words",
        "parse",
        "--model=model",
        "--data=long",
        f"--max_sentence_words={size}",
    )
    yield train(
        "l-evg, 1,000 lexicalised words",
        "half",
        "--method=l-evg --cutoff=1 --pools=1 --iterations=20",
    )
    write_words("words", size, size // 5)
    yield train(
        f"hmm, {size:,} words of {size // 5:,} types", "words", "--method=hmm --iterations=20"
    )


def main(arguments: Sequence[str]) -> None:
    if arguments[1:] or not FLAGS.data:
        raise app.UsageError("Give --data, and only flags.")
    try:
        text = list(gi_jax.read(FLAGS.data))
    except gi_jax.InputError as error:
        raise SystemExit(f"scale: {error}") from None
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["GI_JAX_CACHE"] = ""
        print(tabulate(list(_rows(text, FLAGS.sentences)), "keys", "github", floatfmt=".1f"))


if __name__ == "__main__":
    app.run(main)
