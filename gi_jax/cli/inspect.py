"""Print a model in a form that a person can read.

Example:
  gi-jax inspect --model=my.model
  gi-jax inspect --model=da.model,sv.model,pt.model   (mixtures: adds principal components)
"""

from absl import flags

import gi_jax
from gi_jax.cli import common

REQUIRED = ("model",)


def define(values: flags.FlagValues) -> None:
    common.define(values, "model", None, "The model file, or several mixtures with commas between.")
    common.define(values, "word", None, "Show only the rules or fragments of this word or tag.")
    common.define(values, "top", 5, "Entries to show in each list.", int)


def run(values: flags.FlagValues) -> None:
    print(gi_jax.inspect(*common.paths(values.model), word=values.word, top=values.top))
