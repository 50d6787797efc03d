"""Give every sentence a tree.

Example:
  gi-jax parse --model=my.model --data=text.conllu --out=parsed.conllu --posteriors
"""

from absl import flags

import gi_jax
from gi_jax.cli import common

REQUIRED = ("model", "data")
_OPTIONS = {
    "decoder": ("mbr", "mbr, for the most correct heads, or viterbi, for the likeliest tree.", str),
    "posteriors": (False, "Write each head's probability in the MISC column.", bool),
    "k_best": (1, "Write this many trees for each sentence, best first.", int),
    "known_heads": (False, "Keep the heads that the data already has.", bool),
    "tagger": (None, "Tag the words first with this hmm model. Default: the model's own.", str),
    "joint": (None, "Parse over the tagger's lattice. Default: as the model was trained.", bool),
    "backend": ("auto", "The chart: auto, native or jax.", str),
}


def define(values: flags.FlagValues) -> None:
    common.define_files(values, model="The model file.")
    for name, option in _OPTIONS.items():
        common.define(values, name, *option)
    common.define_reading(values)


def run(values: flags.FlagValues) -> None:
    common.protect(values, "out", "model", "tagger")
    common.use_compilation_cache()
    data = common.sentences(values, heads=values.known_heads)
    options = {name: getattr(values, name) for name in _OPTIONS}
    gi_jax.write(gi_jax.parse(values.model, data, **options), values.out)
