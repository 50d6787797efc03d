"""Write one self-contained HTML page with the trees of a corpus and a sketch of its language.

Example:
  gi-jax report --model=my.model --data=test.conllu --out=report.html
"""

from absl import flags

import gi_jax
from gi_jax.cli import cache, common

REQUIRED = ("data", "out")


def define(values: flags.FlagValues) -> None:
    common.define_files(values, model=common.GUIDE, out=False)
    common.define(values, "out", None, "The HTML file to write.")
    common.define_reading(values)


def run(values: flags.FlagValues) -> None:
    common.protect(values, "out", "model", "data")
    cache.use_compilation_cache()
    model, tag_map = common.model_and_map(values)
    gi_jax.report(model, common.sentences(values, tag_map=tag_map), values.out)
