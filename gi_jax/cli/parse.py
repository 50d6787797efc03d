"""Give every sentence a tree, with tags and labels.

Example:
  gi-jax parse --data=story.flextext --dictionary=words.csv --out=parsed.conllu
  gi-jax parse --model=my.model --data=text.conllu --out=parsed.conllu --posteriors
"""

from absl import flags

import gi_jax
from gi_jax.cli import cache, common

REQUIRED = ("data",)
_OPTIONS = {
    "decoder": ("mbr", "mbr, for the most correct heads, or viterbi, for the likeliest tree.", str),
    "posteriors": (False, "Write the probability of each head and guessed tag in MISC.", bool),
    "k_best": (1, "Write this many trees for each sentence, best first.", int),
    "known_heads": (False, "Keep the heads and labels that the data already has.", bool),
    "tagger": (None, "Tag the words first with this model. Default: the model's own.", str),
    "joint": (None, "Parse over the tagger's lattice. Default: as the model was trained.", bool),
    "backend": ("auto", "The chart: auto, native or jax.", str),
}


def define(values: flags.FlagValues) -> None:
    common.define_files(values, model=common.GUIDE)
    for name, option in _OPTIONS.items():
        common.define(values, name, *option)
    common.define_knowledge(values)
    common.define_reading(values)


def run(values: flags.FlagValues) -> None:
    common.protect(values, "out", "tagger")
    cache.use_compilation_cache()
    knowledge, (model, tag_map) = common.knowledge(values), common.model_and_map(values)
    data = common.sentences(values, heads=values.known_heads, tag_map=tag_map)
    options = {name: getattr(values, name) for name in _OPTIONS}
    gi_jax.write(gi_jax.parse(model, data, **options, **knowledge), values.out)
