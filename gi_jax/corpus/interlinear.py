"""What the readers of FLEx, Toolbox and ELAN share: glossed words, and their sentences."""

import collections
import logging
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gi_jax.corpus import tags, tokens
from gi_jax.corpus.categories import universal_tag
from gi_jax.corpus.options import Options
from gi_jax.corpus.sentence import BLANK, MISC, UPOS, XPOS, Sentence, new_row

logger = logging.getLogger(__name__)

_JOINERS = "-=~"
_UNKNOWN = re.compile(r"[\W_]*|<.*>")  # ***, ? and <Not Sure>


class Morpheme(NamedTuple):
    form: str
    gloss: str = ""
    category: str = ""
    is_affix: bool = False


class Word(NamedTuple):
    form: str
    category: str = ""
    gloss: str = ""
    morphemes: Sequence[Morpheme] = ()
    spaced: bool = True


class Utterance(NamedTuple):
    """`notes` become comments."""

    line: int
    words: Sequence[Word]
    notes: Sequence[tuple[str, str]] = ()


def is_affix(form: str) -> bool:
    return not form or form[0] in _JOINERS or form[-1] in _JOINERS


def split_word(word: Word) -> list[Word]:
    """Takes punctuation off a word's edges. The annotation stays with the word."""
    if any(map(str.isspace, word.form)):  # FLEx joins the words of a phrase.
        return [word]
    parts = tokens.split_marks(word.form) if word.form else []
    main = next((part for part in parts if not tokens.is_punctuation(part)), None)
    at = parts.index(main) if main else 0
    found = [word._replace(form=part) if i == at else Word(part) for i, part in enumerate(parts)]
    return [own._replace(spaced=word.spaced and own is found[-1]) for own in found]


def _category(word: Word, options: Options) -> str:
    """The word's own, or else its stem's, as any derivational affix such as `v>n` leaves it."""
    if not _UNKNOWN.fullmatch(word.category):
        return word.category
    stems = [
        m.category for m in word.morphemes if not (m.is_affix or _UNKNOWN.fullmatch(m.category))
    ]
    derived = [m.category.rpartition(">")[2] for m in word.morphemes if ">" in m.category[:-1]]
    known = [category for category in stems if universal_tag(category, options.tag_map)]
    return re.sub(r"\s+\(.*", "", (derived[::-1] or known or stems or [""])[0])


def _joined(parts: Sequence[str], morphemes: Sequence[Morpheme]) -> str:
    """As in `walk-ed`, with = at a clitic."""
    found = ""
    for index, (part, own) in enumerate(zip(parts, morphemes, strict=True)):
        clitic = own.form.startswith("=") or morphemes[index - 1].form.endswith("=")
        found += ("=" if clitic else "-") * bool(index) + (part.strip(_JOINERS) or BLANK)
    return found if any(parts) else ""


def _clean(text: str) -> str:
    """As Universal Dependencies requires: on one line, composed, and with ? for a lost letter."""
    return unicodedata.normalize("NFC", " ".join(text.split())).replace("\ufffd", "?")


def _row(position: int, word: Word, options: Options) -> list[str]:
    category, own = _clean(_category(word, options)), word.morphemes
    tag = "PUNCT" if tokens.is_punctuation(word.form) else universal_tag(category, options.tag_map)
    row = new_row(position, _clean(word.form), tag)
    row[XPOS] = category.replace(" ", "_") or BLANK
    glosses = _joined([m.gloss for m in own], own)
    misc = {
        "Gloss": word.gloss or glosses,
        "MGloss": glosses,
        "MSeg": _joined([m.form for m in own], own),
    }
    misc["MCat"] = _joined([m.category for m in own], own) * (len(own) > 1)
    misc["SpaceAfter"] = "" if word.spaced else "No"
    cells = {
        key: _clean(value).replace("|", "\\p").replace(" ", "_") for key, value in misc.items()
    }
    row[MISC] = "|".join(f"{key}={value}" for key, value in cells.items() if value) or BLANK
    return row


def _report(name: str, seen: collections.Counter[tuple[str, str]]) -> None:
    mapped = [f"{own} as {tag}" for (own, tag), _ in seen.most_common() if BLANK not in (own, tag)]
    if mapped:
        logger.info(
            "%s: read the categories %s.",
            name,
            ", ".join(mapped[:40]) + ", ..." * (len(mapped) > 40),
        )
    if unknown := [own for own, tag in seen if tag == BLANK != own]:
        logger.warning(
            "%s: these categories have no universal tag, so their words are left to the tagger: "
            "%s. Write the table with --write_tag_map=FILE, fill it in, and pass it as --tag_map.",
            *(name, tags.listed(unknown, 20)),
        )


def sentences(name: str, utterances: Iterable[Utterance], options: Options) -> Iterator[Sentence]:
    seen: collections.Counter[tuple[str, str]] = collections.Counter()
    for line, words, notes in utterances:
        words = [own for word in words for own in split_word(word._replace(form=word.form.strip()))]
        if not words:
            continue
        options.check_length(len(words), f"{name}:{line}")
        words[-1] = words[-1]._replace(spaced=True)
        rows = [_row(position, word, options) for position, word in enumerate(words, 1)]
        seen.update((row[XPOS], row[UPOS]) for row in rows if row[UPOS] != "PUNCT")
        comments = [(0, _clean(f"# {key} = {value}")) for key, value in notes if value.strip()]
        yield Sentence(rows, tuple(comments), f"{name}:{line}")
    _report(name, seen)
