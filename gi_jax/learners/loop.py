"""The one training loop. Logs, progress and checkpoints observe it."""

import contextlib
import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence

import jax
import numpy as np

from gi_jax.data.batches import Batches
from gi_jax.data.sharding import keep_replicated, on_any_process, replicate
from gi_jax.errors import InputError, Terminated
from gi_jax.learners.interface import Learner, Metrics, Observer, Stage, State, Step

logger = logging.getLogger(__name__)


@jax.jit
def jitted_step(learner: Learner, state: State, batches: Batches) -> tuple[State, Metrics]:
    return keep_replicated(learner.step(state, batches), batches.mesh)


def _stepper(learner: Learner, batches: Batches) -> Callable[[State, Batches], tuple]:
    if getattr(learner, "on_host", False):
        return learner.step
    if jax.tree_util.all_leaves([learner]):  # A plain object, which cannot be an argument.
        return jax.jit(lambda state, data: keep_replicated(learner.step(state, data), data.mesh))
    placed = replicate(learner, batches.mesh)
    return lambda state, data: jitted_step(placed, state, data)


@contextlib.contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Lets the current step finish at the first Ctrl-C or SIGTERM. A second one acts at once."""
    received: list[int] = []
    on_main_thread = threading.current_thread() is threading.main_thread()

    def defer(number: int, _: object) -> None:
        received.append(number)
        signal.signal(number, previous[number])

    numbers: list[int] = [signal.SIGINT, signal.SIGTERM] * on_main_thread
    previous = {number: signal.signal(number, defer) or signal.SIG_DFL for number in numbers}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _advanced(stage: Stage, state: State, metrics: dict[str, float], tolerance: float) -> Stage:
    objective, done = metrics["objective"], len(stage.objectives)
    if not np.isfinite(objective):
        raise InputError(
            f"the objective became {objective} in iteration {done} of {stage.name}. "
            "Try --precision=float64 or milder settings."
        )
    if failed := bool(metrics.get("line_search_failed")):
        logger.warning(
            "%s: the line search failed in iteration %d, so L-BFGS stops at its last good "
            "point. If that is early, try --precision=float64 or another --seed.",
            *(stage.name, done),
        )
    converged = tolerance > 0 and abs(objective - stage.objective) <= tolerance * abs(objective)
    return Stage(stage.name, state, (*stage.objectives, objective), failed or converged)


def fit(
    learner: Learner,
    state: State,
    batches: Batches | Callable[[Stage], Batches],
    iterations: int,
    *,
    tolerance: float = 0.0,
    name: str = "fit",
    observers: Sequence[Observer] = (),
) -> Stage:
    """Compiles a learner's step, and repeats it on the batches' devices.

    Args:
        learner: Any `Learner`. If it has `on_host = True`, its step is not compiled.
        state: From `learner.init`.
        batches: From `data.batch`, or a function that draws each iteration's from the stage so far.
        iterations: The most steps.
        tolerance: Stop when the objective changes by less than this fraction.
        name: The stage's name in logs and checkpoints.
        observers: Such as a `Log`, a `ProgressBar` and a `gi_jax.Checkpoint`.
    """
    stage, step = Stage(name, jax.tree.map(np.asarray, state)), None  # Weak types compile twice.
    for observer in observers:
        stage = observer.begin(stage, iterations)
    with _deferred_signals() as received:
        stop = 0
        while len(stage.objectives) < iterations and not (stage.finished_early or stop):
            began, before = time.perf_counter(), stage.state
            data = batches(stage) if callable(batches) else batches
            if step is None:
                step = _stepper(learner, data)
                before = before if hasattr(learner, "on_host") else replicate(before, data.mesh)
            state, found = step(before, data)
            metrics = {key: np.asarray(value).tolist() for key, value in found.items()}
            metrics["seconds"] = time.perf_counter() - began
            stage = _advanced(stage, state, metrics, tolerance)
            for observer in observers:
                observer.step(Step(stage, metrics, before, learner, data))
            stop = on_any_process(max(received, default=0))  # All stop after the same step.
        stage = stage._replace(state=jax.tree.map(np.asarray, stage.state))
        for observer in observers:
            observer.end(stage, bool(stop or received))
    if stop := stop or max(received, default=0):
        raise Terminated if stop == signal.SIGTERM else KeyboardInterrupt
    return stage
