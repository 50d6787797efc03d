"""Word lists: the tags that each word may take."""

import collections
import contextlib
import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence

from gi_jax.corpus import columns, lexicons, markup, refusals, streams, tables
from gi_jax.corpus.categories import look_like_categories, universal_tag
from gi_jax.corpus.lexicons import Entries
from gi_jax.corpus.lines import Path, lines_of, start_of
from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.corpus.sentence import BLANK
from gi_jax.corpus.tables import Row
from gi_jax.corpus.tags import UNIVERSAL, Tagset, canonical, listed, universal
from gi_jax.errors import InputError

logger = logging.getLogger(__name__)

Dictionary = Source | Mapping[str, str | Iterable[str]]
_WORD_HEADER = re.compile(
    r"(head ?)?words?|(word ?)?forms?|lexemes?|lemma|entry|token|lx|vernacular"
    r"|palabra|palavra|mot|wort|слово"
)
_GLOSS_HEADER = re.compile(
    r"glos\w*|meaning|english|translation|definition|guess|example|notes?|count"
)


def _is_corpus(start: str) -> bool:
    """A corpus has a head or an id on each line, or a tag on each token."""
    rows = [
        columns.split_row(line)
        for line in start.split("\n")[:60]
        if line.strip() and line[0] != "#"
    ]
    if any(tables.is_tag_header(cell) for row in rows[:5] for cell in row) and len(rows[-1]) < 7:
        return False
    corpus_like = sum(
        (
            columns.is_malt_row(row)
            and "\n\n"
            in start.strip() + "\n\n" * ("0" in {own[2:3] and own[2] for own in rows if own[2:]})
        )
        or (len(row) > 6 and bool(columns.NODE_ID.fullmatch(row[0])))
        or all(
            re.search(r".[/_].", token) and not re.search(r".[,;].", token)
            for cell in row
            for token in cell.split()
        )
        for row in rows
    )
    return 2 * corpus_like > len(rows) or start.lstrip().startswith(("\\", "( (", "(S ", "(ROOT"))


def _tagged_share(rows: Sequence[Row], column: int, tag_map: Mapping[str, str] | None) -> float:
    """Of the distinct values in a column, the share that are known categories."""
    cells = {row.cell(column) for row in rows} - {""}
    known = sum(
        all(universal_tag(own, tag_map) for own in tables.split_tags(cell)) for cell in cells
    )
    return known / max(1, len(cells))


def _columns_by_content(
    rows: Sequence[Row], tag_map: Mapping[str, str] | None
) -> tuple[int, list[int]]:
    every = range(min(50, max(len(row.cells) for row in rows)))
    values = {column: [row.cell(column) for row in rows if row.cell(column)] for column in every}
    texts = [c for c in every if 2 * sum(not own.isdigit() for own in values[c]) > len(values[c])]
    word = texts[0] if len(texts) > 1 else 0
    shares = {column: _tagged_share(rows, column, tag_map) for column in texts if column > word}
    if not shares:
        raise InputError(f"{rows[0].place}: expected a word, a tab, and the word's tags.")
    full = [column for column in shares if 2 * len(values[column]) >= len(rows)] or list(shares)
    tag = max(full, key=lambda column: (shares[column], -len(set(values[column]))))
    if all(own in UNIVERSAL and len(own) > 2 for own in values[word]) and shares[tag] < 0.5:
        raise InputError(f"{rows[0].place}: the word goes first, and then its tags.")
    few = len(full) == 1 and len(rows) < 8
    glosses = _GLOSS_HEADER.fullmatch(rows[0].cell(tag).lower()) and _WORD_HEADER.fullmatch(
        rows[0].cell(word).lower()
    )
    if glosses or not (few or shares[tag] >= 0.5 or look_like_categories(values[tag], True)):
        raise InputError(
            f"{rows[0].place}: no column seems to hold tags. Add one, or name it in a first line, "
            "as in word<TAB>gloss<TAB>tag."
        )
    inventory = {*values[tag], *UNIVERSAL}
    return word, [tag, *(c for c in shares if c > tag and set(values[c]) <= inventory)]


