"""Trains any method: reads the inputs, resumes, logs, and saves."""

import hashlib
import logging
import os
from typing import Any

import jax
import numpy as np

from gi_jax import learners
from gi_jax.api.logs import Write, open_log
from gi_jax.api.model import Model, training_facts
from gi_jax.charts import backend as backends
from gi_jax.corpus.lines import Path
from gi_jax.corpus.reader import Source
from gi_jax.corpus.writer import check_writable
from gi_jax.data import Corpus, precision, sharding
from gi_jax.errors import InputError
from gi_jax.methods import table
from gi_jax.methods.config import Method
from gi_jax.native import library
from gi_jax.records import Json
from gi_jax.storage import checkpoints

logger = logging.getLogger(__name__)

_FREE_ON_RESUMING = ("iterations", "devices", "backend")


class _History(learners.Observer):
    def __init__(self) -> None:
        self.stages: list[list] = []

    def end(self, stage: learners.Stage, interrupted: bool) -> None:
        self.stages.append([stage.name, list(stage.objectives)])


def _digest(value: object) -> str:
    digest = hashlib.sha256()
    for leaf in jax.tree.leaves(value):
        digest.update(leaf.tobytes() if isinstance(leaf, np.ndarray) else repr(leaf).encode())
    return digest.hexdigest()


def _fingerprint(method: Method) -> Json:
    """What must be the same to resume. Files count by their contents, not their names."""
    settings = {k: v for k, v in method.described().items() if k not in _FREE_ON_RESUMING}
    return settings | {name: _digest(contents) for name, contents in method.contents()}


def _announce(method: Method, corpus: Corpus) -> None:
    where, mesh = "the JAX back end", sharding.make_mesh(method.devices)
    if backends.resolve(method.backend) == "native" and not corpus.lattice:
        where = f"the native back end ({library.instruction_set()})"
    logger.info(
        "Training %s on %d sentences (%d words), with %s%s.",
        *(
            method.name,
            len(corpus),
            len(corpus.tags),
            where,
            f", {mesh.size} devices" if mesh else "",
        ),
    )
    backends.warn_if_slow(method.backend)


def train(
    data: Source,
    *,
    out: Path | None = None,
    log: Path | Write | None = None,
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
    if resume and not out:
        raise InputError("--resume needs --out, to find the checkpoint.")
    is_file = out and out != "-" and (os.path.isfile(out) or not os.path.exists(out))
    path = f"{os.fspath(out)}.checkpoint" if out and is_file else None
    saved, stages = checkpoints.read(path) if path and resume else ({}, [])
    implied = saved.get("implied", {})
    settings |= {k: v for k, v in implied.items() if settings.get(k) in (None, table.DEFAULT)}
    method = table.configure(settings)
    backends.resolve(method.backend)
    for file in (out, log):
        if file and not callable(file):
            check_writable(file)
    with precision(method.precision):
        fingerprint, corpus = _fingerprint(method), method.read(data)
        fingerprint |= {"data": corpus.checksum()} | ({"implied": implied} if implied else {})
        sharding.require_agreement(fingerprint)
        method.check(corpus)
        _announce(method, corpus)
        checkpoint = path and checkpoints.RunCheckpoint(path, checkpoint_seconds, fingerprint)
        done = sum(len(stage.objectives) for stage in stages)
        if checkpoint and saved:
            # A setting that is newer than the checkpoint had its default there.
            older = {name: value for name, value in settings.items() if name in saved}
            newer = (
                {}
                if fingerprint.keys() <= saved.keys()
                else _fingerprint(table.configure(older, False))
            )
            checkpoint.carry_on(newer | saved, stages)
            logger.info("Resuming after %d iterations.", done)
        elif path and resume:
            logger.warning("There is no checkpoint %s, so training starts afresh.", path)
        with open_log(log, done) as write:
            method, history = method.settled(corpus), _History()
            observers: list[learners.Observer | None] = [
                learners.Log(write) if write else None,
                checkpoint or None,
                learners.ProgressBar() if progress else None,
            ]
            parser = method.train(corpus, [*filter(None, observers), history])
    facts = training_facts(corpus, parser) | {"stages": history.stages}
    model = Model._of(parser, method.described(), facts, getattr(method, "tagger_model", None))
    if out and jax.process_index() == 0:
        model.save(out)
    if checkpoint:
        checkpoint.save()
    return model
