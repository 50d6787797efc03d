"""Flags and set-up that several commands share."""

import itertools
import os
from collections.abc import Iterator
from typing import Any

from absl import flags

from gi_jax.corpus.lines import MAX_LINE_BYTES
from gi_jax.corpus.reader import FORMATS, MAX_SENTENCE_WORDS, read
from gi_jax.corpus.sentence import Sentence
from gi_jax.errors import InputError

_CACHE_BYTES = 1 << 28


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


def paths(text: str) -> list[str]:
    return [text] if os.path.exists(text) else [path for path in text.split(",") if path] or [text]


def sentences(
    values: flags.FlagValues, flag: str = "data", heads: bool = True
) -> Iterator[Sentence]:
    names = ("format", "encoding", "max_line_bytes", "max_sentence_words")
    options = {name: getattr(values, name) for name in names}
    return itertools.chain.from_iterable(
        read(path, heads=heads, **options) for path in paths(getattr(values, flag))
    )


def protect(values: flags.FlagValues, output: str, *inputs: str) -> None:
    """Refuses to write one kind of file over an input of another kind."""
    target = values[output].value
    for name in inputs:
        for path in paths(values[name].value or ""):
            if target and target != "-" and os.path.realpath(path) == os.path.realpath(target):
                raise InputError(
                    f"--{output}={target} would overwrite --{name}. Name another file."
                )


def use_compilation_cache() -> None:
    """Keeps compiled programs between runs, in GI_JAX_CACHE or the user's cache directory."""
    import jax

    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = os.environ.get("GI_JAX_CACHE", os.path.join(home, "gi-jax"))
    if not folder or os.environ.get("JAX_COMPILATION_CACHE_DIR"):
        return
    try:
        os.makedirs(folder, exist_ok=True)
        _trim(folder)
    except OSError:
        return
    if os.access(folder, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", folder)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def _trim(folder: str) -> None:
    entries = [entry for entry in os.scandir(folder) if entry.name.endswith("-cache")]
    entries.sort(key=lambda entry: -entry.stat().st_mtime)
    sizes = itertools.accumulate(entry.stat().st_size for entry in entries)
    for entry, size in zip(entries, sizes, strict=True):
        if size > _CACHE_BYTES:
            os.remove(entry)
