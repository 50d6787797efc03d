"""Checkpoints: every stage's state by the names of its leaves, and what the run depended on."""

import math
import time
from collections.abc import Mapping

import jax
import numpy as np

from gi_jax.corpus.lines import Path
from gi_jax.data.sharding import from_first_process
from gi_jax.errors import InputError
from gi_jax.learners.interface import Observer, Stage, State, Step
from gi_jax.records import Json
from gi_jax.storage import container
from gi_jax.storage.container import Arrays


def _leaves(state: State) -> Arrays:
    pairs = jax.tree.leaves_with_path(state)
    return {jax.tree_util.keystr(path, simple=True, separator="."): leaf for path, leaf in pairs}


def _restored(state: State, saved: Arrays | list[np.ndarray]) -> State:
    """A leaf that the checkpoint lacks is newer than the checkpoint, and keeps its first value."""
    leaves = _leaves(state)
    if isinstance(saved, list):  # Version 1 did not name its leaves.
        saved = dict(zip(leaves, saved, strict=True))
    if not leaves.keys() & saved.keys():
        raise ValueError
    return jax.tree.unflatten(
        jax.tree.structure(state), [saved.get(k, v) for k, v in leaves.items()]
    )


def _from_version_1(fingerprint: Json) -> Json:
    """Names what were then the defaults. `implied` has those that a resumed run need not repeat."""
    method = "rules" if fingerprint["method"] == "auto" else fingerprint["method"]
    fingerprint = (
        fingerprint | {"method": method} | ({"start": "harmonic"} if method == "tsg" else {})
    )
    implied = {
        name: fingerprint[name] for name in ("method", "start", "pools") if fingerprint.get(name)
    }
    return fingerprint | {"implied": implied}


def read(path: Path) -> tuple[Json, list[Stage]]:
    """The fingerprint, and the stages with their states as arrays. Both are empty with no file.

    Every process gets the file of process 0, which is the only one that writes it.
    """
    contents = from_first_process(lambda: container.contents(path, "checkpoint", optional=True))
    if not contents:
        return {}, []
    description, arrays = container.decode(contents, path, "checkpoint")
    try:
        stages = []
        for index, stage in enumerate(description["stages"]):
            names = stage["state"]
            if isinstance(names, int):
                state: State = [arrays[f"{index}/{place}"] for place in range(names)]
            else:
                state = {name: arrays[f"{index}/{name}"] for name in names}
            objectives = tuple(stage["objectives"])
            stages.append(Stage(stage["name"], state, objectives, stage["finished_early"]))
        fingerprint = dict(description["fingerprint"])
        return fingerprint if description.get("format") else _from_version_1(fingerprint), stages
    except (LookupError, TypeError, ValueError):
        raise container.damaged(path, "checkpoint", "a part is missing") from None


class Checkpoint(Observer):
    """An observer of `learners.fit` that saves its state, and carries on from the saved one.

    One checkpoint may follow several calls of `fit`, if they come in the same order each time.
    It saves every so often, at Ctrl-C or SIGTERM, and at the end of each call.

    Args:
        path: The file.
        seconds: The time between saves.
        resume: Carry on from the file, if it exists.
        fingerprint: JSON values that must be the same to resume, such as the corpus's checksum.
    """

    def __init__(
        self,
        path: Path,
        *,
        seconds: float = 30.0,
        resume: bool = True,
        fingerprint: Mapping[str, object] | None = None,
    ) -> None:
        self._path, self._seconds, self._fingerprint = path, seconds, dict(fingerprint or {})
        self._stages: list[Stage] = []
        self._begun, self._saved_at = 0, time.monotonic()
        if resume and (saved := read(path))[1]:
            self._carry_on(*saved)

    def _carry_on(self, saved: Json, stages: list[Stage]) -> None:
        if changed := [name for name, own in self._fingerprint.items() if saved.get(name) != own]:
            raise InputError(
                f"{self._path}: cannot resume with other data or settings. These differ: "
                f"{', '.join(changed)}. Use the earlier ones, or train without --resume."
            )
        self._stages = stages

    def begin(self, stage: Stage, iterations: int) -> Stage:
        self._begun += 1
        if self._begun > len(self._stages):
            self._stages.append(stage._replace(state=_leaves(stage.state)))
            return stage
        saved = self._stages[self._begun - 1]
        if len(saved.objectives) > iterations:
            raise InputError(
                f"the checkpoint has done {len(saved.objectives)} iterations, more than the "
                f"{iterations} asked for. Raise --iterations, or train without --resume."
            )
        try:
            if saved.name != stage.name:
                raise ValueError
            state = _restored(stage.state, saved.state) if saved.objectives else stage.state
        except ValueError:
            message = "the checkpoint does not fit this method. Train without --resume."
            raise InputError(message) from None
        self._stages[self._begun - 1] = saved._replace(state=_leaves(state))
        return saved._replace(state=state)

    def step(self, step: Step) -> None:
        # Later stages began from an earlier state.
        self._stages[self._begun - 1 :] = [step.stage._replace(state=_leaves(step.stage.state))]
        self._save(self._seconds)

    def end(self, stage: Stage, interrupted: bool) -> None:
        self._save()

    def _save(self, interval: float = -math.inf) -> None:
        if jax.process_index() or not self._stages or time.monotonic() - self._saved_at < interval:
            return
        described = []
        arrays: container.Arrays = {}
        for index, stage in enumerate(self._stages):
            unnamed = isinstance(stage.state, list)
            leaves = dict(enumerate(stage.state)) if unnamed else stage.state
            described.append(stage._asdict() | {"state": len(leaves) if unnamed else list(leaves)})
            arrays |= {f"{index}/{name}": leaf for name, leaf in leaves.items()}
        description = {"format": 2, "fingerprint": self._fingerprint, "stages": described}
        container.write(self._path, "checkpoint", description, arrays)
        self._saved_at = time.monotonic()


class RunCheckpoint(Checkpoint):
    """The checkpoint of `train`. A run may have hundreds of stages, so it saves only at the end."""

    def __init__(self, path: Path, seconds: float, fingerprint: Json) -> None:
        super().__init__(path, seconds=seconds, resume=False, fingerprint=fingerprint)

    def end(self, stage: Stage, interrupted: bool) -> None:
        if interrupted:
            self._save()

    carry_on, save = Checkpoint._carry_on, Checkpoint._save
