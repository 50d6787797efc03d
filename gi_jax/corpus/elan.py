"""Reads ELAN's .eaf files. It finds the tiers by what they hold, and by name only in doubt."""

import itertools
import logging
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gi_jax.corpus import interlinear, tokens
from gi_jax.corpus.categories import look_like_categories
from gi_jax.corpus.elan_tiers import Annotation, Tier, read_tiers
from gi_jax.corpus.interlinear import Morpheme, Utterance, Word
from gi_jax.corpus.options import Options
from gi_jax.corpus.sentence import Sentence
from gi_jax.corpus.streams import Member
from gi_jax.errors import InputError

logger = logging.getLogger(__name__)

_TEXT = re.compile(r"\b(tx|txt|text|transcri\w*|utterances?|orth\w*|sentences?|phrases?)\b")
_TRANSLATION = re.compile(r"\b(ft\w?|free|transl\w*|trad\w*|english|spanish|french|gls)\b")
_OTHER = re.compile(r"\b(notes?|nt|comments?|com|ref|segnum|title|gestures?|gloss\w*|pos)\b")
_TAGS, _GLOSSES = re.compile(r"\b(pos|ps|msa|cat\w*|tags?)\b"), re.compile(r"\b(gl\w*|ge)\b")
_SAMPLE = 200


class Layout(NamedTuple):
    """The tiers of one speaker."""

    text: Tier
    words: Tier | None
    morphemes: Tier | None
    tag: Tier | None
    gloss: Tier | None


def _says(pattern: re.Pattern, tier: Tier) -> bool:
    return bool(pattern.search(tier.name.lower().replace("_", " ")))


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _dividing(tier: Tier) -> list[Tier]:
    return [child for own in (tier, *tier.beside()) for child in own.children if child.divides]


def _word_tiers(text: Tier) -> list[Tier]:
    """The tiers whose annotations, put together, mostly spell the text."""

    def spells(tier: Tier) -> bool:
        sample = [own for own in text.annotations if own.value and tier.under(text, own)][:_SAMPLE]
        pairs = [(own.value, [word.value for word in tier.under(text, own)]) for own in sample]
        same = sum(_letters(whole) == _letters("".join(words)) for whole, words in pairs)
        return 2 * same > len(pairs) and 2 * sum(" " in own for own in tier.values) < len(
            tier.values
        )

    return sorted(filter(spells, _dividing(text)), key=lambda tier: -len(tier.children))


def _has_sentences(tier: Tier) -> bool:
    return 3 * sum(" " in value for value in tier.values) > len(tier.values)


def _overlap(first: Tier, second: Tier) -> bool:
    starts = {own.start for own in first.annotations}
    return 2 * sum(own.start in starts for own in second.annotations) > len(second.annotations)


def _text_tiers(name: str, tiers: Sequence[Tier]) -> list[Tier]:
    """One for each speaker."""
    found = [tier for tier in tiers if _has_sentences(tier)]
    plain = [tier for tier in found if not (_says(_TRANSLATION, tier) or _says(_OTHER, tier))]
    found = [t for t in plain if _word_tiers(t) or not any(own in plain for own in t.ancestors())]
    found = [tier for tier in found if not any(own in found for own in _dividing(tier))]
    for better in (_word_tiers, lambda tier: _says(_TEXT, tier)):
        best = list(filter(better, found))
        found = [t for t in found if t in best or not any(o.speaker == t.speaker for o in best)]
    if not found:  # Only ids, with the words under them, or utterances of one word.
        found = [tier for tier in tiers if not tier.parent and (_dividing(tier) or len(tiers) == 1)]
    speakers = all(
        first.kind == second.kind
        and (first.speaker != second.speaker or "@" in first.name or not _overlap(first, second))
        for first, second in itertools.combinations(found, 2)
    ) or len({tier.speaker for tier in found} - {""}) == len(found)
    if not (found and speakers):
        names = ", ".join(tier.name for tier in found or tiers) or "none"
        raise InputError(
            f"{name}: cannot tell which tier has the text. Pass --text_tier, with commas between "
            f"speakers. The candidates are {names}."
        )
    return found


def _named(name: str, given: str | None, flag: str, tiers: Sequence[Tier]) -> list[Tier]:
    by_name = {tier.name: tier for tier in tiers}
    names = [given] if given in by_name else (given or "").split(",") * bool(given)
    if missing := [own for own in names if own not in by_name]:
        raise InputError(
            f"{name}: it has no tier {missing[0]!r}. For --{flag}, "
            f"choose from {', '.join(by_name)}."
        )
    return [by_name[str(own)] for own in names]


def _cells(value: str, count: int) -> list[str]:
    """A line that is laid out under an utterance, as a cell for each word. Empty if it is not."""
    for cells in (
        value.split(),
        re.sub(r"\s+\(", "(", re.sub(r"\(.*?\)", lambda m: m[0].replace(" ", "_"), value)).split(),
    ):
        if len(cells) == count:
            return cells
    return []


