"""What a word's spelling shows in any script: its affixes, its shape, its kind of punctuation.

Saved weights depend on these features, so they are part of the file format.
"""

import functools
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

SUFFIXES, PREFIXES = 4, 5
_MARKS = (".。।॥۔።։｡", ",،、，፣", "?؟？፧", "!！", ":：፥፦", ";؛；፤", "…")
_CATEGORIES = {"Ps": 0, "Pe": 1, "Pd": 2, "Pi": 3, "Pf": 3}
_CLASSES = len(_MARKS) + 5
CAPITAL, PUNCTUATION = 0, 1


def fold(word: str) -> str:
    """The form under which words match, whatever their case and normal form."""
    return unicodedata.normalize("NFC", word.lower().replace("i\u0307", "i"))


def _mark_class(word: str) -> int:
    first = "…" if word.startswith("..") else word[0]
    for index, marks in enumerate(_MARKS):
        if first in marks:
            return index
    return len(_MARKS) + _CATEGORIES.get("Pi" if first in "\"'" else unicodedata.category(first), 4)


@functools.lru_cache(1 << 16)
def _shape(word: str) -> tuple[float, ...]:
    word = unicodedata.normalize("NFC", word)
    kinds = {unicodedata.category(character)[0] for character in word}
    is_mark = kinds == {"P"} and word != "_"
    flags = word[0].isupper(), is_mark, len(word) > 1 and word.isupper(), "N" in kinds
    others = "L" not in kinds, "S" in kinds, "P" in kinds, word[0] in "-=", word[-1] in "-="
    return (*flags, *others, min(len(word), 20) / 8, _mark_class(word) if is_mark else _CLASSES)


def _ids(names: Sequence[str]) -> Int[np.ndarray, " names"]:
    index: dict[str, int] = {}
    return np.array([index.setdefault(name, len(index)) for name in names], np.int32)


class Spellings(NamedTuple):
    """By word. Words that fold to the same form are one `type`."""

    types: Int[np.ndarray, " words"]
    shapes: Float[np.ndarray, "words shapes"]
    suffixes: Int[np.ndarray, "types 4"]
    prefixes: Int[np.ndarray, "types 5"]

    @classmethod
    def of(cls, words: Sequence[str]) -> "Spellings":
        folded = [fold(word) for word in words]
        distinct = list(dict.fromkeys(folded))
        suffixes = [_ids([word[-size:] for word in distinct]) for size in range(1, SUFFIXES + 1)]
        prefixes = [_ids([word[:size] for word in distinct]) for size in range(1, PREFIXES + 1)]
        shapes = np.array([_shape(word) for word in words], np.float32)
        classes = np.eye(_CLASSES + 1, _CLASSES, dtype=np.float32)[shapes[:, -1].astype(int)]
        shapes = np.hstack([shapes[:, :-1], classes])
        return cls(_ids(folded), shapes, np.stack(suffixes, 1), np.stack(prefixes, 1))

    @property
    def is_mark(self) -> Bool[np.ndarray, " words"]:
        return self.shapes[:, PUNCTUATION] > 0


def lexical_keys(word: str) -> tuple[str, ...]:
    """What a word shares with others in the lexicon that the user's own trees teach."""
    own = fold(word)
    return (
        f"word {own}",
        f"end {own[-1:]}",
        f"end2 {own[-2:]}",
        f"end3 {own[-3:]}",
        f"start {own[:3]}",
    )
