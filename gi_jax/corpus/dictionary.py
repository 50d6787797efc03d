"""Tag dictionaries: the tags that each word may take."""

import collections
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gi_jax.corpus import columns
from gi_jax.corpus.lines import Path, read_fields
from gi_jax.corpus.reader import sentences_of
from gi_jax.corpus.sentence import BLANK
from gi_jax.corpus.tags import UNIVERSAL, Tagset, canonical, universal
from gi_jax.errors import InputError


def _is_table(path: Path) -> bool:
    """A corpus has a head or an id on each line, or slashes. A table has only a word and tags."""
    rows = [fields for _, fields in itertools.islice(read_fields(path), 50)]
    rows = [row for row in rows if not row[0].startswith("#")]
    corpus_like = [
        columns.is_malt_row(row)
        or (
            len(row) > 3
            and columns.NODE_ID.fullmatch(row[0])
            and any(f.isdigit() or f == BLANK for f in row[2:])
        )
        or all("/" in token for field in row for token in field.split())
        for row in rows
    ]
    return 2 * sum(map(bool, corpus_like)) <= len(rows)


def _table_entries(path: Path) -> Iterator[tuple[str, Iterable[str]]]:
    for place, (word, *rest) in read_fields(path):
        if not rest:
            raise InputError(f"{place}: expected a word, a tab, and the word's tags.")
        if word in UNIVERSAL and len(word) > 2 and not UNIVERSAL & {*" ".join(rest).split()}:
            raise InputError(f"{place}: the word goes first, and then its tags.")
        tags = [tag for field in rest for tag in field.split()]
        yield (
            word,
            [part for tag in tags for part in (tag.split(",") if tag != "," else [tag]) if part],
        )


def _corpus_entries(source: Any, tagset: Tagset) -> Iterator[tuple[str, Iterable[str]]]:
    for sentence in sentences_of(source, heads=False):
        words, tags = sentence.words, tagset.tags(sentence)
        yield from ((words[index], [tags[index]]) for index in tagset.kept(sentence))


def read_dictionary(source: Any, column: str = "upos") -> dict[str, list[str]]:
    """From `word<TAB>tags` lines, a tagged corpus, or a mapping of words to their tags."""
    entries: Iterable[tuple[str, Iterable[str]]]
    if isinstance(source, Mapping):
        entries = (
            (word, [tags] if isinstance(tags, str) else tags) for word, tags in source.items()
        )
    elif isinstance(source, list | tuple | Iterator) or not _is_table(source):
        entries = _corpus_entries(source, Tagset(column))
    else:
        entries = _table_entries(source)
    found = collections.defaultdict(set)
    for word, tags in entries:
        for tag in map(canonical, tags):
            if tag != BLANK and universal(tag) != "PUNCT":
                found[word].add(tag)
    if not found:
        name = f"{source}: " if isinstance(source, str | os.PathLike) else ""
        raise InputError(f"{name}the dictionary has no tagged word. Write word<TAB>tags lines.")
    return {word: sorted(tags) for word, tags in sorted(found.items())}
