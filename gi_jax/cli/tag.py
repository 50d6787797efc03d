"""Give every word a tag.

Example:
  gi-jax tag --data=words.txt --dictionary=words.csv --out=tagged.conllu
  gi-jax tag --model=tagger.model --data=words.txt --out=tagged.conllu
"""

from absl import flags

import gi_jax
from gi_jax.cli import cache, common

REQUIRED = ("data",)


def define(values: flags.FlagValues) -> None:
    common.define_files(values, model=common.GUIDE)
    common.define(
        values, "posteriors", False, "Write each guessed tag's probability in MISC.", bool
    )
    common.define_knowledge(values)
    common.define_reading(values)


def run(values: flags.FlagValues) -> None:
    cache.use_compilation_cache()
    knowledge, (model, tag_map) = common.knowledge(values), common.model_and_map(values)
    data = common.sentences(values, tag_map=tag_map)
    gi_jax.write(gi_jax.tag(model, data, posteriors=values.posteriors, **knowledge), values.out)
