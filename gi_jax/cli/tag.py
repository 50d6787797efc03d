"""Give every word a tag.

Example:
  gi-jax tag --model=tagger.model --data=words.txt --out=tagged.conllu
"""

from absl import flags

import gi_jax
from gi_jax.cli import common

REQUIRED = ("model", "data")


def define(values: flags.FlagValues) -> None:
    common.define_files(values, model="A model from --method=hmm.")
    common.define_reading(values)


def run(values: flags.FlagValues) -> None:
    common.protect(values, "out", "model")
    common.use_compilation_cache()
    gi_jax.write(gi_jax.tag(values.model, common.sentences(values)), values.out)
