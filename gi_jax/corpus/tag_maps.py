"""Tag maps: the coarse or universal tag of each fine tag or category."""

import collections
import logging
from collections.abc import Iterable, Iterator, Mapping

from gi_jax.corpus import tables
from gi_jax.corpus.categories import universal_tag
from gi_jax.corpus.lines import Path
from gi_jax.corpus.sentence import BLANK, UPOS, XPOS, Sentence
from gi_jax.corpus.tags import UNIVERSAL, canonical
from gi_jax.corpus.writer import replacing
from gi_jax.errors import InputError

logger = logging.getLogger(__name__)


def read_tag_map(path: Path | Mapping[str, str] | None) -> dict[str, str]:
    """Reads a table with the fine tag first. A mapping is taken as it is."""
    if not path or isinstance(path, Mapping):
        return dict(path) if isinstance(path, Mapping) else {}
    rows = tables.read_table(path)
    scores = collections.Counter(
        column
        for row in rows
        for column, cell in enumerate(row.cells)
        if column and canonical(cell) in UNIVERSAL
    )
    column = scores.most_common(1)[0][0] if scores else 1
    first = next(
        (i for i, row in enumerate(rows[:10]) if canonical(row.cell(column)) in UNIVERSAL), 0
    )
    headers = [
        i for i, row in enumerate(rows[: first or 10]) if tables.is_tag_header(row.cell(column))
    ]
    mapping: dict[str, str] = {}
    for index, row in enumerate(rows):
        is_title = index < first and (
            len(list(filter(None, row.cells))) < 2 or len(row.cells) > len(rows[first].cells)
        )
        if is_title or (headers and index <= headers[-1]):
            continue
        if not (row.cell(0) and (headers or len(row.cells) > column)) or (
            not scores and len(row.cells) > 2
        ):
            raise InputError(f"{row.place}: expected a fine tag, a tab and a coarse tag.")
        fine, coarse = canonical(tables.from_text(row.cell(0))), canonical(row.cell(column))
        if coarse not in ("", BLANK) and mapping.setdefault(fine, coarse) != coarse:
            raise InputError(f"{row.place}: {fine} already maps to {mapping[fine]}. Keep one line.")
    if not mapping:
        raise InputError(f"{path}: the tag map is empty.")
    if mapping.keys() <= UNIVERSAL - {"."} and not scores:
        logger.warning("%s: it maps from universal tags. The fine tag goes first.", path)
    return mapping


def writing_tag_map(sentences: Iterable[Sentence], path: Path) -> Iterator[Sentence]:
    """Passes the sentences on, and then writes their categories with the tags that they got."""
    seen: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for sentence in sentences:
        for row in sentence.rows:
            own = row[XPOS] if row[UPOS] in UNIVERSAL or row[UPOS] == BLANK else row[UPOS]
            seen[own][universal_tag(row[UPOS]) or ""] += 1
        yield sentence
    seen.pop(BLANK, None)
    rows = [(own, tags.most_common(1)[0][0], tags.total()) for own, tags in seen.items()]
    text = tables.table_text(("category", "tag", "count"), sorted(rows, key=lambda row: -row[2]))
    with replacing(path) as stream:
        stream.write(text.encode())
