"""Says what to annotate next."""

import collections
import dataclasses
import heapq
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from gi_jax.api.parsing import TagMap, model_and_data, prepared
from gi_jax.corpus import validity
from gi_jax.corpus.dictionary import Dictionary
from gi_jax.corpus.lines import Path
from gi_jax.corpus.reader import Source
from gi_jax.corpus.sentence import Sentence
from gi_jax.errors import InputError
from gi_jax.models.guide.spelling import fold
from gi_jax.parsers import annotation
from gi_jax.parsers.decoding import on_arcs
from gi_jax.parsers.guide import mark_of
from gi_jax.parsers.parser import Analysis, Parser
from gi_jax.parsers.parts import Request
from gi_jax.storage import model_file
from gi_jax.storage.model_file import Saved

_EXAMPLE_WORDS, _CANDIDATES, _LEAST_CANDIDATES = 5, 20, 2000
_LEAST_DOUBT = 0.1  # A sure guess may be wrong too, and a listed word helps its neighbours.
# Each sentence costs the time of this many more words, and a repeat teaches this much less.
_OVERHEAD, _REPEATED = 3, 0.5


@dataclasses.dataclass
class _Word:
    example: str
    doubt: float = 0.0
    spellings: collections.Counter[str] = dataclasses.field(default_factory=collections.Counter)
    tags: collections.Counter[str] = dataclasses.field(default_factory=collections.Counter)


def _words(parser: Parser, sentences: Iterable[Sentence], count: int) -> list[dict[str, str | int]]:
    """The words with no tag that the tagger expects to get wrong most often."""
    listed = set(map(fold, getattr(parser.tagger, "entries", ())))
    found: dict[str, _Word] = {}
    for sentence, kept, tags, guesses, _ in parser.analyse(sentences, None):
        words = sentence.words
        for index, tag, guess in zip(kept, tags, guesses, strict=True):
            if (
                guess is None
                or tag == "PUNCT"
                or words[index] == "_"
                or (key := fold(words[index])) in listed
            ):
                continue
            if key not in found:
                before, after = (
                    words[max(0, index - _EXAMPLE_WORDS) : index],
                    words[index + 1 :][:_EXAMPLE_WORDS],
                )
                found[key] = _Word(" ".join([*before, f"[{words[index]}]", *after]))
            own = found[key]
            own.doubt += _LEAST_DOUBT + 1 - guess
            own.tags[tag] += 1
            own.spellings[words[index]] += index > 0  # A capital at the start says nothing.
    return [
        {
            "word": own.spellings.most_common(1)[0][0],
            "tag": "",
            "count": own.tags.total(),
            "guess": own.tags.most_common(1)[0][0],
            "example": own.example,
        }
        for own in heapq.nlargest(count, found.values(), key=lambda own: own.doubt)
    ]


class _Candidate(NamedTuple):
    """Attributes: `doubts` has the expected wrong heads, by word and by kind of arc."""

    analysis: Analysis
    doubts: collections.Counter[Hashable]
    number: int


def _candidates(
    parser: Parser, sentences: Iterable[Sentence], request: Request
) -> Iterator[_Candidate]:
    learned = set(getattr(parser.scorer, "learned", ()))
    for number, analysis in enumerate(parser.analyse(sentences, request), 1):
        sentence, tags = analysis.sentence, analysis.tags
        if None in sentence.heads and analysis.kept and mark_of(sentence.words) not in learned:
            heads, doubts = analysis.decoded.trees[0], collections.Counter[Hashable]()
            sure, words = on_arcs(analysis.decoded.posteriors, heads), sentence.words
            for index, (tag, head) in enumerate(zip(tags, heads, strict=True)):
                arc = tag, head and tags[head - 1], head > index
                for key in (fold(words[analysis.kept[index]]), arc) * (tag != "PUNCT"):
                    doubts[key] += _LEAST_DOUBT + 1 - sure[index]
            yield _Candidate(analysis, doubts, number)


def _sentences(parser: Parser, sentences: Iterable[Sentence], count: int) -> list[Sentence]:
    """Greedily covers the words and kinds of arc that have the most doubt in the whole text."""
    request, notice = Request(known_heads=True), validity.Notices()
    pool = heapq.nlargest(  # By checksum, which samples a large text.
        max(_LEAST_CANDIDATES, _CANDIDATES * count),
        _candidates(parser, sentences, request),
        key=lambda own: mark_of(own.analysis.sentence.words),
    )
    doubts = collections.Counter[Hashable]()
    for own in pool:
        doubts.update(own.doubts)
    gains = {key: doubt**0.5 for key, doubt in doubts.items()}

    def cost(own: _Candidate) -> float:
        return -sum(map(gains.__getitem__, own.doubts)) / (len(own.analysis.sentence) + _OVERHEAD)

    waiting = sorted((cost(own), own.number, own) for own in pool)
    chosen: dict[tuple[str, ...], Sentence] = {}
    while waiting and len(chosen) < count:
        _, number, own = heapq.heappop(waiting)
        if waiting and cost(own) > waiting[0][0]:  # Its worth has fallen since it was ranked.
            heapq.heappush(waiting, (cost(own), number, own))
        elif (words := tuple(own.analysis.sentence.words)) not in chosen:
            tree = next(annotation.with_trees(parser, own.analysis, request, True, notice))
            chosen[words] = dataclasses.replace(
                tree, extras=((0, f"# position = {number}"), *tree.extras)
            )
            gains |= {key: gains[key] * _REPEATED for key in own.doubts}
    return list(validity.completed(chosen.values(), notice))


def suggest(
    model: Saved | Source | None = None,
    data: Source | None = None,
    *,
    words: int | None = None,
    sentences: int | None = None,
    dictionary: Dictionary | None = None,
    corrected: Source | None = None,
    encoder: Path | None = None,
    tag_map: TagMap = None,
) -> list[dict[str, str | int]] | list[Sentence]:
    """The words or the sentences whose annotation would teach most, best first.

    Args:
        model: A model or its path. `suggest(data, ...)` uses the guide as it ships.
        data: A path or sentences. What is already tagged, listed or corrected is left out.
        words: Return this many rows of `word`, an empty `tag`, `count`, `guess` and `example`.
        sentences: Return this many sentences, with the model's own analysis to correct.
        dictionary: As for `parse`, and so are the rest.
        corrected: See `parse`.
        encoder: See `parse`.
        tag_map: See `parse`.
    """
    count = words if sentences is None else sentences
    if (words is None) == (sentences is None) or not isinstance(count, int) or count < 1:
        raise InputError("suggest needs either --words=N or --sentences=N, with N at least 1.")
    model, data = model_and_data(model, data)
    if model is not None:
        model = model_file.tagger_record(model) if words else model_file.record_of(model)
        if sentences:
            model_file.parser_of(model)
    knowledge = {"dictionary": dictionary, "corrected": corrected, "encoder": encoder}
    parser, text = prepared(model, data, True, tag_map, **knowledge)
    return _words(parser, text, count) if words else _sentences(parser, text, count)
