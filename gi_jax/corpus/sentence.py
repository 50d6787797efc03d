"""A sentence with every line and column that its file had."""

import dataclasses
from collections.abc import Sequence

from gi_jax.corpus import drawing, trees
from gi_jax.errors import InputError

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(10)
BLANK = "_"
POSTERIOR, TAG_POSTERIOR = "HeadPosterior", "TagPosterior"


def new_row(position: int, word: str, tag: str | None = None, head: str = BLANK) -> list[str]:
    return [str(position), word, BLANK, tag or BLANK, BLANK, BLANK, head, BLANK, BLANK, BLANK]


def with_item(misc: str, name: str, value: str | None) -> str:
    """A MISC cell with one item set, or with None removed, and whatever else was there."""
    if misc == BLANK:
        return BLANK if value is None else f"{name}={value}"
    items = [item for item in misc.split("|") if not item.startswith(f"{name}=")]
    return "|".join(items + [f"{name}={value}"] * (value is not None)) or BLANK


@dataclasses.dataclass(frozen=True)
class Sentence:
    """One sentence. Make one with `Sentence.of`, or get them from `read`.

    Attributes:
        rows: The ten CoNLL-U columns of each word.
        extras: Comments, multiword tokens and empty nodes, each with the number of words before it.
        place: Where the sentence starts, as `file:line`, for messages.
        unread_heads: The HEAD column, if the reader blanked it. It only tells which arcs change.
    """

    rows: Sequence[Sequence[str]]
    extras: Sequence[tuple[int, str]] = ()
    place: str = dataclasses.field(default="sentence", compare=False)
    unread_heads: Sequence[str] = dataclasses.field(default=(), compare=False, repr=False)

    @classmethod
    def of(
        cls,
        words: Sequence[str],
        tags: Sequence[str | None] | None = None,
        heads: Sequence[int | None] | None = None,
    ) -> "Sentence":
        """A sentence from lists. Heads count words from 1; 0 is the root and None is unknown."""
        tags = [None] * len(words) if tags is None else tags
        heads = [None] * len(words) if heads is None else heads
        if isinstance(words, str) or not 0 < len(words) == len(tags) == len(heads):
            raise InputError("a sentence needs a list of words, and as many tags and heads")
        for text in (*words, *filter(None, tags)):
            if not isinstance(text, str) or not text.strip() or any(c in text for c in "\t\n\r"):
                raise InputError(f"{text!r} cannot be a word or a tag: use text on one line")
        if fault := trees.find_fault(heads):
            raise InputError(f"word {fault[0] + 1} {fault[1]}")
        texts = [BLANK if head is None else str(head) for head in heads]
        columns = zip(range(1, len(words) + 1), words, tags, texts, strict=True)
        return cls([new_row(*column) for column in columns])

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def words(self) -> list[str]:
        return [row[FORM] for row in self.rows]

    @property
    def tags(self) -> list[str | None]:
        """The UPOS column, with None for a blank."""
        return [None if row[UPOS] == BLANK else row[UPOS] for row in self.rows]

    @property
    def heads(self) -> list[int | None]:
        return [None if row[HEAD] == BLANK else int(row[HEAD]) for row in self.rows]

    @property
    def labels(self) -> list[str | None]:
        """The DEPREL column, with None for a blank."""
        return [None if row[DEPREL] == BLANK else row[DEPREL] for row in self.rows]

    @property
    def posteriors(self) -> list[float | None]:
        """The probability of each word's head, where `parse` was asked to write it."""
        found: list[float | None] = []
        for row in self.rows:
            value = dict(item.partition("=")[::2] for item in row[MISC].split("|")).get(POSTERIOR)
            try:
                found.append(None if value is None else float(value))
            except ValueError:
                found.append(None)
        return found

    def with_column(self, column: int, values: Sequence[str]) -> "Sentence":
        rows = [
            [*row[:column], value, *row[column + 1 :]]
            for row, value in zip(self.rows, values, strict=True)
        ]
        return dataclasses.replace(self, rows=rows)

    def with_posteriors(self, posteriors: Sequence[float | None]) -> "Sentence":
        """Replaces the posteriors in the MISC column, and keeps whatever else is there."""
        texts = (None if own is None else f"{own:.3f}" for own in posteriors)
        cells = [
            with_item(row[MISC], POSTERIOR, own) for row, own in zip(self.rows, texts, strict=True)
        ]
        return self.with_column(MISC, cells)

    def __str__(self) -> str:
        return drawing.as_text(self.words, self.tags, self.heads, self.labels)

    def _repr_html_(self) -> str:
        return drawing.as_svg(
            self.words, self.tags, self.heads, self.posteriors, labels=self.labels
        )
