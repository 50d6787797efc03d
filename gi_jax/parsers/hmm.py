"""The tagger that an HMM gives."""

import dataclasses
from collections.abc import Sequence
from typing import ClassVar

import jax
import numpy as np
from jaxtyping import Array, Float
from scipy.special import log_softmax, logsumexp

from gi_jax.charts import chain
from gi_jax.data import buckets
from gi_jax.data.batches import precision
from gi_jax.data.corpora import Corpus, ids_in
from gi_jax.models import hmm
from gi_jax.parsers.parts import Passage, Tagger

_EMISSION_FLOOR = 1e-12


@jax.jit
def _state_posteriors(transitions: hmm.Transitions, emission: Array, lengths: Array) -> Array:
    def total(scores: Array) -> Array:
        return chain.log_partition(hmm.chain_of(transitions, scores), lengths).sum()

    return jax.grad(total)(emission)


@dataclasses.dataclass(frozen=True)
class HmmTagger:
    """A word's log-emissions are its features' weights, less the normaliser, plus any bias."""

    kind: ClassVar[str] = "hmm"
    names: Sequence[str]
    transitions: hmm.Transitions
    features: Sequence[str]
    weights: Float[np.ndarray, "features states"]
    normaliser: Float[np.ndarray, " states"]
    listed: Sequence[str]
    bias: Float[np.ndarray, "listed states"]

    @classmethod
    def of(
        cls, model: hmm.HMM, tables: hmm.HmmTables, words: Sequence[str], names: Sequence[str] = ()
    ) -> "HmmTagger":
        tables = jax.tree.map(lambda table: np.asarray(table, np.float64), tables)
        size = len(tables.transitions.next)
        if isinstance(model, hmm.FeatureHMM):
            features, weights = hmm.feature_names(words), np.asarray(tables.emission)
            normaliser = logsumexp(np.pad(weights, [(0, 1), (0, 0)])[model.features].sum(1), 0)
        else:  # A word's identity is its only feature.
            tables = jax.tree.map(lambda table: np.log(np.exp(table) + _EMISSION_FLOOR), tables)
            features = [hmm.word_features(word)[0] for word in words]
            weights, normaliser = tables.emission.T, np.zeros(size)
        transitions = jax.tree.map(lambda table: log_softmax(table, -1), tables.transitions)
        names = list(names) or [f"C{state + 1}" for state in range(size)]
        return cls(names, transitions, features, weights, normaliser, [], np.zeros((0, size)))

    def emissions(self, words: Sequence[str]) -> Float[np.ndarray, "words states"]:
        # The extra rows are for unknown features, and for words that the dictionary lacks.
        weights, bias = (np.pad(table, [(0, 1), (0, 0)]) for table in (self.weights, self.bias))
        logits = weights[hmm.feature_ids(words, self.features)].sum(1)
        return logits - self.normaliser + bias[ids_in(words, self.listed)]

    def tag(self, corpus: Corpus) -> Passage:
        emissions = self.emissions(corpus.word_names)
        posteriors = np.zeros((len(corpus.words), len(self.names)))
        for bucket in buckets.make_buckets(
            corpus.offsets, buckets.STREAM_WIDTHS, 4096, 1, fixed_shapes=True
        ):
            for batch in bucket.batches():
                with precision():
                    own = emissions[batch.pad(corpus.words)].astype(self.transitions.next.dtype)
                    found = _state_posteriors(self.transitions, own, batch.lengths)
                real = np.arange(batch.width) < batch.lengths[:, None]
                tokens = (batch.starts[:, None] + np.arange(batch.width))[real]
                posteriors[tokens] = np.asarray(found)[real]
        tagged = corpus.with_tags(self.names, posteriors.argmax(1))
        return Passage(tagged, posteriors, np.ones(len(posteriors), bool))

    def after(self, other: Tagger) -> Tagger:
        return other
