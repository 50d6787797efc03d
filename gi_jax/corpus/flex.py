"""Reads FLEx's interlinear XML: FLExText, and the older export in which a phrase is a `word`."""

import logging
import unicodedata
from collections.abc import Iterator, Sequence

from gi_jax.corpus import interlinear, markup, tokens
from gi_jax.corpus.interlinear import Morpheme, Utterance, Word
from gi_jax.corpus.markup import Element
from gi_jax.corpus.options import Options
from gi_jax.corpus.sentence import Sentence
from gi_jax.corpus.streams import Member
from gi_jax.errors import InputError

logger = logging.getLogger(__name__)

_STEMS = (
    "",
    "root",
    "stem",
    "bound root",
    "bound stem",
    "phrase",
    "particle",
    "discontiguous phrase",
)
_NOTES = {"gls": "text", "lit": "literal", "note": "note"}
_TIMES = {"speaker": "speaker", "begin-time-offset": "start_ms", "end-time-offset": "end_ms"}


def _item(element: Element, kind: str, language: str | None = None) -> str:
    """The first item of a type, in this writing system if there is one in it."""
    items = [own for own in element.find("item") if own.get("type") == kind and own.text]
    return next(
        (own.text for own in items if own.get("lang") == language), items[0].text if items else ""
    )


def _word(element: Element, options: Options) -> Word:
    morphemes = [
        Morpheme(
            form := _item(own, "txt", options.text_tier) or _item(own, "cf", options.text_tier),
            _item(own, "gls", options.gloss_tier),
            _item(own, "msa", options.tag_tier),
            interlinear.is_affix(form) or own.get("type") not in _STEMS,
        )
        for own in element.find("morphemes", "morph")
    ]
    form = _item(element, "txt", options.text_tier) or "".join(
        m.form.strip("-=") for m in morphemes
    )
    category, gloss = (
        _item(element, "pos", options.tag_tier),
        _item(element, "gls", options.gloss_tier),
    )
    return Word(form, category, gloss, morphemes)


def _words(phrase: Element, options: Options) -> list[Word]:
    """FLEx keeps no spaces, so a mark joins the word before it, unless it opens something."""
    words: list[Word] = []
    quoted = False
    for element in phrase.find("words", "word"):
        if not (marks := _item(element, "punct")):
            words.append(_word(element, options))
        for mark in (own for chunk in marks.split() for own in tokens.split_marks(chunk)):
            opens = unicodedata.category(mark[0]) in ("Ps", "Pi") or mark in "¿¡"
            if mark == '"':
                opens = not (quoted or (words and words[-1].form in ",.!?"))
                quoted = opens
            if words and not opens and tokens.is_punctuation(mark):
                words[-1] = words[-1]._replace(spaced=False)
            words.append(Word(mark, spaced=not opens))
    return words or [Word(chunk) for chunk in _item(phrase, "txt", options.text_tier).split()]


def _is_wanted(path: Sequence[Element]) -> bool:
    parent = path[-2].tag if len(path) > 1 else ""
    return parent == "phrases" or (parent == "interlinear-text" and path[-1].tag == "item")


def _utterances(member: Member, options: Options) -> Iterator[Utterance]:
    titles: dict[int, str] = {}
    systems: dict[str, None] = {}
    for element, ancestors in markup.elements(member, options.encoding, _is_wanted):
        text = ancestors[min(1, len(ancestors) - 1)].line
        if element.tag == "item":
            if element.get("type") == "title":
                titles.setdefault(text, element.text)
            continue
        items = [*element.find("words", "word", "item"), *element.find("item")]
        systems |= {own.get("lang"): None for own in items if own.get("type") == "txt"}
        notes = [("title", titles.pop(text, "")), ("segment", _item(element, "segnum"))]
        for own in element.find("item"):
            if own.get("type") in _NOTES:
                notes.append((f"{_NOTES[own.get('type')]}_{own.get('lang') or 'und'}", own.text))
        notes += [(name, element.get(key)) for key, name in _TIMES.items()]
        yield Utterance(element.line, _words(element, options), notes)
    if options.text_tier not in (None, *systems):
        raise InputError(
            f"{member.name}: it has no writing system {options.text_tier!r}. "
            f"For --text_tier, choose from {', '.join(systems)}."
        )
    if len(systems) > 1 and not options.text_tier:
        logger.warning(
            "%s: the words are in the writing systems %s, and each word's first was read. "
            "Choose with --text_tier.",
            *(member.name, ", ".join(systems)),
        )


def read_flex(member: Member, options: Options) -> Iterator[Sentence]:
    return interlinear.sentences(member.name, _utterances(member, options), options)
