"""Lays a text out for the guide's networks, and runs the tagger's passes over it."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import flax.linen as nn
import jax
import numpy as np
from jaxtyping import Array, Float, Int, PyTree
from scipy.special import softmax

from gi_jax.corpus.universal import TAGS
from gi_jax.data.corpora import Corpus
from gi_jax.data.packing import WIDTH, Packing, pack_all
from gi_jax.models.guide import uncompiled
from gi_jax.models.guide.networks import Rows, TaggerNetwork, Weights
from gi_jax.models.guide.statistics import Features, Tags, Text

# The tagger learns from three passes, and still gains a little from a fourth.
LEARNED_PASSES, PASSES = 3, 4
# An unlisted word's scores gain this share of the log frequency of each tag among such words.
_PULL = 0.15
BATCH_WORDS, _WORTH_COMPILING = 2048, 20_000
Vectors = Float[np.ndarray, "tokens encoded"] | None


class Inputs(NamedTuple):
    """The fields of `Rows` that a network reads, over a text's tokens."""

    features: Features
    language: Float[np.ndarray, " order"] | None = None
    spellings: Int[np.ndarray, "tokens kinds"] | None = None
    entries: Int[np.ndarray, "tokens keys"] | None = None
    vectors: Vectors = None

    def rows(self, packing: Packing) -> Rows:
        fields = {
            name: np.tile(own, (len(packing.tokens), 1))
            if name == "language"
            else packing.take(own)
            for name, own in self._asdict().items()
            if own is not None
        }
        return Rows(packing.sentences, **fields)

    def lessons(self, packing: Packing, answers: Corpus, weights: np.ndarray) -> Rows:
        """Rows to learn from. The answers' tags are ids in `TAGS`, or the id after them."""
        heads, own = packing.take(answers.heads, -1), np.arange(packing.tokens.shape[1])
        in_row = np.where(heads > 0, own - packing.take(answers.positions) + heads - 1, own)
        return self.rows(packing).replace(
            weights=packing.take(weights.astype(np.float32)),
            tags=packing.take(answers.tags, -1),
            heads=np.where(heads < 0, -1, in_row).astype(np.int32),
            relations=packing.take(answers.relations, -1).astype(np.int32),
        )


def one_hot(tags: Int[np.ndarray, " tokens"]) -> Tags:
    """The id after the last tag gives a row of zeros."""
    return np.eye(len(TAGS) + 1, len(TAGS), dtype=np.float32)[tags]


def parser_inputs(text: Text, tags: Tags, vectors: Vectors = None) -> Inputs:
    spellings = np.stack([text.types, *text.affixes(2, 2)], 1)
    return Inputs(text.parser_features(tags), text.word_order(tags), spellings, None, vectors)


@functools.partial(jax.jit, static_argnums=0)
def _apply(network: nn.Module, weights: Weights, rows: Rows) -> PyTree[Array]:
    return network.apply({"params": weights}, rows)


def for_weights(weights: Weights, rows: Rows) -> Rows:
    """Only some networks read an encoder's vectors."""
    return rows if "encoded" in weights["reader"] else rows.replace(vectors=None)


def forward(network: nn.Module, weights: Weights, words: float) -> Callable[[Rows], PyTree]:
    """The network as a function of rows, compiled only where `words` of text repay that."""
    plain = uncompiled.tagger if isinstance(network, TaggerNetwork) else uncompiled.parser
    on_cpu, on_host = jax.default_backend() == "cpu", jax.device_get(weights)
    on_device = functools.cache(lambda: jax.device_put(weights))

    def run(rows: Rows) -> PyTree:
        rows = for_weights(weights, rows)
        if on_cpu and (words < _WORTH_COMPILING or rows.sentences.shape[1] > WIDTH):
            return plain(on_host, rows)
        with jax.enable_x64(False):
            return _apply(network, on_device(), rows)

    return run


class Knowledge(NamedTuple):
    """The text's own tags, the word list by type, and what the list adds to each word's scores."""

    given: Tags
    listed: Float[np.ndarray, "types 17"]
    bias: Float[np.ndarray, "tokens 17"] | float = 0.0


def tagger_passes(
    weights: Weights,
    text: Text,
    known: Knowledge,
    vectors: Vectors,
    settled: Tags | None = None,
    learning: bool = True,
) -> Iterator[tuple[Inputs, Callable[[], Tags]]]:
    """Yields each pass's inputs, and a function for its tags. A pass counts with those of the last.

    The last words of the text may have `settled` tags. They are counted, and not tagged again.
    """
    features, tags = text.known_features(known.given, known.listed)
    size, offsets = len(tags) - (0 if settled is None else len(settled)), text.corpus.offsets
    batches, given = list(pack_all(offsets[offsets <= size], BATCH_WORDS)), known.given[:size]
    features, tags[size:] = features[:size], settled
    network = forward(TaggerNetwork(), weights, np.inf if learning else size)
    unlisted = ~(known.listed[text.types[:size]].any(1) | given.any(1))

    def run(inputs: Inputs) -> Tags:
        scores = np.zeros((size + 1, len(TAGS)), np.float32)  # The last row takes the padding.
        for packing in batches:
            scores[packing.tokens] = network(inputs.rows(packing))
        scores = scores[:-1] + known.bias
        if not learning and unlisted.any():
            shares = softmax(scores[unlisted], 1).mean(0)
            scores[unlisted] += _PULL * np.log(shares + 0.01)
        return np.where(given.any(1, keepdims=True), given, softmax(scores, 1))

    for done in range(count := LEARNED_PASSES if learning else PASSES):
        guessed = text.guessed_features(tags, done)[:size]
        inputs = Inputs(np.hstack([features, guessed], dtype=np.float32), vectors=vectors)
        result = functools.cache(functools.partial(run, inputs))
        yield inputs, result
        tags[:size] = result() if done + 1 < count else 0


def guess_tags(
    weights: Weights, text: Text, known: Knowledge, vectors: Vectors, settled: Tags | None = None
) -> Tags:
    passes = tagger_passes(weights, text, known, vectors, settled, learning=False)
    return next(itertools.islice(passes, PASSES - 1, None))[1]()
