"""Reads the formats with a word a line: CoNLL-U, CoNLL-U Plus, CoNLL-X and Malt."""

import logging
import re
from collections.abc import Iterable, Iterator

from gi_jax.corpus import tags, trees
from gi_jax.corpus.options import Options
from gi_jax.corpus.sentence import BLANK, COLUMNS, HEAD, ID, MISC, UPOS, Sentence, new_row
from gi_jax.corpus.tags import without_marks
from gi_jax.errors import InputError

logger = logging.getLogger(__name__)

NODE_ID = re.compile(r"[0-9]{1,9}([-.][0-9]{1,9})?")
NUMBER = re.compile(r"-?[0-9]{1,9}")
MARKUP = re.compile(r"\s*<[^\t]*>\s*")
DECLARATION = re.compile(r"#\s*global\.columns\s*=(.*)")
_MAX_SENTENCE_CHARACTERS = 1 << 24
_MAX_TITLE_LINES = 20
_DECIMALS = re.compile(r"^([0-9]+)[.,]0+$")


def split_row(line: str) -> list[str]:
    """Splits at tabs, or at spaces where an editor replaced the tabs."""
    line = line.strip(" ")
    if "\t" not in line:
        return [field for field in line.split(" ") if field]
    return [field.strip(" ") for field in line.rstrip("\t ").split("\t")]


def whole(number: str) -> str:
    """A whole number as it was before a spreadsheet gave it decimals. No node is numbered n.0."""
    return _DECIMALS.sub(r"\1", without_marks(number))


