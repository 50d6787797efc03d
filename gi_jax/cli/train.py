"""Learn a parser, or a tagger, from text.

Example:
  gi-jax train --data=text.conllu --out=my.model
  gi-jax train --method=pr-s --data=text.conllu --max_length=10 --out=pr.model --log=pr.jsonl
"""

import collections
import contextlib

from absl import flags

import gi_jax
from gi_jax.api import configs
from gi_jax.cli import cache, common
from gi_jax.methods import table
from gi_jax.methods.config import Setting

REQUIRED = ("data", "out")


def _help(by_method: dict[str, Setting]) -> str:
    """A setting's text, its choices, its defaults, and the methods that have it."""
    first, defaults = next(iter(by_method.values())), collections.defaultdict(list)
    for method, own in by_method.items():
        defaults[",".join(own.default) if isinstance(own.default, tuple) else own.default].append(
            method
        )
    usual = max(defaults, key=lambda default: len(defaults[default]))
    shown = [str(usual)] * (usual not in (None, "") and usual is not False)
    shown += [
        f"{', '.join(names)} {own}" for own, names in defaults.items() if own not in (usual, None)
    ]
    text = first.help + (
        f" One of {', '.join(first.kind)}." if isinstance(first.kind, tuple) else ""
    )
    text += f" Default: {'; '.join(shown)}." * bool(shown)
    return text + f" [{', '.join(by_method)}]" * (len(by_method) < len(table.METHODS))


def define(values: flags.FlagValues) -> None:
    common.define_files(values, out=False)
    common.define(values, "out", None, "The model file to write.")
    common.define(
        values, "config", None, "FILE or FILE:ROW. Settings from a config; flags override them."
    )
    common.define(values, "log", None, "A file for one JSON line an iteration.")
    common.define(values, "resume", False, "Carry on from the checkpoint beside --out.", bool)
    common.define(values, "checkpoint_seconds", 30.0, "The time between checkpoints.", float)
    common.define(values, "method", table.DEFAULT, f"One of {', '.join(table.METHODS)}.")
    for name, by_method in table.all_settings().items():
        common.define(values, name, None, _help(by_method), next(iter(by_method.values())).kind)
    common.define_reading(values)


def run(values: flags.FlagValues) -> None:
    settings = configs.training_settings(values.config) if values.config else {}
    names = ["method", *table.all_settings()]
    settings |= {name: values[name].value for name in names if values[name].present}
    checked = table.configure(settings, warn=False)
    inputs = ("data", "helpers", "dictionary", "rules", "tag_map", "config", "corrected")
    common.protect(values, "out", *inputs)
    common.protect(values, "log", "out", "tagger", "start", *inputs)
    cache.use_compilation_cache()
    if checked.devices:
        _simulate_devices(checked.devices)
    gi_jax.train(
        common.sentences(values, heads=checked.reads_heads, tag_map=checked.tag_map),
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
