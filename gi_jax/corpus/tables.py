"""Reads small tables as people and spreadsheets save them: any delimiter, quotes, titles, gaps."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gi_jax.corpus.categories import universal_tag
from gi_jax.corpus.lines import Path, name_of, read_lines
from gi_jax.corpus.tags import without_marks
from gi_jax.errors import InputError

MOST_ROWS = 2_000_000
_TAG_HEADER = re.compile(
    r"(u?pos|upostag|(universal |ud |pos )?tags?|part[ _-]of[ _-]speech|cat|ps"
    r"|(grammatical )?categor\w+|(word )?class\w*|wortart|coarse.*|universal|ud|часть речи)"
)
# A spreadsheet would read a cell that starts so as a formula, a number, a date or a truth value.
_UNSAFE = re.compile(
    r"'*([=+\-@]|\.?\d|(?i:true$|false$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*-?\d))"
)


class Row(NamedTuple):
    place: str
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def as_text(cell: str) -> str:
    """A cell that stays text in a spreadsheet. `from_text` undoes it."""
    return f"'{cell}" if _UNSAFE.match(cell) else cell


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _UNSAFE.match(cell) else cell


def table_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A tab-separated table that a spreadsheet opens without changing a word."""
    stream = io.StringIO()
    cells = ([as_text(own) if isinstance(own, str) else own for own in row] for row in rows)
    csv.writer(stream, delimiter="\t", lineterminator="\n").writerows([header, *cells])
    return stream.getvalue()


def is_tag_header(cell: str) -> bool:
    return bool(_TAG_HEADER.fullmatch(cell.lower().strip(" :#")))


def split_tags(cell: str) -> list[str]:
    """`NOUN VERB` and `n, v` are two tags each, and `Transitive verb` is one."""
    found: list[str] = []
    for part in filter(str.strip, re.split(r"[,;/|]", cell) if len(cell) > 1 else [cell]):
        words = part.split()
        each = all(own.isupper() or (len(own) < 6 and universal_tag(own)) for own in words)
        found += words if each or not universal_tag(part.strip()) else [" ".join(words)]
    return found


def _cells(line: str, delimiter: str | None) -> list[str]:
    cells = line.split(delimiter)
    if '"' in line and (line.count('"') % 2 == 0 or delimiter in (",", ";")):
        with contextlib.suppress(csv.Error):  # Then the quotation mark is the word itself.
            cells = next(
                csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True, strict=True)
            )
    return [
        without_marks(cell).strip() if universal_tag(without_marks(cell)) else cell.strip()
        for cell in cells
    ]


def _delimiter(lines: Sequence[str]) -> str | None:
    """The one that divides most lines, with a tag after the first cell. None is spaces."""

    def fit(delimiter: str | None) -> float:
        rows = [row for line in lines if len(row := _cells(line, delimiter)) > 1]
        tagged = sum(
            any(own and all(map(universal_tag, split_tags(own))) for own in row[1:]) for row in rows
        )
        ragged = sum(universal_tag(row[0].split()[-1]) is not None for row in rows if " " in row[0])
        clumped = sum(bool(re.search(r"\w[,;]", row[0])) for row in rows)
        return len(rows) + tagged - 1.5 * (ragged * (delimiter != ";") * 0.5 + clumped)

    if 2 * sum("\t" in line for line in lines) >= len(lines):
        return "\t"
    return max((";", ",", "\t", None), key=fit)


def read_table(path: Path) -> list[Row]:
    """The rows with any text. A line that starts with `# ` is a comment, unless `#` is a key."""
    numbered = [
        (number, line)
        for number, line in itertools.islice(read_lines(path), MOST_ROWS + 1)
        if line.strip() and not re.fullmatch("sep=.", line)
        if not line.startswith("# ") or (len(line.split()) == 2 and line == line.upper())
    ]
    if len(numbered) > MOST_ROWS:
        raise InputError(f"{name_of(path)}: the table has more than {MOST_ROWS} rows. Shorten it.")
    delimiter, name = _delimiter([line for _, line in numbered[:200]]), name_of(path)
    rows = [
        Row(
            f"{name}:{number}",
            _cells(line, None if delimiter == "\t" and "\t" not in line else delimiter),
        )
        for number, line in numbered
    ]
    return [row for row in rows if any(row.cells)]