class ColumnReader:
    """Gathers lines into sentences. Heads that are not wanted are never checked."""

    def __init__(self, name: str, options: Options, malt: bool) -> None:
        self.name, self.options, self.malt = name, options, malt
        self.declared: list[str] | None = None
        self.width = 0  # Columns in the file's first word line.
        self.titles = 0
        self.warned: set[str] = set()
        self.rows: list[list[str]] = []
        self.numbers: list[int] = []
        self.extras: list[tuple[int, str]] = []
        self.characters = 0

    def sentences(self, lines: Iterable[tuple[int, str]]) -> Iterator[Sentence]:
        for number, line in lines:
            row = line.split("\t")
            # Nearly every line is a clean CoNLL-U word, and reading time is mostly this test.
            if not (
                len(row) == self.width == 10
                and row[ID] == str(len(self.rows) + 1)
                and not self.declared
                and " " not in line
                and "" not in row
            ):
                if not line.strip():
                    yield from self._finish()
                    continue
                if self._is_comment(line):
                    self._comment(number, line.lstrip())
                    continue
                if MARKUP.fullmatch(line):
                    self._warn(number, "skipped markup")
                    yield from self._finish()
                    continue
                row = self._malt_row(number, line) if self.malt else self._conll_row(number, line)
                if not row:
                    continue
                if self.rows and (row[ID] == "1" or row[ID].startswith(("1-", "0."))):
                    self._warn(number, "began a sentence with no blank line before it")
                    yield from self._finish(carry_comments=True)
                if not row[ID].isdigit():
                    self._keep(number, "\t".join(row))
                    continue
                if int(row[ID]) != len(self.rows) + 1:
                    cause = f"expected word {len(self.rows) + 1}, not {row[ID]}"
                    raise self._error(number, f"{cause}. Number each sentence's words from 1")
                row[ID] = str(int(row[ID]))
            if not line.isascii() and not "".join(row[UPOS:MISC]).isascii():
                row[UPOS:MISC] = [self._unmarked(number, cell) for cell in row[UPOS:MISC]]
            if row[UPOS] not in tags.UNIVERSAL and row[UPOS].upper() in tags.UNIVERSAL:
                row[UPOS] = self._upper_case(number, row[UPOS])
            if len(line) > 1000:
                self._spend(number, line)
            self.rows.append(row)
            self.numbers.append(number)
            if len(self.rows) > self.options.max_sentence_words:
                self.options.check_length(len(self.rows), f"{self.name}:{self.numbers[0]}")
        yield from self._finish()
        if self.extras:
            logger.warning("%s: left out comments that no sentence follows.", self.name)

    def _unmarked(self, number: int, cell: str) -> str:
        if (plain := without_marks(cell)) != cell:
            self._warn(number, "removed an invisible direction mark")
        return plain or BLANK

    def _whole(self, number: int, cell: str) -> str:
        if (plain := whole(cell)) != cell:
            self._warn(number, "read a number that a spreadsheet or an editor had rewritten")
        return plain

    def _upper_case(self, number: int, tag: str) -> str:
        self._warn(number, "put a universal tag in upper case")
        return tag.upper()

    def _error(self, number: int, message: str) -> InputError:
        return InputError(f"{self.name}:{number}: {message}.")

    def _warn(self, number: int, repair: str) -> None:
        if repair not in self.warned:
            self.warned.add(repair)
            logger.warning("%s:%d: %s, here and wherever it recurs.", self.name, number, repair)

    def _is_comment(self, line: str) -> bool:
        if not line.lstrip(" ").startswith("#"):
            return False
        return not (self.malt and is_malt_row(split_row(line)))

    def _comment(self, number: int, line: str) -> None:
        if declaration := DECLARATION.match(line):
            names = declaration[1].upper().split()
            if "FORM" not in names or len(set(names)) < len(names):
                raise self._error(number, "global.columns must name FORM, and each column once")
            self.declared = names
        else:
            self._keep(number, line)

    def _spend(self, number: int, line: str) -> None:
        """Many lines that are each within their limit could still fill the memory."""
        self.characters += len(line) + 64
        if self.characters > _MAX_SENTENCE_CHARACTERS:
            raise self._error(number, "one sentence has over 16 MiB of text. Shorten it")

    def _keep(self, number: int, line: str) -> None:
        self._spend(number, line)
        self.extras.append((len(self.rows), line))

    def _skip_title(self, number: int, fields: list[str], looks_like_data: bool) -> bool:
        header = fields[0].upper() in ("ID", "FORM", "WORD") and not self.width
        self.titles += 1
        if self.width or (looks_like_data and not header) or self.titles > _MAX_TITLE_LINES:
            return False
        logger.warning("%s:%d: skipped a line of text above the data.", self.name, number)
        return True

    def _malt_row(self, number: int, line: str) -> list[str]:
        fields = split_row(line)
        if not is_malt_row(fields):
            if self._skip_title(number, fields, "\t" in line.strip()):
                return []
            raise self._error(number, "expected a word, a tag and a head, with tabs between them")
        self.width = len(fields)
        row = new_row(len(self.rows) + 1, fields[0], fields[1], fields[2])
        row[HEAD + 1] = (fields[3:] or [BLANK])[0]
        return row

    def _conll_row(self, number: int, line: str) -> list[str]:
        fields = split_row(line)
        if self.declared:
            return self._declared_row(number, fields, self.declared)
        fields[0] = self._whole(number, fields[0])
        numbered = bool(NODE_ID.fullmatch(fields[0]))
        if self._skip_title(number, fields, len(fields) >= 7 or (numbered and "\t" in line)):
            return []
        if not numbered:
            raise self._error(
                number,
                f"a word's line starts with its number, not {fields[0]!r:.40}. If a spreadsheet "
                "made a range such as 1-2 into a date, write the range again",
            )
        # Blank cells at the end of a line may have lost their tabs; a broken line has lost more.
        if not len(fields) + line.endswith("\t") * 3 > HEAD or len(fields) > 10:
            raise self._error(
                number,
                f"expected 10 columns with tabs between them, not {len(fields)}. "
                "Look for a line break or a tab inside a word",
            )
        if "\t" not in line and self.width not in (0, len(fields)):
            raise self._error(number, "spaces cannot separate these columns. Use tabs")
        if not fields[1:2] or not fields[1]:
            raise self._error(number, "the word is empty. Write _ for a word that is not known")
        self.width = self.width or len(fields)
        return [field or BLANK for field in fields] + [BLANK] * (10 - len(fields))

    def _declared_row(self, number: int, fields: list[str], names: list[str]) -> list[str]:
        if len(fields) != len(names):
            cause = f"global.columns names {len(names)} columns, and this line has {len(fields)}"
            raise self._error(number, cause)
        cells = {"ID": str(len(self.rows) + 1)} | dict(zip(names, fields, strict=True))
        row = [cells.pop(column, BLANK) or BLANK for column in COLUMNS]
        if not NODE_ID.fullmatch(row[ID]):
            raise self._error(number, f"{row[ID]!r:.40} is not a word's number")
        others = [f"{name}={value}" for name, value in cells.items() if value not in ("", BLANK)]
        row[MISC] = "|".join([row[MISC]] * (row[MISC] != BLANK) + others) or BLANK
        return row

    def _finish(self, carry_comments: bool = False) -> Iterator[Sentence]:
        if not self.rows:
            return
        rows, numbers, extras = self.rows, self.numbers, self.extras
        self.rows, self.numbers, self.extras, self.characters = [], [], [], 0
        while carry_comments and extras and extras[-1][0] == len(rows) and extras[-1][1][0] == "#":
            self.extras.insert(0, (0, extras.pop()[1]))
        unread = [] if self.options.heads else [row[HEAD] for row in rows]
        for row, number in zip(rows, numbers, strict=True):
            if not self.options.heads:
                row[HEAD] = BLANK
            elif row[HEAD] != BLANK and not NUMBER.fullmatch(row[HEAD]):
                row[HEAD] = self._whole(number, row[HEAD])
                if not NUMBER.fullmatch(row[HEAD]):
                    raise self._error(
                        number, f"the head is {row[HEAD]!r:.40}. Write a number, or _"
                    )
        sentence = Sentence(rows, tuple(extras), f"{self.name}:{numbers[0]}", unread)
        if self.options.heads and (fault := trees.find_fault(sentence.heads)):
            raise self._error(numbers[fault[0]], f"this word {fault[1]}. Correct it, or write _")
        yield sentence


def is_malt_row(fields: list[str]) -> bool:
    if len(fields) not in (3, 4) or not all(fields):
        return False
    return fields[2] == BLANK or bool(NUMBER.fullmatch(whole(fields[2])))
