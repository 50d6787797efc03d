"""Checkpoints: every stage's state, with a fingerprint of the data and settings behind them."""

import os
from typing import Any

from gi_jax.corpus.lines import Path
from gi_jax.errors import InputError
from gi_jax.learners.loop import Stage
from gi_jax.storage import container


def path_for(model_path: Path) -> str:
    return f"{os.fspath(model_path)}.checkpoint"


def write(path: Path, fingerprint: dict[str, Any], stages: list[Stage]) -> None:
    described = [vars(stage) | {"state": len(stage.state)} for stage in stages]
    arrays = {
        f"{i}/{j}": leaf for i, stage in enumerate(stages) for j, leaf in enumerate(stage.state)
    }
    container.write(path, "checkpoint", {"fingerprint": fingerprint, "stages": described}, arrays)


def read(path: Path, fingerprint: dict[str, Any], defaults: dict[str, Any]) -> list[Stage]:
    """`defaults` stands in for any setting that the checkpoint's release did not have."""
    description, arrays = container.read(path, "checkpoint")
    try:
        saved = defaults | description["fingerprint"]
        stages = [
            Stage(**stage | {"state": [arrays[f"{i}/{j}"] for j in range(stage["state"])]})
            for i, stage in enumerate(description["stages"])
        ]
    except (LookupError, TypeError):
        raise container.damaged(path, "checkpoint", "a part is missing") from None
    if changed := [name for name, value in fingerprint.items() if saved.get(name) != value]:
        raise InputError(
            f"{path}: cannot resume with other data or settings. These differ: "
            f"{', '.join(changed)}. Use the earlier ones, or train without --resume."
        )
    return stages
