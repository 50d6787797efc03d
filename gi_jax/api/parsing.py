"""Applies a model to a stream of sentences. Each function checks its arguments at the call."""

import itertools
from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from gi_jax.charts import backend as backends
from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.corpus.sentence import Sentence
from gi_jax.models import generation
from gi_jax.parsers import annotation
from gi_jax.parsers.parts import Request
from gi_jax.storage import model_file
from gi_jax.storage.model_file import Saved


def parse(
    model: Saved,
    data: Source,
    *,
    decoder: str = "mbr",
    posteriors: bool = False,
    k_best: int = 1,
    known_heads: bool = False,
    tagger: Saved | None = None,
    joint: bool | None = None,
    backend: str = "auto",
) -> Iterator[Sentence]:
    """Streams the sentences back with predicted heads.

    Args:
        model: A model or its path.
        data: A path or sentences.
        decoder: `mbr` maximises the expected number of correct heads; `viterbi`, the probability.
        posteriors: Write the probability of each word's head in the MISC column.
        k_best: Give each sentence up to this many times, best first, with its rank and score.
        known_heads: Keep the heads that the data already has.
        tagger: Tag the words first, with this `hmm` model. By default, the model's own, if any.
        joint: Parse over the tagger's lattice. By default, as the model was trained.
        backend: `auto`, `native` or `jax`.
    """
    request = Request(decoder, k_best, known_heads, backends.resolve(backend))
    record = model_file.record_of(model)
    parser = model_file.with_tagger(model_file.parser_of(record), tagger, joint, record.settings)
    analyses = parser.analyse(sentences_of(data, known_heads), request)
    return (s for own in analyses for s in annotation.with_trees(parser, own, request, posteriors))


def tag(model: Saved, data: Source) -> Iterator[Sentence]:
    """Streams the sentences back with each word's likeliest tag.

    Args:
        model: A model from the `hmm` method, or its path.
        data: A path or sentences. Tags that are already there only mark the punctuation.
    """
    parser = model_file.parts_of(model_file.tagger_record(model))
    return (annotation.with_tags(parser, own) for own in parser.analyse(sentences_of(data), None))


def arc_posteriors(model: Saved, data: Source) -> list[Float[np.ndarray, "n n"]]:
    """For each sentence, P(arc) by [head, dependent], with the root on the diagonal.

    Punctuation has no rows or columns.
    """
    analyses = model_file.parser_of(model).analyse(sentences_of(data, False), Request())
    return [own.decoded.posteriors for own in analyses]


def log_likelihoods(model: Saved, data: Source) -> Float[np.ndarray, " sentences"]:
    """Each sentence's log Z under the smoothed grammar. With rules, it includes their weights."""
    analyses = model_file.parser_of(model).analyse(sentences_of(data, False), Request())
    return np.array([own.decoded.log_likelihood for own in analyses])


def generate(model: Saved, count: int, *, seed: int = 0, max_length: int = 40) -> list[Sentence]:
    """Samples sentences of tags, with their trees, from a DMV's grammar without its rules."""
    own = model_file.grammar_of(model, "generate sentences")
    drawn = itertools.islice(generation.generate(own.grammar, own.inward, seed, max_length), count)
    labelled = (([own.tags[tag] for tag in tags], heads) for tags, heads in drawn)
    return [Sentence.of([tag.lower() for tag in tags], tags, heads) for tags, heads in labelled]
