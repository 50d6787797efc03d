"""Observers of `fit` that tell the user how it is going."""

from collections.abc import Callable

import jax
from jaxtyping import Array, Float
from tqdm import tqdm

from gi_jax.data.batches import Batches
from gi_jax.learners.interface import Observer, Stage, Step
from gi_jax.learners.sums import log_likelihood
from gi_jax.models.interface import Model, Parameters

Record = dict[str, str | float]


@jax.jit
def _of_text_alone(model: Model, parameters: Parameters, batches: Batches) -> Float[Array, ""]:
    text = [b.replace(known_heads=None, weights=b.weights.clip(max=1)) for b in batches.buckets]
    return log_likelihood(model, parameters, batches.replace(buckets=tuple(text)))


class Log(Observer):
    """Calls `write` with each iteration's stage, number and metrics, as a dictionary.

    Its `neg_log_likelihood` is a grammar's own, with no rules, penalty or known heads.
    """

    def __init__(self, write: Callable[[Record], object]) -> None:
        self.write = write

    def step(self, step: Step) -> None:
        record: Record = {"stage": step.stage.name, "iteration": len(step.stage.objectives) - 1}
        record |= step.metrics
        model = getattr(step.learner, "model", None)
        if model and not hasattr(step.learner, "on_host"):
            plain = getattr(model, "unbiased", None)
            if plain and (
                plain is not model
                or "neg_log_likelihood" not in record
                or step.batches.buckets[0].known_heads is not None
            ):
                parameters = step.learner.parameters(step.before)
                total = _of_text_alone(plain, parameters, step.batches)
                record["neg_log_likelihood"] = -float(total)
        if model:
            record.setdefault("neg_log_likelihood", -step.stage.objective)
        self.write(record)


class ProgressBar(Observer):
    """Shows each stage's progress and the time left, if standard error is a terminal."""

    def begin(self, stage: Stage, iterations: int) -> Stage:
        done = len(stage.objectives)
        self.bar = tqdm(desc=stage.name, initial=done, total=iterations, leave=False, disable=None)
        return stage

    def step(self, step: Step) -> None:
        self.bar.set_postfix(objective=f"{step.stage.objective:.1f}", refresh=False)
        self.bar.update()

    def end(self, stage: Stage, interrupted: bool) -> None:
        self.bar.close()
