"""Train, parse and score on a small built-in sample, and print a tree.

Example:
  gi-jax demo --out=demo
"""

import os
import tempfile

from absl import flags

import gi_jax
from gi_jax.cli import cache, common

REQUIRED = ()


def define(values: flags.FlagValues) -> None:
    common.define(
        values, "out", None, "Keep the sample, the model and the parses in this directory."
    )


def run(values: flags.FlagValues) -> None:
    from gi_jax.evaluation.scoring import as_text

    cache.use_compilation_cache()
    with tempfile.TemporaryDirectory() as temporary:
        folder = values.out or temporary
        os.makedirs(folder, exist_ok=True)
        text, model, parsed = (
            os.path.join(folder, name) for name in ("sample.conllu", "demo.model", "parsed.conllu")
        )
        gi_jax.write(gi_jax.sample(), text)
        trees = list(gi_jax.parse(gi_jax.train(text, out=model, progress=True), text))
        gi_jax.write(trees, parsed)
        print(
            "The sample's trees are model-labelled. "
            "Training never sees them, and this is no benchmark.\n"
        )
        print(
            as_text(gi_jax.evaluate(text, parsed)), " ".join(trees[0].words), trees[0], sep="\n\n"
        )
