"""Lines a predicted corpus up with its gold one."""

import array
import dataclasses
import itertools
import sys
from collections.abc import Iterator, Sequence

import numpy as np
from jaxtyping import Int

from gi_jax.corpus import trees
from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.corpus.sentence import DEPREL, Sentence
from gi_jax.corpus.tags import Tagset
from gi_jax.data.corpora import UNKNOWN_HEAD, Corpus
from gi_jax.errors import InputError, require_choice


@dataclasses.dataclass(frozen=True)
class Comparison:
    """The scored words of a gold corpus, with what was predicted for each. Made by `compare`."""

    gold: Corpus
    heads: Int[np.ndarray, " tokens"]
    tags: list[str]
    labels: Sequence[tuple[str, str]] = ()  # Gold and predicted, without their subtypes.


def _relation(sentence: Sentence, index: int) -> str:
    return sys.intern(sentence.rows[index][DEPREL].partition(":")[0])


def _require_same_words(number: int, gold: Sentence | None, predicted: Sentence | None) -> None:
    remedy = "Predict from the gold file itself, so that the two line up."
    if gold is None or predicted is None:
        extra, shorter = (predicted, "gold") if gold is None else (gold, "predicted")
        assert extra is not None
        raise InputError(
            f"{extra.place}: the {shorter} data ends before sentence {number}. {remedy}"
        )
    if gold.words != predicted.words:
        pairs = itertools.zip_longest(gold.words, predicted.words, fillvalue="nothing")
        wanted, found = next(pair for pair in pairs if pair[0] != pair[1])
        raise InputError(
            f"{predicted.place}: sentence {number} has {found!r} where {gold.place} has "
            f"{wanted!r}. {remedy}"
        )


def compare(
    gold: Source,
    predicted: Source,
    *,
    max_length: int | None = None,
    punctuation: bool = False,
    tags: str = "upos",
) -> Comparison:
    """Pairs the words of two corpora. The gold tags decide what is punctuation.

    Args:
        gold: A path or sentences.
        predicted: The same sentences, with predicted heads or tags.
        max_length: Leave out sentences with more words than this, not counting punctuation.
        punctuation: Score punctuation too.
        tags: The tag column, `upos` or `xpos`.
    """
    require_choice("tag column", tags, ("upos", "xpos"))
    words, scored = Tagset(tags), Tagset(tags, punctuation=punctuation)
    heads = array.array("i")
    labels: list[str] = []
    relations: list[tuple[str, str]] = []

    def paired() -> Iterator[Sentence]:
        pairs = itertools.zip_longest(sentences_of(gold), sentences_of(predicted))
        for number, (truth, guess) in enumerate(pairs, 1):
            _require_same_words(number, truth, guess)
            if max_length is None or len(words.kept(truth)) <= max_length:
                kept, guessed_tags = scored.kept(truth), scored.tags(guess)
                heads.extend(
                    UNKNOWN_HEAD if h is None else h for h in trees.restrict(guess.heads, kept)
                )
                labels.extend(guessed_tags[index] for index in kept)
                relations.extend(
                    (_relation(truth, index), _relation(guess, index)) for index in kept
                )
                yield truth

    corpus = Corpus.of(paired(), scored, heads=True, keep_empty=True)
    if not labels:
        limit = "" if max_length is None else f" of at most {max_length} words. Raise --max_length"
        raise InputError(f"there is no sentence to score{limit}.")
    return Comparison(corpus.select(corpus.lengths > 0), np.asarray(heads), labels, relations)
