"""Flags and set-up that several commands share."""

import itertools
import os
from collections.abc import Iterator
from typing import Any

from absl import flags

import gi_jax
from gi_jax.corpus.lines import MAX_LINE_BYTES
from gi_jax.corpus.options import MAX_SENTENCE_WORDS
from gi_jax.corpus.reader import FORMATS, Files, read, require_files
from gi_jax.corpus.sentence import Sentence
from gi_jax.corpus.tag_maps import read_tag_map, writing_tag_map
from gi_jax.errors import InputError
from gi_jax.records import Json

_TIERS = {
    "text_tier": "The ELAN tiers, Toolbox marker or FLEx writing system of the text.",
    "word_tier": "The ELAN tier of words, or the Toolbox marker of morphemes.",
    "tag_tier": "The tier, marker or writing system of the categories.",
    "gloss_tier": "The tier, marker or writing system of the glosses.",
}
KNOWLEDGE = {
    "dictionary": "A word list, with the tags that each word may take.",
    "corrected": "Files of corrected sentences to learn from first.",
    "encoder": "FacebookAI/xlm-roberta-base, to download and use it, or a folder that holds it.",
}
GUIDE = "The model file. Default: the guide as it ships."


def define(values: flags.FlagValues, name: str, default: Any, text: str, kind: Any = str) -> None:
    definers: dict[Any, Any] = {
        int: flags.DEFINE_integer,
        float: flags.DEFINE_float,
        bool: flags.DEFINE_bool,
    }
    definers.get(kind, flags.DEFINE_string)(name, default, text, flag_values=values)


def define_files(values: flags.FlagValues, model: str = "", out: bool = True) -> None:
    if model:
        define(values, "model", None, model)
    define(values, "data", None, "Corpus files, with commas between. - is standard input.")
    if out:
        define(values, "out", "-", "The CoNLL-U file to write. - is standard output.")


def define_reading(values: flags.FlagValues) -> None:
    define(values, "format", None, f"{', '.join(FORMATS)}. Default: detect it.")
    define(values, "encoding", None, "Default: UTF-8, or what a byte-order mark says.")
    define(values, "max_line_bytes", MAX_LINE_BYTES, "Refuse a longer line.", int)
    define(values, "max_sentence_words", MAX_SENTENCE_WORDS, "Refuse a longer sentence.", int)
    for name, text in _TIERS.items():
        define(values, name, None, f"{text} Default: found by its structure.")
    define(
        values, "write_tag_map", None, "Write the text's categories here, to edit as a --tag_map."
    )
    if "tag_map" not in values:
        define(
            values, "tag_map", None, "A table of the text's categories and their universal tags."
        )


def define_knowledge(values: flags.FlagValues) -> None:
    for name, text in KNOWLEDGE.items():
        define(values, name, None, text)


def knowledge(values: flags.FlagValues) -> Json:
    """The keywords that `parse`, `tag` and `suggest` share."""
    protect(values, "out", "model", "dictionary", "corrected", "tag_map")
    found = {name: values[name].value for name in (*KNOWLEDGE, "tag_map")}
    return found | {"corrected": values.corrected and paths(values.corrected)}


def paths(text: str) -> list[str]:
    return [text] if os.path.exists(text) else [path for path in text.split(",") if path] or [text]


def sentences(
    values: flags.FlagValues, flag: str = "data", heads: bool = True, tag_map: Any = None
) -> Iterator[Sentence]:
    names = ("format", "encoding", "max_line_bytes", "max_sentence_words", *_TIERS)
    options = {name: getattr(values, name) for name in names}
    options["tag_map"] = read_tag_map(values.tag_map or tag_map)
    require_files(files := paths(getattr(values, flag)))
    found = itertools.chain.from_iterable(read(path, heads=heads, **options) for path in files)
    if not values.write_tag_map:
        return Files(found, files, **options)
    protect(
        values, "write_tag_map", flag, *(n for n in ("model", "dictionary", "out") if n in values)
    )
    return writing_tag_map(found, values.write_tag_map)


def model_and_map(values: flags.FlagValues) -> tuple[Any, Any]:
    """The model, if one is named, and the tag map that it was trained with."""
    model = gi_jax.load(values.model) if values.model else None
    return model, model and model.vocabulary["tag_map"]


def protect(values: flags.FlagValues, output: str, *inputs: str) -> None:
    """Refuses to write one kind of file over an input of another kind."""
    target = values[output].value
    for name in inputs:
        for path in paths(values[name].value or ""):
            if target and target != "-" and os.path.realpath(path) == os.path.realpath(target):
                raise InputError(
                    f"--{output}={target} would overwrite --{name}. Name another file."
                )
