"""Say what to annotate next: words to tag, or sentences to correct.

Example:
  gi-jax suggest --data=story.txt --words=100 --out=words.tsv
  gi-jax suggest --data=story.txt --model=my.model --sentences=10 --out=to-correct.conllu
"""

from typing import cast

from absl import flags

import gi_jax
from gi_jax.cli import cache, common
from gi_jax.corpus.tables import table_text
from gi_jax.corpus.writer import replacing
from gi_jax.errors import InputError

REQUIRED = ("data",)
_COLUMNS = ("word", "tag", "count", "guess", "example")


def define(values: flags.FlagValues) -> None:
    common.define_files(values, model=common.GUIDE, out=False)
    common.define(values, "out", "-", "The new file to write. - is standard output.")
    common.define(
        values,
        "words",
        None,
        "Write a table of this many words, to fill in as a --dictionary.",
        int,
    )
    common.define(
        values,
        "sentences",
        None,
        "Write this many parsed sentences, to correct and pass as --corrected.",
        int,
    )
    common.define_knowledge(values)
    common.define_reading(values)


def run(values: flags.FlagValues) -> None:
    common.protect(values, "out", "data")
    knowledge, (model, tag_map) = common.knowledge(values), common.model_and_map(values)
    cache.use_compilation_cache()
    data = common.sentences(values, tag_map=tag_map)
    found = gi_jax.suggest(model, data, words=values.words, sentences=values.sentences, **knowledge)
    if not found:
        raise InputError("there is nothing to suggest: all of the text is annotated already.")
    if values.sentences:
        gi_jax.write(cast(list, found), values.out)
        return
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    text = table_text(_COLUMNS, [list(row.values()) for row in cast(list, found)])
    with replacing(values.out) as stream:
        stream.write(text.encode("utf-8" if values.out == "-" or text.isascii() else "utf-8-sig"))
