"""Hidden Markov taggers: plain, and log-linear as in Cohen et al. (2011, 5.1)."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Array, Float, Int
from scipy.special import log_softmax

from gi_jax.charts import chain
from gi_jax.charts.scores import AnyArray
from gi_jax.data.batches import Batch
from gi_jax.models import mixtures
from gi_jax.models.interface import Bias

FEATURES_PER_WORD, START_DEVIATION = 7, 0.1
# Finite, so that a word whose tags have all been ruled out still has a tagging.
FORBIDDEN = -50.0


class Transitions(struct.PyTreeNode):
    """An HMM's scores for the first state, and for each next state or the end."""

    start: Float[AnyArray, " states"]
    next: Float[AnyArray, "states states_and_end"]


class HmmTables(struct.PyTreeNode):
    """Log-probabilities for `HMM`. For `FeatureHMM`, weights: `emission` is [features, states]."""

    transitions: Transitions
    emission: Float[AnyArray, "states words"]


def chain_of(transitions: Transitions, emission: Float[Array, "batch n states"]) -> chain.Chain:
    return chain.Chain(
        transitions.start, transitions.next[:, :-1], transitions.next[:, -1], emission
    )


def _noise(emission: tuple[int, int], states: int, seed: int) -> HmmTables:
    draw = functools.partial(np.random.default_rng(seed).normal, 0, START_DEVIATION)
    return HmmTables(Transitions(draw(states), draw((states, states + 1))), draw(emission))


class HMM(struct.PyTreeNode):
    """The multinomial HMM. Its batches need `symbols=corpus.words`."""

    def init(self, words: int, states: int, seed: int = 0) -> HmmTables:
        """Nearly uniform log-probabilities."""
        return jax.tree.map(lambda t: log_softmax(t, -1), _noise((states, words), states, seed))

    def rules(self, parameters: HmmTables) -> HmmTables:
        return parameters

    def total(self, rules: HmmTables, batch: Batch, bias: Bias = None) -> Float[Array, ""]:
        if batch.symbols is None:
            raise ValueError("an HMM needs batch(corpus, symbols=corpus.words)")
        scores = chain_of(rules.transitions, rules.emission.T[batch.symbols])
        return chain.log_partition(scores, batch.lengths) @ batch.weights


def word_features(word: str) -> list[str]:
    """The word itself, its shape, and its suffixes of up to three letters."""
    shapes = {
        "digit": any(character.isdigit() for character in word),
        "hyphen": "-" in word,
        "capital": word[:1].isupper(),
    }
    suffixes = [f"suffix={word[-size:]}" for size in (1, 2, 3) if len(word) >= size]
    return [f"word={word}", *(name for name, present in shapes.items() if present), *suffixes]


def feature_names(words: Sequence[str]) -> list[str]:
    return sorted({name for word in words for name in word_features(word)})


def feature_ids(words: Sequence[str], names: Sequence[str]) -> Int[np.ndarray, "words 7"]:
    """Each word's features. The id after the last stands for an absent or unknown feature."""
    index = {name: position for position, name in enumerate(names)}
    ids = np.full((len(words), FEATURES_PER_WORD), len(index), np.int32)
    for row, word in zip(ids, words, strict=True):
        found = [index[name] for name in word_features(word) if name in index]
        row[: len(found)] = found
    return ids


class FeatureHMM(HMM):
    """Each multinomial is a softmax of summed feature weights.

    Attributes:
        bias: Log-weights on taggings, such as a dictionary's. The softmax does not see them, so the
            features must learn what they say, and can then say it of unseen words.
        helpers: Stacked transitions. If given, the transition weights mix them through a softmax.
    """

    features: Int[AnyArray, "words 7"]
    bias: Float[AnyArray, "words states"] | None = None
    helpers: Transitions | None = None

    @classmethod
    def of(cls, words: Sequence[str]) -> "FeatureHMM":
        """With the features of Cohen et al., for a corpus's `word_names`."""
        return cls(feature_ids(words, feature_names(words)))

    def init(self, words: int, states: int, seed: int = 0) -> HmmTables:
        """Small random weights."""
        # The word itself sorts last among the features, and every word has it.
        return _noise((int(np.max(self.features[:words, 0])) + 1, states), states, seed)

    def logits(self, parameters: HmmTables) -> Float[Array, "words states"]:
        weights = jnp.asarray(parameters.emission)
        return weights.at[self.features].get(mode="fill", fill_value=0).sum(1)

    def rules(self, parameters: HmmTables) -> HmmTables:
        transitions = jax.tree.map(jax.nn.log_softmax, parameters.transitions)
        if self.helpers is not None:
            transitions = mixtures.mix(transitions, self.helpers)
        emission = jax.nn.log_softmax(self.logits(parameters), 0)
        return HmmTables(transitions, (emission if self.bias is None else emission + self.bias).T)
