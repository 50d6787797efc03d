"""The one training loop: progress, logs, stopping, checkpoints and Ctrl-C."""

import contextlib
import dataclasses
import functools
import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from tqdm import tqdm

from gi_jax.errors import InputError
from gi_jax.learners.data import Data, keep_replicated, replicate
from gi_jax.learners.interface import Learner, Metrics

logger = logging.getLogger(__name__)


@dataclasses.dataclass
class Stage:
    """One run of one learner. A method is a fixed sequence of these."""

    name: str
    state: list[np.ndarray] = dataclasses.field(default_factory=list)
    objectives: list[float] = dataclasses.field(default_factory=list)
    finished_early: bool = False


@jax.jit
def jitted_step(learner: Learner, state: Any, data: Data) -> tuple[Any, Metrics]:
    return keep_replicated(learner.step(state, data), data.mesh)


def _converged(objectives: list[float], tolerance: float) -> bool:
    if not tolerance or len(objectives) < 2:
        return False
    return abs(objectives[-1] - objectives[-2]) <= tolerance * abs(objectives[-1])


@contextlib.contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Lets the current step finish at the first Ctrl-C. A second one interrupts at once."""
    requested = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield requested
        return

    def request(number: int, _: Any) -> None:
        requested.set()
        signal.signal(number, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, request)
    try:
        yield requested
    finally:
        signal.signal(signal.SIGINT, previous)


class Trainer:
    """Runs stages in order. Given earlier `stages`, it carries on from where they stopped.

    Args:
        save: Called with the stages every `save_seconds`, and at Ctrl-C.
        log: Called with a record of each iteration.
    """

    def __init__(
        self,
        stages: list[Stage] | None = None,
        save: Callable[[list[Stage]], None] | None = None,
        save_seconds: float = 30.0,
        log: Callable[[dict[str, Any]], None] | None = None,
        progress: bool = False,
    ) -> None:
        self.stages = stages or []
        self.save, self.save_seconds, self.log, self.progress = save, save_seconds, log, progress
        self.started = 0
        self._saved_at = time.monotonic()

    @property
    def objective(self) -> float:
        """The last objective of the latest stage."""
        return (self.stages[self.started - 1].objectives or [-np.inf])[-1]

    def fit(
        self, name: str, learner: Learner, state: Any, data: Data, iterations: int, **options: Any
    ) -> Any:
        """`run` for a jitted learner."""
        step = functools.partial(jitted_step, replicate(learner, data.mesh), data=data)
        place = functools.partial(replicate, mesh=data.mesh)
        state = jax.tree.map(np.asarray, state)  # Drops weak types, which would compile twice.
        return self.run(name, step, state, iterations, place=place, **options)

    def run(
        self,
        name: str,
        step: Callable[[Any], tuple[Any, Metrics]],
        state: Any,
        iterations: int,
        tolerance: float = 0.0,
        likelihood: Callable[[Any], Any] | None = None,
        watch: Callable[[Metrics], None] | None = None,
        place: Callable[[Any], Any] = lambda state: state,
    ) -> Any:
        """Steps until `iterations`, or until the objective's relative change is within `tolerance`.

        `likelihood` gives a state's log-likelihood for the log. `watch` sees each step's metrics.
        """
        stage, state = self._enter(name, state, iterations)
        state, done = place(state), len(stage.objectives)
        hidden = None if self.progress else True
        bar = tqdm(desc=name, initial=done, total=iterations, leave=False, disable=hidden)
        with bar, _deferred_interrupt() as interrupted:
            while len(stage.objectives) < iterations and not stage.finished_early:
                del self.stages[self.started :]  # Later stages began from an earlier state.
                began, before = time.perf_counter(), state
                state, found = step(state)
                metrics = {key: np.asarray(value).tolist() for key, value in found.items()}
                metrics["seconds"] = time.perf_counter() - began
                self._record(stage, metrics, likelihood and functools.partial(likelihood, before))
                if watch:
                    watch(metrics)
                stage.finished_early |= _converged(stage.objectives, tolerance)
                stage.state = jax.tree.leaves(state)
                bar.set_postfix(objective=f"{metrics['objective']:.1f}", refresh=False)
                bar.update()
                due = time.monotonic() - self._saved_at >= self.save_seconds
                if self.save and (due or interrupted.is_set()):
                    self.save(self.stages)
                    self._saved_at = time.monotonic()
                if interrupted.is_set():
                    raise KeyboardInterrupt
        return jax.tree.map(np.asarray, state)

    def _enter(self, name: str, state: Any, iterations: int) -> tuple[Stage, Any]:
        leaves, structure = jax.tree.flatten(state)
        if self.started == len(self.stages):
            self.stages.append(Stage(name, leaves))
        stage = self.stages[self.started]
        self.started += 1
        if stage.name != name or len(stage.state) != len(leaves):
            raise InputError("the checkpoint does not fit this method. Train without --resume.")
        if len(stage.objectives) > iterations:
            raise InputError(
                f"the checkpoint has done {len(stage.objectives)} iterations, more than the "
                f"{iterations} asked for. Raise --iterations, or train without --resume."
            )
        return stage, jax.tree.unflatten(structure, stage.state) if stage.objectives else state

    def _record(self, stage: Stage, metrics: Metrics, likelihood: Any) -> None:
        if not np.isfinite(metrics["objective"]):
            raise InputError(
                f"the objective became {metrics['objective']} in iteration "
                f"{len(stage.objectives)} of {stage.name}. "
                "Try --precision=float64 or milder settings."
            )
        if metrics.get("line_search_failed"):
            logger.warning(
                "%s: the line search failed in iteration %d, so L-BFGS stops at its last good "
                "point. If that is early, try --precision=float64 or another --seed.",
                *(stage.name, len(stage.objectives)),
            )
            stage.finished_early = True
        if self.log:
            if likelihood:
                metrics["neg_log_likelihood"] = -float(likelihood())
            self.log({"stage": stage.name, "iteration": len(stage.objectives)} | metrics)
        stage.objectives.append(metrics["objective"])
