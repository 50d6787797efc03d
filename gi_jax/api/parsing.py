"""Applies a model to a stream of sentences. Each function checks its arguments at the call."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np
from jaxtyping import Float

from gi_jax import storage
from gi_jax.charts import backend as backends
from gi_jax.corpus import validity
from gi_jax.corpus.dictionary import Dictionary
from gi_jax.corpus.lines import Path
from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.corpus.sentence import UPOS, Sentence
from gi_jax.corpus.tag_maps import read_tag_map
from gi_jax.corpus.tags import Tagset
from gi_jax.data import precision
from gi_jax.errors import InputError
from gi_jax.methods.auto import Auto
from gi_jax.models import generation
from gi_jax.parsers import annotation
from gi_jax.parsers.parser import Analysis, Parser, chunks
from gi_jax.parsers.parts import Request
from gi_jax.records import Json
from gi_jax.storage import model_file
from gi_jax.storage.model_file import Saved

TagMap = Path | Mapping[str, str] | None


def model_and_data(
    model: Saved | Source | None, data: Source | None
) -> tuple[Saved | None, Source]:
    """With one argument, that is the data."""
    if data is not None:
        return cast(Saved | None, model), data
    if model is None or isinstance(model, model_file.Record):
        raise InputError("there is no data. Pass a path or sentences.")
    return None, model


def prepared(
    model: Saved | None, data: Source, heads: bool, tag_map: TagMap, **knowledge: object
) -> tuple[Parser, Iterator[Sentence]]:
    """The parser and its sentences. With no model, or with more knowledge, the guide is adapted."""
    given, mapping = {name: own for name, own in knowledge.items() if own}, read_tag_map(tag_map)
    record = None if model is None else model_file.record_of(model)
    if record and record.kind != "guide" and (given or mapping):
        flag = next(iter(given), "tag_map")
        raise InputError(
            f"--{flag} needs a model of the default method, or no model. Give it to train."
        )
    mapping = dict(record._parser.tagset.mapping if record else {}) | mapping
    sentences = sentences_of(data, heads, mapping)
    if record and not (given or tag_map):
        return record._parser, sentences
    parts = chunks(sentences)
    if not (first := next(parts, [])):
        return record._parser if record else storage.shipped(), sentences
    column = record._parser.tagset.column if record else "upos"
    settings: Json = given | {"start": record, "tags": column, "tag_map": mapping}
    method = Auto(**settings, iterations=None if "corrected" in given else 0)
    with precision(method.precision):
        corpus = method.read(first)
        parser, read = method.adapted(corpus, ())
        if "corrected" in given:
            from gi_jax.methods.guide_text import with_context

            parser = with_context(parser, read())
    return parser, itertools.chain(first, itertools.chain.from_iterable(parts))


def parse(
    model: Saved | Source | None = None,
    data: Source | None = None,
    *,
    decoder: str = "mbr",
    posteriors: bool = False,
    k_best: int = 1,
    known_heads: bool = False,
    tagger: Saved | None = None,
    joint: bool | None = None,
    backend: str = "auto",
    dictionary: Dictionary | None = None,
    corrected: Source | None = None,
    encoder: Path | None = None,
    tag_map: TagMap = None,
) -> Iterator[Sentence]:
    """Streams the sentences back with predicted heads, and with the guide's tags and labels.

    `parse(data)` uses the guide as it ships, and `parse(model, data)` a model.

    Args:
        model: A model or its path.
        data: A path or sentences.
        decoder: `mbr` maximises the expected number of correct heads; `viterbi`, the probability.
        posteriors: Write the probability of each head, and of each guessed tag, in the MISC column.
        k_best: Give each sentence up to this many times, best first, with its rank and score.
        known_heads: Keep the heads and labels that the data already has.
        tagger: Tag the words first, with this model. By default, the model's own tagger, if any.
        joint: Parse over the tagger's lattice. By default, as the model was trained.
        backend: `auto`, `native` or `jax`.
        dictionary: For the guide, a word list: a file, or a mapping of words to their tags.
        corrected: For the guide, corrected sentences to learn from first.
        encoder: For the guide, `FacebookAI/xlm-roberta-base` or a folder that holds it.
        tag_map: For the guide, the universal tags of the text's own categories.
    """
    request, (model, data) = (
        Request(decoder, k_best, known_heads, backend),
        model_and_data(model, data),
    )
    record = None if model is None else model_file.record_of(model)
    if record:
        model_file.parser_of(record)
    knowledge = {"dictionary": dictionary, "corrected": corrected, "encoder": encoder}
    parser, sentences = prepared(
        record, data, known_heads, tag_map, **knowledge, **({} if record else {"tagger": tagger})
    )
    parser = model_file.with_tagger(parser, tagger, joint, record.settings if record else {})
    notice = validity.Notices()
    backends.warn_if_slow(backend)
    parsed = (
        annotation.with_trees(parser, own, request, posteriors, notice)
        for own in parser.analyse(sentences, request)
    )
    return validity.completed(itertools.chain.from_iterable(parsed), notice)


def tag(
    model: Saved | Source | None = None,
    data: Source | None = None,
    *,
    posteriors: bool = False,
    dictionary: Dictionary | None = None,
    corrected: Source | None = None,
    encoder: Path | None = None,
    tag_map: TagMap = None,
) -> Iterator[Sentence]:
    """Streams the sentences back with each word's likeliest tag.

    The guide keeps the tags that are there. An `hmm` model reads them only to find the punctuation.
    The arguments are those of `parse`.
    """
    model, data = model_and_data(model, data)
    record = None if model is None else model_file.tagger_record(model)
    parser, sentences = prepared(
        record, data, True, tag_map, dictionary=dictionary, corrected=corrected, encoder=encoder
    )
    return (
        dataclasses.replace(own.sentence, rows=annotation.tagged_rows(parser, own, posteriors))
        for own in parser.analyse(sentences, None)
    )


def _among_words(analysis: Analysis) -> Float[np.ndarray, "n n"]:
    """The guide's posteriors, given that no punctuation mark is a head or the root."""
    words = Tagset().kept(analysis.sentence.with_column(UPOS, analysis.tags))
    own = analysis.decoded.posteriors[np.ix_(words, words)] + 1e-30
    return own / own.sum(0)


