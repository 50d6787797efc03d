"""Read any supported format and write CoNLL-U, to show how a file is understood.

Example:
  gi-jax convert --data=notes.txt --encoding=latin-1
"""

from absl import flags

import gi_jax
from gi_jax.cli import common

REQUIRED = ("data",)


def define(values: flags.FlagValues) -> None:
    common.define_files(values)
    common.define_reading(values)


def run(values: flags.FlagValues) -> None:
    gi_jax.write(common.sentences(values), values.out)
