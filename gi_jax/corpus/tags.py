"""Tag sets, tag maps, and what counts as punctuation."""

import dataclasses
import re
import unicodedata
from collections.abc import Iterable, Mapping

from gi_jax.corpus.sentence import BLANK, FORM, UPOS, XPOS, Sentence

# One name for each universal category: Universal Dependencies 2, which 1 and Petrov et al. map to.
_ALIASES = {"CONJ": "CCONJ", "PRT": "PART", "PUNC": "PUNCT", ".": "PUNCT"}
_UD2 = "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X"
UNIVERSAL = frozenset(_UD2.split()) | _ALIASES.keys()
_PLAIN = UNIVERSAL - {"PUNCT", "PUNC", "."}
# What the twelve tags of Petrov, Das and McDonald (2012) do not tell apart.
_TWELVE = {"AUX": "VERB", "PROPN": "NOUN", "SCONJ": "ADP", "INTJ": "X", "SYM": "X"}
_INVISIBLE = re.compile("[\\u061c\\u200b\\u200e\\u200f\\u202a-\\u202e\\u2066-\\u2069\\ufeff]")
_PENN_PUNCTUATION = frozenset(
    ["#", "$", "''", "``", ",", ".", ":", "(", ")", "-LRB-", "-RRB-", "HYPH", "NFP"]
)


def without_marks(text: str) -> str:
    """Editors of right-to-left text leave invisible direction marks in tags and numbers."""
    return text if text.isascii() else _INVISIBLE.sub("", text)


def canonical(tag: str) -> str:
    tag = without_marks(tag)
    return tag.upper() if tag.upper() in UNIVERSAL else tag


def universal(tag: str) -> str:
    """The Universal Dependencies 2 name of a universal tag. Any other tag is left as it is."""
    return _ALIASES.get(tag, tag)


def twelve(tag: str) -> str:
    """The class of a universal tag among the twelve that Cohen, Das and Smith use."""
    return _TWELVE.get(universal(tag), universal(tag))


def listed(names: Iterable[str], most: int = 8) -> str:
    names = sorted(names)
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")


@dataclasses.dataclass(frozen=True)
class Tagset:
    """Says which tag a model sees for each word, and which words it does not see at all.

    Attributes:
        coarse: Replace tags through the map. Otherwise the map only finds punctuation.
        punctuation: Keep punctuation, as if it were words.
    """

    column: str = "upos"
    mapping: Mapping[str, str] = dataclasses.field(default_factory=dict)
    coarse: bool = True
    punctuation: bool = False

    def rename(self, tag: str) -> str:
        return self.mapping.get(tag, tag) if self.coarse else tag

    def tags(self, sentence: Sentence) -> list[str]:
        """The chosen column's tags after the map, with `_` where there is none."""
        found = [row[UPOS if self.column == "upos" else XPOS] for row in sentence.rows]
        # Malt, word/TAG and some Penn conversions have their one fine tag in the UPOS column.
        if self.column == "xpos" and set(found) == {BLANK}:
            only = [row[UPOS] for row in sentence.rows]
            found = found if _PLAIN.intersection(only) - {"SYM"} else only
        if not self.mapping:
            return found
        if self.punctuation:  # The guide also takes the linguist's own categories through the map.
            fine = [row[XPOS] if row[XPOS] in self.mapping else BLANK for row in sentence.rows]
            found = [own if tag == BLANK else tag for tag, own in zip(found, fine, strict=True)]
        return list(map(self.rename, found))

    def kept(self, sentence: Sentence) -> list[int]:
        """The indices of the words that a model sees."""
        if self.punctuation:
            return list(range(len(sentence)))
        return [
            index
            for index, row in enumerate(sentence.rows)
            if not (
                row[UPOS] == "PUNCT"
                or (
                    row[UPOS] not in _PLAIN
                    and self._is_punctuation(row[FORM], row[UPOS], row[XPOS])
                )
            )
        ]

    def _is_punctuation(self, word: str, coarse: str, fine: str) -> bool:
        if coarse == fine == BLANK:
            return word != BLANK and all(unicodedata.category(c)[0] == "P" for c in word)
        return any(
            tag in _PENN_PUNCTUATION or universal(self.mapping.get(tag, tag)) == "PUNCT"
            for tag in (coarse, fine)
        )
