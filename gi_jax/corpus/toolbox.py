"""Reads Toolbox's interlinear texts, whose lines begin with markers and line up in columns."""

import bisect
import collections
import difflib
import itertools
import logging
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from gi_jax.corpus import interlinear
from gi_jax.corpus.categories import look_like_categories
from gi_jax.corpus.interlinear import Morpheme, Utterance, Word
from gi_jax.corpus.lines import Lines
from gi_jax.corpus.options import Options
from gi_jax.corpus.sentence import Sentence
from gi_jax.errors import InputError

logger = logging.getLogger(__name__)

MARKER = re.compile(r"\\([^\s\\]+)[ \t]?(.*)", re.DOTALL)
_TOKEN = re.compile(r"[^ \t]+")
_SAMPLE, _MOST_CHARACTERS = 3000, 1 << 20
_USUAL = {
    "text": ("tx", "t", "txt", "text", "trs"),
    "record": ("ref", "rf"),
    "morphemes": ("mb", "m", "mor", "morph"),
    "gloss": ("ge", "g", "gl", "gls", "gloss"),
    "tag": ("ps", "p", "pos", "cat"),
}
_NOTES = {"ft": "translation", "f": "translation", "ELANParticipant": "speaker", "sp": "speaker"}
_NOTES |= {"ELANBegin": "start", "ELANEnd": "end", "id": "title", "text": "transcription"}
# Toolbox counts bytes, and editors that line the columns up again count characters or their width.
_MEASURES: tuple[Callable[[str], int], ...] = (
    lambda text: len(text.encode()),
    len,
    lambda text: sum(not unicodedata.combining(character) for character in text),
)


class Field(NamedTuple):
    line: int
    marker: str
    value: str


class Markers(NamedTuple):
    text: str
    record: str | None
    morphemes: str | None
    gloss: str | None
    tag: str | None


def fields_of(name: str, lines: Lines) -> Iterator[Field]:
    """A line with no marker continues the field above it."""
    field = None
    for number, line in lines:
        if found := MARKER.match(line):
            if field:
                yield field
            field = Field(number, found[1], found[2].rstrip())
        elif field and line.strip():
            field = field._replace(value=f"{field.value} {line.rstrip()}")
            if len(field.value) > _MOST_CHARACTERS // 8:
                raise InputError(f"{name}:{field.line}: the field has more than 128 KiB. Split it.")
        elif line.strip():
            logger.warning("%s:%d: skipped a line of text above the data.", name, number)
    if field:
        yield field


def _similar(first: str, second: str) -> bool:
    one, other = (
        re.sub(r"[\W\d_]", "", unicodedata.normalize("NFD", own.lower()))[:60]
        for own in (first, second)
    )
    return difflib.SequenceMatcher(None, one, other).ratio() > 0.6


def _named(name: str, given: str | None, flag: str, present: Sequence[str]) -> str | None:
    if given and given.lstrip("\\") not in present:
        raise InputError(
            f"{name}: it has no marker {given}. For --{flag}, choose from {', '.join(present)}."
        )
    return given and given.lstrip("\\")


