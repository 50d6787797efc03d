"""A log-linear model of where a grammar's arc posteriors differ from corrected trees.

A DMV sees only two tags and a side, so it soon stops gaining from more trees. This also sees words,
distances and neighbouring tags, as the first-order parser of McDonald et al. (2005) does.
Saved weights depend on the features and their hashing, so those are part of the file format.
"""

import itertools
import zlib

import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Array, Float, Int, UInt32

from gi_jax import charts
from gi_jax.charts.scores import AnyArray
from gi_jax.corpus import tags as tagsets
from gi_jax.data.batches import Batch
from gi_jax.data.corpora import Corpus
from gi_jax.models.interface import Bias
from gi_jax.models.priors import known_head_bias

# Spread over each word's heads, so that an arc which the grammar rules out can still win.
_FLOOR = 0.25
_LENGTH_BINS = (1, 2, 3, 4, 6, 10)
_HASH_FACTOR = np.uint32(0x9E3779B1)

# A feature conjoins the parts on one line. `head` and `dep` alone are tags.
_TEMPLATES = """
    head dep; head dep side; head dep span; head span; dep span
    head side before_head; head side after_head; dep side before_dep; dep side after_dep
    head dep side before_head; head dep side after_head
    head dep side before_dep; head dep side after_dep
    side like_head; head dep side like_head; head dep side like_dep
    dep side verbs; head dep side verbs
    head_word; head_word side; head_word dep side; dep_word head side; dep_word span
    head dep side word_before_dep
    head side head_suffix; head dep side head_suffix; head dep side dep_suffix
    head dep side same_suffix; span head_capital dep_capital
"""


class ArcBatch(Batch):
    """Adds what the corrector reads: each word's `traits`, and the grammar's posteriors."""

    traits: UInt32[AnyArray, "batch n 5"] = None
    posteriors: Float[AnyArray, "batch n n"] = None


def traits_of(corpus: Corpus) -> UInt32[np.ndarray, "tokens 5"]:
    """Each token's tag, whether that is a verb, its word, its ending, and whether it has a capital.

    0 is kept for the root and for the edges of the sentence.
    """

    def code(text: str) -> int:
        return zlib.crc32(text.lower().encode(errors="replace"))

    verbs = np.array([tagsets.universal(tag) == "VERB" for tag in corpus.tag_names] + [False])
    spellings = [(code(w), code(w[-2:]), 1 + w[:1].isupper()) for w in corpus.word_names]
    own = np.array(spellings, np.uint32).reshape(-1, 3)[corpus.words]
    return np.column_stack([corpus.tags + 1, verbs[corpus.tags], own]).astype(np.uint32)


def _parts(traits: UInt32[Array, "batch n 5"]) -> dict[str, Array]:
    """What features are made of. Each part broadcasts to [batch, head, dependent]."""
    tag, verb, word, suffix, capital = jnp.moveaxis(traits, -1, 0)
    heads, dependents = np.indices((tag.shape[1],) * 2)
    root, offset = heads == dependents, dependents - heads

    def of_head(values: Array) -> Array:
        return jnp.where(root, 0, values[:, :, None])

    def before(values: Array) -> Array:
        return jnp.pad(values, [(0, 0), (1, 0)])[:, :-1]

    def between(marked: Array) -> Array:
        """How many of a row's marked words lie between it and each word: 0, 1 or more."""
        through = jnp.cumsum(marked, -1, dtype=jnp.int32)
        short = through - marked
        left, right = (jnp.diagonal(sums, 0, -2, -1)[..., None] for sums in (short, through))
        # The root's arc comes from the start of the sentence.
        found = jnp.where(root, short, jnp.where(offset > 0, short - right, left - through))
        return jnp.minimum(found, 2)

    alike = between(tag[:, :, None] == tag[:, None])
    after, side = jnp.pad(tag, [(0, 0), (0, 1)])[:, 1:], 1 + np.sign(offset)
    parts = {
        "side": jnp.asarray(side),
        "span": jnp.asarray(3 * np.digitize(abs(offset), _LENGTH_BINS) + side),
        "like_head": alike,
        "like_dep": alike.swapaxes(1, 2),
        "verbs": between(jnp.broadcast_to(verb[:, None] > 0, alike.shape)),
        "same_suffix": suffix[:, :, None] == suffix[:, None],
        "word_before_dep": before(word)[:, None],
    }
    by_word = {"{}": tag, "before_{}": before(tag), "after_{}": after, "{}_word": word}
    for name, values in (by_word | {"{}_suffix": suffix, "{}_capital": capital}).items():
        parts |= {name.format("head"): of_head(values), name.format("dep"): values[:, None]}
    return {name: part.astype(jnp.uint32) for name, part in parts.items()}


def _slots(traits: UInt32[Array, "batch n 5"], size: int) -> Int[Array, "templates batch n n"]:
    """Hashes all the templates at once, which keeps the compiled graph small."""
    parts = {"": jnp.uint32(0)} | _parts(traits)
    stacked = jnp.stack(jnp.broadcast_arrays(*parts.values()))
    templates = [text.split() for text in _TEMPLATES.strip().replace("\n", ";").split(";")]
    codes = _HASH_FACTOR * jnp.arange(len(templates), dtype=jnp.uint32)[:, None, None, None]
    for names in itertools.zip_longest(*templates, fillvalue=""):
        codes = (
            codes + stacked[np.array([list(parts).index(name) for name in names])]
        ) * _HASH_FACTOR
        codes ^= codes >> 15
    return (codes % jnp.uint32(size)).astype(jnp.int32)


def arc_scores(weights: Float[Array, " slots"], batch: ArcBatch) -> Float[Array, "batch n n"]:
    """The log of each floored posterior, plus the weights of the arc's features."""
    floor = _FLOOR / jnp.maximum(batch.lengths, 1)[:, None, None]
    return jnp.log(batch.posteriors + floor) + weights[_slots(batch.traits, len(weights))].sum(0)


class Corrector(struct.PyTreeNode):
    """A conditional random field. Its total is the log-probability of the known heads."""

    backend: str = struct.field(pytree_node=False, default="auto")

    def rules(self, weights: Float[Array, " slots"]) -> Float[Array, " slots"]:
        return weights

    def total(
        self, weights: Float[Array, " slots"], batch: Batch, bias: Bias = None
    ) -> Float[Array, ""]:
        assert isinstance(batch, ArcBatch) and batch.known_heads is not None
        free = arc_scores(weights, batch) + (0 if bias is None else bias)
        both = jnp.stack([free + known_head_bias(batch.known_heads), free])
        agreeing, every = charts.log_partition(
            charts.Scores.from_arcs(both), batch.lengths, backend=self.backend
        )
        real = batch.lengths > 0
        return (batch.weights * (jnp.where(real, agreeing, 0) - jnp.where(real, every, 0))).sum()