def _table_entries(path: Path, tag_map: Mapping[str, str] | None) -> Entries:
    rows = tables.read_table(path)
    if not rows:
        return
    headers = [
        index
        for index, row in enumerate(rows[:10])
        if len(names := [own.lower() for own in row.cells if own]) > 1
        and any(map(tables.is_tag_header, names))
        and not any(own in UNIVERSAL for own in row.cells)
        and (
            index == 0
            or any(map(_WORD_HEADER.fullmatch, names))
            or len(rows[0].cells) < 2
            or not all(rows[0].cells)
        )
        and (any(map(_WORD_HEADER.fullmatch, names)) or not any(map(universal_tag, names[1:])))
    ]
    if headers:
        names, rows = [own.lower() for own in rows[headers[0]].cells], rows[headers[0] + 1 :]
        tags = [column for column, own in enumerate(names) if tables.is_tag_header(own)]
        tags = [max(tags, key=lambda column: _tagged_share(rows, column, tag_map))]
        others = [
            c
            for c, own in enumerate(names)
            if own and c not in tags and not re.fullmatch("id|#|no?\\.?", own)
        ]
        word = min(
            others or [0],
            key=lambda c: (
                not _WORD_HEADER.fullmatch(names[c]),
                bool(_GLOSS_HEADER.fullmatch(names[c])),
            ),
        )
    else:
        word, tags = _columns_by_content(rows, tag_map)
        is_entry = [
            any(universal_tag(own, tag_map) for own in tables.split_tags(row.cell(tags[0])))
            for row in rows[:5]
        ]
        usual = collections.Counter(len(row.cells) for row in rows).most_common(1)[0][0]
        while (
            any(is_entry)
            and not is_entry.pop(0)
            and (len(rows[0].cells) != usual or not rows[0].cell(tags[0]))
        ):
            logger.warning("%s: skipped a line of text above the data.", rows.pop(0).place)
    for row in rows:
        if len(row.cells) < 2 and not headers:
            raise InputError(f"{row.place}: expected a word, a tab, and the word's tags.")
        if row.cell(word):
            yield (
                tables.from_text(row.cell(word)),
                [t for c in tags for t in tables.split_tags(row.cell(c))],
            )


def _corpus_entries(source: Source, tagset: Tagset, tag_map: Mapping[str, str] | None) -> Entries:
    for sentence in sentences_of(source, False, tag_map):
        words, tags = sentence.words, tagset.tags(sentence)
        yield from ((words[index], [tags[index]]) for index in tagset.kept(sentence))


def _file_entries(path: Path, tagset: Tagset, tag_map: Mapping[str, str] | None) -> Entries:
    with contextlib.closing(streams.members(path)) as members:
        member = next(members)
        refusals.refuse_binary(member.name, member.head)
        root = markup.root_of(start := start_of(member.head))
        if root == "lift":
            yield from lexicons.read_lift(member)
        elif re.search(r"^\\lx ", start, re.MULTILINE):
            yield from lexicons.read_toolbox_lexicon(member.name, lines_of(member))
        elif root or _is_corpus(start):
            yield from _corpus_entries(path, tagset, tag_map)
        else:
            refusals.refuse_other_text(member.name, start)
            yield from _table_entries(path, tag_map)


def read_dictionary(
    source: Dictionary, column: str = "upos", tag_map: Mapping[str, str] | None = None
) -> dict[str, list[str]]:
    """From a table, a lexicon, a tagged corpus, or a mapping of words to their tags.

    A word's tags come commonest first, and otherwise in the order given.
    """
    entries: Iterable[tuple[str, Iterable[str]]]
    if isinstance(source, Mapping):
        entries = ((word, [own] if isinstance(own, str) else own) for word, own in source.items())
    elif isinstance(source, str | os.PathLike):
        entries = _file_entries(source, Tagset(column), tag_map)
    else:
        entries = _corpus_entries(source, Tagset(column), tag_map)
    found: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for word, tags in entries:
        for tag in map(canonical, tags):
            if word and tag not in ("", BLANK) and universal(tag) != "PUNCT":
                found[word][tag] += 1
    if not found:
        name = f"{source}: " if isinstance(source, str | os.PathLike) else ""
        raise InputError(f"{name}the dictionary has no tagged word. Write word<TAB>tags lines.")
    return {word: [tag for tag, _ in found[word].most_common()] for word in sorted(found)}


def in_universal_tags(
    entries: Mapping[str, Sequence[str]], tag_map: Mapping[str, str]
) -> dict[str, list[str]]:
    """Says what it mapped. A word whose tags have no universal name is left to the tagger."""
    names = {tag: universal_tag(tag, tag_map) for tags in entries.values() for tag in tags}
    if mapped := [
        f"{tag} as {own}" for tag, own in sorted(names.items()) if own not in (tag, None)
    ]:
        logger.info("In the word list, read %s.", ", ".join(mapped))
    if unknown := [tag for tag, own in names.items() if not own]:
        logger.warning(
            "The word list has tags with no universal name, which are left out: %s. Correct them, "
            "or give --tag_map.",
            listed(unknown, 20),
        )
    found = {
        word: [*dict.fromkeys(own for tag in tags if (own := names[tag]))]
        for word, tags in entries.items()
    }
    return {word: tags for word, tags in found.items() if tags}