def _find_markers(name: str, sample: Sequence[Field], options: Options) -> Markers:
    """By the usual names, and otherwise by what the lines hold and how they follow each other."""
    filled = [field for field in sample if field.value.strip() and field.marker[0] != "_"]
    counts = collections.Counter(field.marker for field in filled)
    usual = {
        role: next((own for own in names if own in counts), None) for role, names in _USUAL.items()
    }
    pairs = [(a, b) for a, b in itertools.pairwise(filled[:400]) if a.marker != b.marker]
    echoes = collections.Counter(
        (a.marker, b.marker) for a, b in pairs if _similar(a.value, b.value)
    )
    repeated = collections.Counter(a.marker for a, _ in pairs)
    echoed = {a: b for (a, b), count in echoes.items() if 2 * count > repeated[a]}
    sources = [marker for marker in echoed if marker not in echoed.values()]
    text = _named(name, options.text_tier, "text_tier", list(counts)) or usual["text"]
    if not text and "lx" in counts:
        raise InputError(
            f"{name}:1: this is a Toolbox lexicon, and no text. Pass it as --dictionary."
        )
    if not (text := text or (sources[0] if len(sources) == 1 else None)):
        raise InputError(
            f"{name}:1: cannot tell which marker has the text. Pass --text_tier, with one of "
            f"{', '.join(counts)}."
        )
    morphemes = _named(name, options.word_tier, "word_tier", list(counts)) or usual["morphemes"]
    morphemes = morphemes or echoed.get(echoed.get(text, ""), echoed.get(text))
    values = {
        own: [t for f in filled if f.marker == own for t in f.value.split()] for own in counts
    }
    under = len(values[morphemes or text])
    aligned = [
        own
        for own in counts
        if own not in (text, morphemes, echoed.get(text), *_NOTES)
        and 0.8 * under <= len(values[own]) <= 1.1 * under
    ]
    tagged = [own for own in aligned if look_like_categories(values[own], own in _USUAL["tag"])]
    tag = _named(name, options.tag_tier, "tag_tier", list(counts)) or next(iter(tagged), None)
    if not tag and usual["tag"] and look_like_categories(values[usual["tag"]], True):
        tag = usual["tag"]
    gloss = _named(name, options.gloss_tier, "gloss_tier", list(counts)) or usual["gloss"]
    gloss = gloss or next((own for own in aligned if own != tag and morphemes), None)
    every = collections.Counter(field.marker for field in sample)
    above = [
        f.marker
        for f in itertools.takewhile(lambda f: f.marker != text, sample)
        if f.marker[0] != "_"
    ]
    record = next((own for own in _USUAL["record"] if own in every), None)
    return Markers(
        text, record or max(above, key=every.__getitem__, default=None), morphemes, gloss, tag
    )


def _starts(line: str, measure: Callable[[str], int]) -> list[int]:
    pieces = re.split(r"(?<=[ \t])(?=[^ \t])", line)
    places = itertools.accumulate(map(measure, pieces), initial=0)
    return [place for place, piece in zip(places, pieces, strict=False) if piece.strip(" \t")]


def _under(upper: str, lower: str, every: bool) -> list[list[str]] | None:
    """The tokens of the lower line under each token of the upper, if the columns are intact."""
    for measure in _MEASURES:
        above, below = _starts(upper, measure), _starts(lower, measure)
        if not (above and below) or below[0] < above[0]:
            continue
        if set(above) <= set(below) if every else set(below) <= set(above):
            groups: list[list[str]] = [[] for _ in above]
            for start, token in zip(below, _TOKEN.findall(lower), strict=True):
                groups[bisect.bisect(above, start) - 1].append(token)
            return groups
    return None


def _by_hyphens(parts: Sequence[str]) -> list[int]:
    """How many morphemes each word has, if hyphens join them."""
    sizes: list[int] = []
    for before, part in itertools.pairwise(["", *parts]):
        if sizes and (part[0] in "-=" or before[-1] in "-="):
            sizes[-1] += 1
        else:
            sizes.append(1)
    return sizes


