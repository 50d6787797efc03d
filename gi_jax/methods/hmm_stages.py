"""The stages that train an HMM tagger: the helpers' mixture, the dictionary's ranks, the HMM."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence

import jax
import numpy as np
from jaxtyping import Float, Int
from scipy.special import log_softmax

from gi_jax import data, learners, models, parsers
from gi_jax.models import HmmTables, Transitions, hmm, mixtures, shapes

Bias = Float[np.ndarray, "words states"]
Coarse = Int[np.ndarray, " states"]
Noise = Callable[[tuple[int, ...]], np.ndarray]
_SHAPE_WEIGHT, _RANKING_ITERATIONS = 0.3, 10


@dataclasses.dataclass(frozen=True)
class Stages:
    """What the stages of one tagger share. `fit` gives a learner's last parameters."""

    corpus: data.Corpus
    states: Sequence[str]
    batches: data.Batches
    fit: Callable[..., HmmTables]
    noise: Noise

    @functools.cached_property
    def model(self) -> models.FeatureHMM:
        return models.FeatureHMM.of(self.corpus.word_names)

    def _emission(self, states: int) -> np.ndarray:
        return self.noise((len(hmm.feature_names(self.corpus.word_names)), states))

    def random_transitions(self) -> Transitions:
        size = len(self.states)
        return Transitions(self.noise((size,)), self.noise((size, size + 1)))

    def dictionary_bias(self, listed: Sequence[str], entries: Mapping[str, list[str]]) -> Bias:
        """By listed word, with a last row for every other word."""
        allowed = [np.isin(self.states, entries.get(word, self.states)) for word in (*listed, "")]
        return np.where(allowed, 0.0, hmm.FORBIDDEN)

    def shape_bias(self, helpers: Sequence[models.Helper], coarse: Coarse) -> Bias:
        guesses = shapes.guess_tags(self.corpus, [helper.shapes for helper in helpers])
        return _SHAPE_WEIGHT * (guesses - guesses.max(1, keepdims=True))[:, coarse]

    def mixture(
        self, helpers: Sequence[models.Helper], coarse: Coarse, bias: Bias, l2: float | None
    ) -> tuple[Transitions, parsers.MixtureWeights]:
        """Mixes the helpers over coarse tags, evenly with no `l2`, and expands the result."""
        stacked, size = mixtures.stack([own.transitions() for own in helpers]), len(helpers[0].tags)
        weights = mixtures.uniform_weights(stacked)
        if l2 is not None:
            merged = np.stack([bias[:, coarse == tag].max(1) for tag in range(size)], 1)
            only_emissions = HmmTables(Transitions(0.0, 0.0), l2)
            learner = learners.LBFGS(
                self.model.replace(bias=merged, helpers=stacked), only_emissions
            )
            first = jax.tree.map(lambda table: self.noise(table.shape), weights)
            found = self.fit(learner, HmmTables(first, self._emission(size)), "mixture")
            weights = jax.tree.map(lambda table: log_softmax(table, -1), found.transitions)
        mixed = mixtures.mix(weights, stacked)
        following = mixtures.split_outcomes(mixed.next, np.append(coarse, size))[coarse]
        expanded = Transitions(mixtures.split_outcomes(mixed.start, coarse), following)
        return expanded, parsers.MixtureWeights.of(helpers, weights)

    def plain(self, start: Transitions, bias: Bias, *stage: object) -> HmmTables:
        tables = HmmTables(start, (self.noise(bias.shape) + bias).T)
        tables = jax.tree.map(lambda table: log_softmax(table, -1), tables)
        return self.fit(learners.EM(models.HMM()), tables, *stage)

    def ranks(self, start: Transitions, bias: Bias) -> Bias:
        """Weights each word's listed tags by how often a briefly trained plain HMM gives them.

        Features alone hand a frequent, ambiguous word to whichever tag has more unambiguous ones.
        """
        tables = self.plain(start, bias, "dictionary", _RANKING_ITERATIONS)
        found = jax.jit(learners.expected_counts)(models.HMM(), tables, self.batches)[1]
        counts = np.asarray(found.emission).T + 0.1
        return np.log(counts / counts.max(1, keepdims=True))

    def log_linear(self, start: Transitions, bias: Bias, l2: float) -> HmmTables:
        learner = learners.LBFGS(self.model.replace(bias=bias), l2)
        return self.fit(learner, HmmTables(start, self._emission(len(self.states))), "hmm")
