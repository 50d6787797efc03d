"""What the release of format version 1 offered, and how the files beside this one were made.

`python tests/release/cases.py FOLDER`, run with that release, writes them. They never change.
"""

import importlib
import inspect
import json
import pathlib
import sys

import numpy as np
from absl import flags

import gi_jax

SAMPLE = gi_jax.sample()
TEXT = [sentence for sentence in SAMPLE if len(sentence) <= 5][:12]
WORDS = [gi_jax.Sentence.of(sentence.words) for sentence in TEXT]
HELPERS = [SAMPLE[:20], SAMPLE[20:30]]
POOLS = {"pools": 2, "pool_size": 2, "pool_iterations": 2}
# The settings of each case, and the iterations that it has done when its checkpoint is saved.
CASES = {
    "default": ({"iterations": 3}, 4),
    "auto-guided": ({"method": "auto", "iterations": 2, "helpers": HELPERS, "mixing": "em"}, 3),
    "auto-corrected": ({"iterations": 1, "known_heads": True, "rules": "universal"}, 5),
    "auto-from-words": ({"iterations": 1, "helpers": HELPERS}, 3),
    "supervised": ({"method": "supervised", "backoff": 0.5}, 0),
    "em": ({"method": "em", "iterations": 4, "child_valence": 2, "backoff": 0.3}, 2),
    "stepwise": ({"method": "em", "iterations": 4, "batch_size": 5}, 2),
    "joint": ({"method": "em", "iterations": 3, "joint": True, "tagger": "hmm"}, 2),
    "viterbi-em": ({"method": "viterbi-em", "iterations": 4, "start": "random"}, 2),
    "vb": ({"method": "vb", "iterations": 4}, 2),
    "pr-s": ({"method": "pr-s", "iterations": 4, "sigma": 1, "dual_tolerance": 1e-9}, 2),
    "pr-as": ({"method": "pr-as", "iterations": 4, "dual_tolerance": 1e-9}, 2),
    "evg": ({"method": "evg", "iterations": 2, "pool_size": 2, "pool_iterations": 2}, 5),
    "evg-default": ({"method": "evg", "iterations": 2}, 3),
    "l-evg": ({"method": "l-evg", "iterations": 2, "cutoff": 2, **POOLS}, 3),
    "mixture": ({"method": "mixture", "iterations": 3, "helpers": HELPERS, "em_iterations": 2}, 4),
    "lbfgs": ({"method": "mixture", "iterations": 4, "helpers": HELPERS, "mixing": "lbfgs"}, 2),
    "hmm": ({"method": "hmm", "iterations": 4, "dictionary": TEXT}, 5),
    "hmm-guided": ({"method": "hmm", "iterations": 2, "helpers": HELPERS, "features": False}, 3),
    "tsg": ({"method": "tsg", "iterations": 4, "chains": 2, "cutoff": 2}, 2),
    "neural": ({"method": "neural", "iterations": 3, "hidden": 4, "cutoff": 2}, 11),
}


def arguments(name, folder):
    settings = dict(CASES[name][0])
    if "tagger" in settings:
        settings["tagger"] = folder / f"{settings['tagger']}.model"
    return WORDS if name == "auto-from-words" else TEXT, settings


def behaviour(model):
    """The posteriors of a parser, or the tags of a tagger."""
    if model.kind == "hmm":
        return [sentence.tags for sentence in gi_jax.tag(model, SAMPLE[:3])]
    found = [*gi_jax.arc_posteriors(model, TEXT[:2]), gi_jax.log_likelihoods(model, TEXT[:2])]
    return np.concatenate([np.ravel(part) for part in found]).round(9).tolist()


def views(model):
    arrays = {
        name: [list(array.shape), float(np.exp(np.minimum(array, 9)).sum())]
        for name, array in model.parameters.items()
    }
    found = {name: getattr(model, name) for name in ("kind", "settings", "vocabulary", "training")}
    found |= {"parameters": arrays, "tagger": model.tagger and views(model.tagger)}
    return json.loads(json.dumps(found))


def _parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[own.name, own.kind.name, repr(own.default)] for own in found]


def signatures():
    found = {}
    for module in (gi_jax, gi_jax.charts, gi_jax.evaluation, gi_jax.plots):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = _parameters(value) if callable(value) and name != "InputError" else []
            for member in dir(value) if inspect.isclass(value) else ():
                if member[0] != "_" and not hasattr(ValueError, member):
                    own = getattr(value, member)
                    is_method = inspect.isfunction(own) or inspect.ismethod(own)
                    found[f"{path}.{member}"] = _parameters(own) if is_method else []
    return found


def command_flags(command):
    values = flags.FlagValues()
    importlib.import_module(f"gi_jax.cli.{command}").define(values)
    return {name: values[name].flag_type() for name in values}


def _record(name, folder):
    (data, settings), seen, path = arguments(name, folder), [], folder / f"{name}.model"

    def break_off(record):
        if len(seen) == CASES[name][1]:
            raise KeyboardInterrupt
        seen.append(record)

    gi_jax.train(data, **settings).save(path)
    if CASES[name][1]:
        try:
            gi_jax.train(data, out=path, log=break_off, checkpoint_seconds=0, **settings)
        except KeyboardInterrupt:
            seen.clear()
    model = gi_jax.load(path)
    return {"behaviour": behaviour(model), "views": views(model), "text": gi_jax.inspect(model)}


if __name__ == "__main__":
    from gi_jax.cli.main import COMMANDS

    out = pathlib.Path(sys.argv[1])
    recorded = {"signatures": signatures(), "flags": {c: command_flags(c) for c in COMMANDS}}
    recorded["models"] = {n: _record(n, out) for n in sorted(CASES, key=lambda n: n != "hmm")}
    (out / "expected.json").write_text(json.dumps(recorded) + "\n", encoding="utf-8")