def _line_up(bundle: dict[str, str], markers: Markers) -> tuple[list[Word], set[str | None]]:
    """A text line's words with what stands under them, and the markers that could be used."""
    forms, used = _TOKEN.findall(bundle[markers.text]), {markers.text, markers.morphemes}
    base = bundle.get(markers.morphemes or markers.text, "")
    parts = _TOKEN.findall(base)
    # Each line with a token for each word may be the one that the morphemes were lined up under.
    anchors = [
        bundle[own] for own in itertools.takewhile(lambda own: own != markers.morphemes, bundle)
    ]
    found = (
        _under(own, base, True) for own in anchors[::-1] if len(_TOKEN.findall(own)) == len(forms)
    )
    sizes = [len(group) for group in next(filter(None, found), [])] or _by_hyphens(parts)
    if len(sizes) != len(forms):
        return [Word(form) for form in forms], {markers.text}
    columns = []
    for marker in (markers.gloss, markers.tag):
        own = _TOKEN.findall(line := bundle.get(marker or "", ""))
        if len(own) != len(parts):
            own = ["".join(group) for group in _under(base, line, False) or []]
        used |= {marker} if own else set()
        columns.append(own or [""] * len(parts))
    if not markers.morphemes:
        return [
            Word(form, tag, gloss) for form, gloss, tag in zip(forms, *columns, strict=True)
        ], used
    each = (
        Morpheme(form, gloss, tag, interlinear.is_affix(form))
        for form, gloss, tag in zip(parts, *columns, strict=True)
    )
    groups = [[m for m in itertools.islice(each, size) if m.form.strip("-=")] for size in sizes]
    return [Word(form, morphemes=own) for form, own in zip(forms, groups, strict=True)], used


def _utterance(record: Sequence[Field], markers: Markers, spoiled: list[int]) -> Utterance:
    """Whatever cannot be tied to the words is kept in a comment."""
    words: list[Word] = []
    notes: dict[str, list[str]] = collections.defaultdict(list)
    starts = [index for index, field in enumerate(record) if field.marker == markers.text]
    for first, end in itertools.pairwise([0, *starts, len(record)]):
        fields, used = record[first:end], set[str | None]()
        bundle = {
            f.marker: next(o.value for o in fields if o.marker == f.marker) for f in fields[:40]
        }
        if fields and fields[0].marker == markers.text:
            found, used = _line_up(bundle, markers)
            words += found
            spoiled += [fields[0].line] * any(
                bundle.get(own or "") and own not in used for own in markers[2:]
            )
        for field in fields:
            if field.marker in used:
                used.remove(field.marker)
            elif field.marker[0] != "_":
                notes[_NOTES.get(field.marker, field.marker)].append(field.value)
    line = record[starts[0] if starts else 0].line
    return Utterance(line, words, [(key, " ".join(values)) for key, values in notes.items()])


def _utterances(name: str, fields: Iterator[Field], markers: Markers) -> Iterator[Utterance]:
    record: list[Field] = []
    spoiled: list[int] = []
    size, has_text = 0, False
    for field in fields:
        if has_text and field.marker in (markers.record or markers.text, "id"):
            yield _utterance(record, markers, spoiled)
            record, size, has_text = [], 0, False
        elif field.marker == markers.record:  # The last record had no text. Only a title stays.
            record = [own for own in record if own.marker == "id"][-1:]
            size = 0
        record.append(field)
        has_text |= field.marker == markers.text and bool(field.value.strip())
        if (size := size + len(field.value) + 64) > _MOST_CHARACTERS:
            raise InputError(
                f"{name}:{field.line}: one record has more than 1 MiB of text. Split it."
            )
    if has_text:
        yield _utterance(record, markers, spoiled)
    if spoiled:
        logger.warning(
            "%s:%d: the lines under the text do not line up with it (%d in all). "
            "They are kept as comments, and their words are left to the tagger.",
            *(name, spoiled[0], len(spoiled)),
        )


def read_toolbox(name: str, lines: Lines, options: Options) -> Iterator[Sentence]:
    fields, size = fields_of(name, lines), 0
    sample = []
    for field in fields:
        sample.append(field)
        if len(sample) == _SAMPLE or (size := size + len(field.value)) > _MOST_CHARACTERS:
            break
    markers = _find_markers(name, sample, options)
    used = ", ".join(f"{role} from \\{own}" for role, own in markers._asdict().items() if own)
    logger.info("%s: Toolbox, with %s.", name, used)
    return interlinear.sentences(
        name, _utterances(name, itertools.chain(sample, fields), markers), options
    )
