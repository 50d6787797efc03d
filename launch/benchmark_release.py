"""Times whole jobs, beside other programs, or beside an earlier release in its own folder."""

import importlib.util
import os
import pathlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import guide_scenarios
import timing
import udpipe_peer

import gi_jax
from gi_jax.corpus.tags import Tagset
from gi_jax.corpus.writer import to_conllu
from gi_jax.data import Corpus
from gi_jax.storage import pretrained

HERE = pathlib.Path(__file__).resolve().parent.parent
_COMMAND = "from gi_jax.cli.main import main; raise SystemExit(main(quiet=True))"
# Each prints its own seconds. They use only what every release has.
_STEPS = """
import sys, gi_jax
log, start = [], {"start": "harmonic"} if gi_jax.__version__ > "0.2" else {}
settings = dict(method=sys.argv[2], tags=sys.argv[3], max_length=10, iterations=int(sys.argv[4]))
gi_jax.train(sys.argv[1], log=log.append, **settings, **start)
print(sum(record["seconds"] for record in log[1:]))
"""
_READING = """
import logging, sys, time, gi_jax
class Read(logging.Handler):
    def emit(self, record):  # Training first speaks when it has encoded the corpus.
        print(time.perf_counter() - began)
        raise SystemExit
logging.getLogger("gi_jax").addHandler(Read())
logging.getLogger("gi_jax").setLevel(logging.INFO)
train, began = gi_jax.train, time.perf_counter()
train(sys.argv[1], method="em")
"""
_LONG = """
import sys, time, gi_jax
words = [pair for s in gi_jax.sample() for pair in zip(s.words, s.tags) if pair[1] != "PUNCT"]
model, began = gi_jax.load(sys.argv[1]), time.perf_counter()
list(gi_jax.parse(model, [(2 * words)[:1000]]))
print(time.perf_counter() - began)
"""


def _python(release: pathlib.Path, code: str, *arguments: object, cache: str = "") -> str:
    command = [sys.executable, "-c", code, *map(str, arguments)]
    environment = os.environ | {"GI_JAX_CACHE": cache}
    return subprocess.check_output(command, cwd=release, env=environment, encoding="utf-8")


def _compare(title: str, before: pathlib.Path, code: str, *arguments: object) -> None:
    releases = {"before": before, "now": HERE}
    times = {name: float(_python(own, code, *arguments)) for name, own in releases.items()}
    timing.show(title, times, "s", 1, "before")


def _words(path: pathlib.Path, count: int) -> list[gi_jax.Sentence]:
    found = []
    for sentence in gi_jax.read(path):
        found.append(sentence)
        if (count := count - len(sentence)) <= 0:
            break
    return found


def first_run(before: pathlib.Path, data: pathlib.Path) -> None:
    times = {}
    for name, release in {"before": before, "now": HERE}.items():
        with tempfile.TemporaryDirectory() as folder:
            gi_jax.write(_words(data / "da-train.conllu", 10_000), text := f"{folder}/text")
            for run in ("empty cache", "later"):
                began = time.perf_counter()
                for own in (
                    ["train", f"--out={folder}/model"],
                    ["parse", f"--model={folder}/model"],
                ):
                    _python(release, _COMMAND, *own, f"--data={text}", cache=f"{folder}/cache")
                times[f"{name}, {run}"] = time.perf_counter() - began
    timing.show(
        "Train, then parse, 10,000 words", times, "s", 1, "before, empty cache", "now, later"
    )


def reading(before: pathlib.Path, data: pathlib.Path) -> None:
    text = (data / "en-train.conllu").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "text")
        path.write_text(text * (1_000_000 // text.count("\n\n") + 1), "utf-8")
        _compare("Reading a million sentences", before, _READING, path)


def guide(data: pathlib.Path) -> None:
    if not importlib.util.find_spec("ufal"):
        return
    gold = _words(data / "da-train.conllu", 20_000)
    text = guide_scenarios.hidden(gold, False)
    peer, written = udpipe_peer.trained(gold[:50]), "".join(map(to_conllu, text))
    rivals: dict[str, Callable[[], object]] = {
        "guide": lambda: len(list(gi_jax.parse(text))),
        "UDPipe 1": lambda: len(udpipe_peer.parse(peer, written)),
    }
    timing.show("Tagging and parsing 20,000 words", timing.race(rivals, 3), "s", 1, "UDPipe 1")


def encoder(data: pathlib.Path) -> None:
    import torch
    import transformers

    sentences = _words(data / "da-train.conllu", 2000)
    corpus = Corpus.of(sentences, Tagset(punctuation=True))
    own = pretrained.read_encoder(
        pretrained.locate_encoder(pretrained.NAME, download=True), pretrained.LAYERS
    )
    split = transformers.AutoTokenizer.from_pretrained(pretrained.NAME)
    peer = transformers.AutoModel.from_pretrained(
        pretrained.NAME, num_hidden_layers=pretrained.LAYERS, add_pooling_layer=False
    )

    @torch.inference_mode()
    def by_peer() -> None:
        ordered = sorted((sentence.words for sentence in sentences), key=len)
        for start in range(0, len(ordered), 32):
            words = ordered[start : start + 32]
            peer(**split(words, is_split_into_words=True, padding=True, return_tensors="pt"))

    times = timing.race({"gi-jax": lambda: own.vectors(corpus), "transformers": by_peer}, 3)
    timing.show("Encoding 2,000 words", times, "s", 1, "transformers")


def parts(before: pathlib.Path, data: pathlib.Path) -> dict[str, Callable[[], None]]:
    sparse = data / "da-train.conllu", "pr-s", "upos", 101
    fragments = data / "en-train.conllu", "tsg", "xpos", 31
    model = HERE / "tests/release/version1/default.model"
    return {
        "guide": lambda: guide(data),
        "encoder": lambda: encoder(data),
        "first-run": lambda: first_run(before, data),
        "reading": lambda: reading(before, data),
        "long": lambda: _compare("One sentence of 1,000 words", before, _LONG, model),
        "pr-before": lambda: _compare("100 iterations of PR-S", before, _STEPS, *sparse),
        "tsg-before": lambda: _compare("30 TSG sweeps", before, _STEPS, *fragments),
    }
