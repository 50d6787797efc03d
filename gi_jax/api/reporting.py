"""Describes models for people."""

import os

from gi_jax import storage
from gi_jax.api.parsing import parse, tag
from gi_jax.corpus.lines import Path
from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.corpus.writer import check_writable, replacing
from gi_jax.errors import InputError
from gi_jax.reports import inspection
from gi_jax.reports.page import page
from gi_jax.storage.model_file import Record, Saved, parts_of, record_of


def inspect(*models: Saved, word: str | None = None, top: int = 5) -> str:
    """A model as text: its grammar, fragments or states, and any mixture weights.

    Args:
        *models: A model or its path. Several mixtures give their principal components.
        word: Show only what concerns this tag or lexicalised word.
        top: The length of each list.
    """
    if top < 1 or not models:
        raise InputError("inspect needs a model, and --top of at least 1.")
    if len(models) == 1:
        parts = inspection.sections(record_of(models[0]), word, top)
    else:
        names = [
            f"model {i}" if isinstance(m, Record) else os.fspath(m) for i, m in enumerate(models, 1)
        ]
        parts = [inspection.components(dict(zip(names, models, strict=True)))]
    return "\n\n".join(f"{title}\n{inspection.as_table(rows)}" for title, rows in parts)


def report(model: Saved | None, data: Source, out: Path) -> None:
    """Writes a page with the data's trees, its word order, any scores against gold, and the model.

    With None for the model, it uses the guide as it ships. It holds the whole corpus in memory.
    """
    check_writable(out)
    record = None if model is None else record_of(model)
    parser = parts_of(record) if record else storage.shipped()
    gold = list(sentences_of(data, True, parser.tagset.mapping))
    found = parse(record, gold, posteriors=True) if parser.scorer else tag(record, gold)
    text = page(record, parser, gold, list(found))
    with replacing(out) as stream:
        stream.write(text.encode())