def arc_posteriors(model: Saved, data: Source) -> list[Float[np.ndarray, "n n"]]:
    """For each sentence, P(arc) by [head, dependent], with the root on the diagonal.

    Punctuation has no rows or columns.
    """
    parser = model_file.parser_of(model)
    analyses = parser.analyse(sentences_of(data, False, parser.tagset.mapping), Request())
    return [
        _among_words(own) if parser.tagset.punctuation else own.decoded.posteriors
        for own in analyses
    ]


def log_likelihoods(model: Saved, data: Source) -> Float[np.ndarray, " sentences"]:
    """Each sentence's log Z under the smoothed grammar. With rules, it includes their weights.

    The guide gives no probability to text, so for it this is under the DMV that sums up its trees.
    """
    parser = model_file.parser_of(model)
    if parser.tagset.punctuation:
        data, parser = (
            tag(model, data),
            Parser(Tagset(), scorer=model_file.grammar_of(model, "score text")),
        )
    return np.array(
        [own.decoded.log_likelihood for own in parser.analyse(sentences_of(data, False), Request())]
    )


def generate(model: Saved, count: int, *, seed: int = 0, max_length: int = 40) -> list[Sentence]:
    """Samples sentences of tags, with their trees, from a DMV's grammar without its rules."""
    own = model_file.grammar_of(model, "generate sentences")
    drawn = itertools.islice(generation.generate(own.grammar, own.inward, seed, max_length), count)
    labelled = (([own.tags[tag] for tag in tags], heads) for tags, heads in drawn)
    return [Sentence.of([tag.lower() for tag in tags], tags, heads) for tags, heads in labelled]
