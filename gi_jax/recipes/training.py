"""Trains any method: reads the inputs, resumes, logs, and saves."""

import contextlib
import functools
import importlib
import json
import logging
import os
from collections.abc import Callable, Iterator
from typing import Any

import jax

import gi_jax
from gi_jax.corpus.lines import Path
from gi_jax.corpus.reader import Source
from gi_jax.corpus.writer import check_writable
from gi_jax.errors import InputError
from gi_jax.learners.loop import Stage, Trainer
from gi_jax.native import fragments, library
from gi_jax.recipes import runtime
from gi_jax.recipes.job import Job
from gi_jax.recipes.model import Model
from gi_jax.recipes.settings import Settings
from gi_jax.storage import checkpoints

logger = logging.getLogger(__name__)

# By name, so that a run imports only its own method: optax and flax.linen are slow to load.
RECIPES = {
    "auto": "auto.train_auto",
    "supervised": "classic.train_supervised",
    **dict.fromkeys(("em", "viterbi-em"), "classic.train_em"),
    **dict.fromkeys(("vb", "evg"), "classic.train_vb"),
    **dict.fromkeys(("pr-s", "pr-as"), "classic.train_pr"),
    "l-evg": "classic.train_lexicalised",
    "mixture": "mixture.train_mixture",
    "hmm": "hmm.train_hmm",
    "tsg": "tsg.train_tsg",
    "neural": "neural.train_neural",
}
Log = Callable[[dict[str, Any]], None]


def _earlier_lines(path: Path, count: int) -> list[str]:
    """A log's lines up to the checkpoint. Later ones will be computed again."""
    if not (count and os.path.isfile(path)):
        return []
    with open(path, errors="replace") as stream:
        return [line for line in stream.readlines()[:count] if line.endswith("\n")]


@contextlib.contextmanager
def _open_log(log: Path | Log | None, stages: list[Stage]) -> Iterator[Log | None]:
    if log is None or callable(log):
        yield log
        return
    earlier = _earlier_lines(log, sum(len(stage.objectives) for stage in stages))
    with contextlib.ExitStack() as stack:
        # Opened at the first record, so that a run that is refused leaves an earlier log alone.
        @functools.cache
        def stream() -> Any:
            opened = stack.enter_context(
                open(1 if log == "-" else log, "wb", 0, closefd=log != "-")
            )
            opened.write("".join(earlier).encode())
            return opened

        def write(record: dict[str, Any]) -> None:
            try:
                if jax.process_index() == 0:
                    stream().write(json.dumps(record).encode() + b"\n")
            except BrokenPipeError:
                raise
            except OSError as error:
                raise InputError(f"{log}: cannot write the log: {error.strerror}.") from None

        yield write


def _announce(job: Job) -> None:
    where = "the JAX back end"
    if job.backend == "native" and job.settings.method != "hmm" and not job.lattice:
        where = f"the native back end ({library.instruction_set()})"
    devices = f", {job.shards} devices" if job.mesh else ""
    logger.info(
        "Training %s on %d sentences (%d words), on %s%s.",
        *(job.settings.method, len(job.corpus), len(job.corpus.tags), where, devices),
    )
    if job.settings.backend == "auto" and jax.default_backend() == "cpu" and not library.load():
        logger.warning("This is the slower path: %s.", library.MISSING)


def train(
    data: Source,
    *,
    out: Path | None = None,
    log: Path | Log | None = None,
    resume: bool = False,
    checkpoint_seconds: float = 30.0,
    progress: bool = False,
    **settings: Any,
) -> Model:
    """Learns a parser, or with `method="hmm"` a tagger.

    Args:
        data: A path, or a list of paths, sentences, or lists of (word, tag) pairs.
        out: Save the model here, and keep a checkpoint beside it.
        log: A file for one JSON line an iteration, or a function to call with each record.
        resume: Carry on from the checkpoint of `out`. `iterations` may be raised.
        checkpoint_seconds: The time between checkpoints.
        progress: Show a progress bar on a terminal.
        **settings: Any flag of `gi-jax train`, such as `method`, `max_length` and `iterations`.
    """
    given = Settings.of(**settings)
    for name in given.unused():
        logger.warning("--%s has no effect with --method=%s.", name, given.method)
    if resume and not out:
        raise InputError("--resume needs --out, to find the checkpoint.")
    if given.method == "tsg":
        fragments.require_extension()
    for path in (out, log):
        if path and not callable(path):
            check_writable(path)
    with runtime.precision(given.precision):
        job = Job(data, given.resolved())
        if job.settings.method not in ("hmm", "auto"):
            job.corpus.require_tags(job.settings.tags)
        _announce(job)
        fingerprint, stages, save = job.fingerprint(), [], None
        if out and out != "-" and (os.path.isfile(out) or not os.path.exists(out)):
            checkpoint = checkpoints.path_for(out)
            if resume and os.path.exists(checkpoint):
                stages = checkpoints.read(
                    checkpoint, fingerprint, Settings(method="em").described()
                )
                logger.info("Resuming after %d iterations.", sum(len(s.objectives) for s in stages))
            elif resume:
                logger.warning("There is no checkpoint %s, so training starts afresh.", checkpoint)
            if jax.process_index() == 0:
                save = functools.partial(checkpoints.write, checkpoint, fingerprint)
        module, function = RECIPES[job.settings.method].split(".")
        with _open_log(log, stages) as write:
            job.trainer = Trainer(stages, save, checkpoint_seconds, write, progress)
            model = getattr(importlib.import_module(f"gi_jax.recipes.{module}"), function)(job)
    model.training["version"] = gi_jax.__version__
    if out and jax.process_index() == 0:
        model.save(out)
    if save and job.trainer.stages:
        save(job.trainer.stages)
    return model
