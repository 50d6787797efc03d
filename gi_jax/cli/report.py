"""Write one self-contained HTML page about a model and a corpus.

Example:
  gi-jax report --model=my.model --data=test.conllu --out=report.html
"""

from absl import flags

import gi_jax
from gi_jax.cli import common

REQUIRED = ("model", "data", "out")


def define(values: flags.FlagValues) -> None:
    common.define_files(values, model="The model file.", out=False)
    common.define(values, "out", None, "The HTML file to write.")
    common.define_reading(values)


def run(values: flags.FlagValues) -> None:
    common.protect(values, "out", "model", "data")
    common.use_compilation_cache()
    gi_jax.report(values.model, common.sentences(values), values.out)