def _lines_up(tier: Tier, text: Tier) -> bool:
    pairs = [
        (own, found[0]) for own in text.annotations[:_SAMPLE] if (found := tier.under(text, own))
    ]
    return 10 * sum(bool(_cells(b.value, len(a.value.split()))) for a, b in pairs) > 7 * len(pairs)


def _layout(name: str, text: Tier, tiers: Sequence[Tier], options: Options) -> Layout:
    root = [text, *text.ancestors()][-1]

    def chosen(flag: str, found: Sequence[Tier]) -> Tier | None:
        given = _named(name, getattr(options, flag), flag, tiers)
        return next((own for own in given or found if root in own.ancestors()), None)

    words = chosen("word_tier", _word_tiers(text) or _dividing(text) * (not _has_sentences(text)))
    morphemes = next(iter(_dividing(words)), None) if words else None
    if words:
        under = [*words.beside(), *(morphemes.beside() if morphemes else ())]
    else:
        under = [
            own for own in text.beside() if _lines_up(own, text) and not _says(_TRANSLATION, own)
        ]
        under = [own for own in under if own.values and own not in text.ancestors()]
    values = {own: own.values if words else " ".join(own.values).split() for own in under}
    tag = chosen(
        "tag_tier", [own for own in under if look_like_categories(values[own], _says(_TAGS, own))]
    )
    others = [
        own
        for own in under
        if own is not tag and (words or _says(_GLOSSES, own) or _says(_TAGS, own))
    ]
    gloss = chosen("gloss_tier", sorted(others, key=lambda own: not _says(_GLOSSES, own)))
    return Layout(text, words, morphemes, tag, gloss)


def _value(tier: Tier | None, beside: Tier, annotation: Annotation) -> str:
    if tier is None or tier not in beside.beside():
        return ""
    return " ".join(own.value for own in tier.under(beside, annotation))


def _words(layout: Layout, utterance: Annotation) -> list[Word]:
    text, words, morphemes, tag, gloss = layout
    if not (words and (found := words.under(text, utterance))):
        forms = tokens.SPACED.findall(utterance.value)
        columns = [
            _cells(_value(own, text, utterance), len(forms)) or [""] * len(forms)
            for own in (tag, gloss)
        ]
        return [Word(*own) for own in zip(forms, *columns, strict=True)]
    result = []
    for word in found:
        parts = [
            Morpheme(
                own.value,
                _value(gloss, morphemes, own),
                _value(tag, morphemes, own),
                interlinear.is_affix(own.value),
            )
            for own in (morphemes.under(words, word) if morphemes else ())
            if morphemes
        ]
        result.append(Word(word.value, _value(tag, words, word), _value(gloss, words, word), parts))
    return _with_marks(result, utterance.value)


def _with_marks(words: list[Word], text: str) -> list[Word]:
    """Puts back the punctuation that the text has and its tier of words leaves out."""
    chunks = text.split()
    if len(chunks) != len(words) or any(
        w.form not in c for w, c in zip(words, chunks, strict=True)
    ):
        return words
    pairs = zip(words, chunks, strict=True)
    return [w._replace(form=c) if _letters(c) == _letters(w.form) else w for w, c in pairs]


def _note_name(tier: Tier) -> str:
    name = re.sub(r"\W+", "_", tier.name.partition("@")[0]).strip("_")
    if re.fullmatch("[a-z]{2}", name) and name not in ("ft", "nt", "tx", "id"):
        return f"text_{name}"
    return "translation" if _says(_TRANSLATION, tier) else f"tier_{name}"


def _utterances(layout: Layout) -> Iterator[tuple[int, Utterance]]:
    text, others = layout.text, layout.text.beside()
    for own in text.annotations:
        words = _words(layout, own)
        notes = [("speaker", text.speaker or text.name.partition("@")[2])]
        notes += [
            (key, str(time))
            for key, time in (("start_ms", own.start), ("end_ms", own.end))
            if time is not None
        ]
        if _has_sentences(text) and _letters(own.value) != _letters(
            "".join(word.form for word in words)
        ):
            notes.append(("transcription", own.value))
        used = [layout.tag] * any(w.category for w in words) + [layout.gloss] * any(
            w.gloss for w in words
        )
        notes += [
            (_note_name(tier), _value(tier, text, own)) for tier in others if tier not in used
        ]
        yield own.start or 0, Utterance(own.line, words, notes)


def read_elan(member: Member, options: Options) -> Iterator[Sentence]:
    name, tiers = member.name, read_tiers(member, options.encoding)
    texts = _named(name, options.text_tier, "text_tier", tiers) or _text_tiers(name, tiers)
    layouts = [_layout(name, text, tiers, options) for text in texts]
    for layout in layouts:
        used = ", ".join(f"{role} from {own.name}" for role, own in layout._asdict().items() if own)
        logger.info("%s: ELAN, with %s.", name, used)
    timed = sorted(
        (own for layout in layouts for own in _utterances(layout)), key=lambda own: own[0]
    )
    return interlinear.sentences(name, (utterance for _, utterance in timed), options)
