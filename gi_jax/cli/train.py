"""Learn a parser, or a tagger, from text.

Example:
  gi-jax train --data=text.conllu --out=my.model
  gi-jax train --method=pr-s --data=text.conllu --max_length=10 --out=pr.model --log=pr.jsonl
"""

import contextlib
import dataclasses
from typing import Any

from absl import flags

import gi_jax
from gi_jax.cli import common
from gi_jax.recipes import configs
from gi_jax.recipes.settings import METHODS, Settings

REQUIRED = ("data", "out")


def define(values: flags.FlagValues) -> None:
    common.define_files(values, out=False)
    common.define(values, "out", None, "The model file to write.")
    common.define(
        values, "config", None, "FILE or FILE:ROW. Settings from a config; flags override them."
    )
    common.define(values, "log", None, "A file for one JSON line an iteration.")
    common.define(values, "resume", False, "Carry on from the checkpoint beside --out.", bool)
    common.define(values, "checkpoint_seconds", 30.0, "The time between checkpoints.", float)
    for field in dataclasses.fields(Settings):
        default: Any = field.default
        kind, text, methods = (field.metadata[key] for key in ("kind", "help", "methods"))
        text += f" One of {', '.join(kind)}." if isinstance(kind, tuple) else ""
        text += f" [{', '.join(methods)}]" if methods != METHODS else ""
        common.define(
            values,
            field.name,
            ",".join(default) if kind is list else default,
            text,
            kind,
        )
    common.define_reading(values)


def run(values: flags.FlagValues) -> None:
    settings = configs.training_settings(values.config) if values.config else {}
    names = [field.name for field in dataclasses.fields(Settings)]
    settings |= {name: values[name].value for name in names if values[name].present}
    checked = Settings.of(**settings)
    inputs = ("data", "helpers", "dictionary", "rules", "tag_map", "config")
    common.protect(values, "out", *inputs)
    common.protect(values, "log", "out", "tagger", *inputs)
    common.use_compilation_cache()
    if checked.devices:
        _simulate_devices(checked.devices)
    gi_jax.train(
        common.sentences(values, heads=checked.known_heads or checked.method == "supervised"),
        out=values.out,
        log=values.log,
        resume=values.resume,
        checkpoint_seconds=values.checkpoint_seconds,
        progress=True,
        **settings,
    )


def _simulate_devices(count: int) -> None:
    """Splits the CPU into devices, unless JAX has started and its devices are settled."""
    import jax

    if not jax.distributed.is_initialized():
        with contextlib.suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", count)
