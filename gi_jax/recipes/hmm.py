"""Trains taggers: the feature HMM by L-BFGS, and the plain HMM by EM (Cohen et al. 2011, 5.1)."""

import logging
from typing import Any

import jax
import numpy as np
from scipy.special import log_softmax, logsumexp

from gi_jax.corpus import batching
from gi_jax.corpus import tags as tagsets
from gi_jax.corpus.corpus import ids_in
from gi_jax.errors import InputError
from gi_jax.learners.data import Data, expected_counts
from gi_jax.learners.em import EM
from gi_jax.learners.gradient import LBFGS
from gi_jax.models import hmm, mixtures, shapes
from gi_jax.models.hmm import HmmTables, Transitions
from gi_jax.recipes import helpers
from gi_jax.recipes.job import Job
from gi_jax.recipes.mixture import describe
from gi_jax.recipes.model import Model
from gi_jax.storage.model_file import named

logger = logging.getLogger(__name__)

_DEFAULT_STATES = 16
_START_DEVIATION = 0.1
_WORDS_IN_A_BATCH = 1 << 13
_EMISSION_FLOOR = 1e-12
_SHAPE_WEIGHT = 0.3
_RANKING_ITERATIONS = 10


def _state_names(job: Job) -> list[str]:
    """The tags that the states stand for. Of the text's own tags, only their names are used."""
    own = [tag for tag in job.corpus.tag_names if tag != "_"]
    listed = sorted({tag for tags in job.dictionary.values() for tag in tags})
    expected = {*own, *job.tag_map, *(tag for helper in job.helpers for tag in helper.tags)}
    if expected <= tagsets.UNIVERSAL and expected:
        expected |= tagsets.UNIVERSAL
    unknown = set(listed) - expected
    if unknown and (
        job.helpers
        or (expected and (expected >= tagsets.UNIVERSAL or 2 * len(unknown) > len(listed)))
    ):
        raise InputError(
            f"the dictionary has tags that the text and helpers do not: {tagsets.listed(unknown)}. "
            "Correct them, or give --tag_map."
        )
    if job.settings.states and (listed or job.helpers):
        raise InputError("the dictionary or helpers set the states. Leave out --states.")
    if listed:
        return listed
    if job.helpers:
        borrowed = {tagsets.universal(tag) for helper in job.helpers for tag in helper.tags}
        mapped = [
            tag for tag, coarse in job.tag_map.items() if tagsets.universal(coarse) != "PUNCT"
        ]
        return own or sorted(mapped or borrowed)
    return [f"C{state + 1}" for state in range(job.settings.states or len(own) or _DEFAULT_STATES)]


class TaggerBuilder:
    """The parts that the stages of one tagger share."""

    def __init__(self, job: Job) -> None:
        self.job, self.states, self.words = job, _state_names(job), job.corpus.word_names
        if self.words == ("_",):
            raise InputError("every word in the text is _, so there is nothing to tag.")
        self.random = np.random.default_rng(job.settings.seed)
        self.feature_names = sorted(
            {name for word in self.words for name in hmm.word_features(word)}
        )
        self.features: Any = hmm.feature_ids(
            self.words, {n: i for i, n in enumerate(self.feature_names)}
        )
        guessed = self.words if job.settings.word_shapes else ()
        self.listed = sorted({*job.dictionary, *guessed})
        self.listed_bias = np.zeros((len(self.listed), len(self.states)))
        if guessed:
            self.listed_bias[ids_in(guessed, self.listed)] = self._shape_bias()
        for row, word in zip(self.listed_bias, self.listed, strict=True):
            if word in job.dictionary:
                row += np.where(np.isin(self.states, job.dictionary[word]), 0, hmm.FORBIDDEN)
        self.bias: Any = np.pad(self.listed_bias, [(0, 1), (0, 0)])[ids_in(self.words, self.listed)]
        buckets = batching.make_buckets(
            job.corpus.offsets, batching.FINE_WIDTHS, _WORDS_IN_A_BATCH, 1, job.shards
        )
        self.data: Data = job.data(buckets, symbols=job.corpus.words)

    def _coarse(self) -> tuple[list[helpers.Helper], np.ndarray]:
        """The helpers over the states' coarse tags, and each state's coarse tag."""
        job = self.job
        aligned, coarsen = helpers.align(
            job.helpers, self.states, job.tag_map, job.settings.coarse_tags
        )
        names = sorted(set(map(coarsen, self.states)))
        return [helper.over(names, str) for helper in aligned], ids_in(
            map(coarsen, self.states), names
        )

    def _shape_bias(self) -> np.ndarray:
        aligned, coarse = self._coarse()
        guesses = shapes.guess_tags(self.job.corpus, [helper.shapes for helper in aligned])
        return _SHAPE_WEIGHT * (guesses - guesses.max(1, keepdims=True))[:, coarse]

    def noise(self, *shape: int) -> Any:
        return self.random.normal(0, _START_DEVIATION, shape)

    def descend(
        self, name: str, model: hmm.FeatureHMM, transitions: Transitions, l2: Any
    ) -> HmmTables:
        learner = LBFGS(model, l2)
        start = HmmTables(transitions, self.noise(len(self.feature_names), len(transitions.next)))
        return learner.parameters(self.job.fit(name, learner, learner.init(start), self.data))

    def guided_transitions(self) -> tuple[Transitions, dict[str, Any], dict[str, Any]]:
        """Mixes the helpers over coarse tags, drops the emissions, and expands to the states."""
        settings, (aligned, coarse) = self.job.settings, self._coarse()
        names = aligned[0].tags
        stacked = mixtures.stack([helper.transitions() for helper in aligned])
        weights = mixtures.uniform_weights(stacked)
        if settings.mixing != "uniform":
            bias: Any = np.stack(
                [self.bias[:, coarse == tag].max(1) for tag in range(len(names))], 1
            )
            model = hmm.FeatureHMM(self.features, bias, stacked)
            start = jax.tree.map(lambda table: self.noise(*table.shape), weights)
            only_emissions = HmmTables(Transitions(0.0, 0.0), settings.l2)
            learned = self.descend("mixture", model, start, only_emissions)
            weights = jax.tree.map(lambda table: log_softmax(table, -1), learned.transitions)
        mixed = mixtures.mix(weights, stacked)
        following = mixtures.split_outcomes(mixed.next, np.append(coarse, len(names)))[coarse]
        expanded = Transitions(mixtures.split_outcomes(mixed.start, coarse), following)
        return expanded, named("mixture", start=weights.start, next=weights.next), describe(aligned)

    def _plain_tables(
        self, name: str, transitions: Transitions, iterations: int | None
    ) -> HmmTables:
        emission = (self.noise(*self.bias.shape) + self.bias).T
        start = jax.tree.map(lambda table: log_softmax(table, -1), HmmTables(transitions, emission))
        return self.job.fit(name, EM(hmm.HMM()), start, self.data, iterations)

    def _rank_dictionary(self, transitions: Transitions) -> None:
        """Weights each word's listed tags by how often a briefly trained plain HMM gives them.

        Features alone hand a frequent, ambiguous word to whichever tag has more unambiguous ones.
        """
        tables = self._plain_tables("dictionary", transitions, _RANKING_ITERATIONS)
        counts = (
            np.asarray(jax.jit(expected_counts)(hmm.HMM(), tables, self.data)[1].emission).T + 0.1
        )
        rows = ids_in(self.words, self.listed)
        known = rows < len(self.listed)
        self.bias[known] += np.log(counts / counts.max(1, keepdims=True))[known]
        self.listed_bias[rows[known]] = self.bias[known]

    def log_linear(self, transitions: Transitions) -> tuple[Transitions, Any, Any]:
        if self.job.dictionary:
            self._rank_dictionary(transitions)
        model = hmm.FeatureHMM(self.features, self.bias)
        weights = self.descend("hmm", model, transitions, self.job.settings.l2)
        return weights.transitions, weights.emission, logsumexp(model.logits(weights), 0)

    def multinomial(self, transitions: Transitions) -> tuple[Transitions, Any, Any]:
        """The same, with a word's identity as its only feature."""
        tables = self._plain_tables("hmm", transitions, None)
        self.feature_names = [hmm.word_features(word)[0] for word in self.words]
        tables = jax.tree.map(lambda table: np.log(np.exp(table) + _EMISSION_FLOOR), tables)
        return tables.transitions, tables.emission.T, np.zeros(len(self.states))


def train_hmm(job: Job) -> Model:
    builder = TaggerBuilder(job)
    size = len(builder.states)
    logger.info("Tagging with %d states.", size)
    start = Transitions(builder.noise(size), builder.noise(size, size + 1))
    arrays: dict[str, Any] = {}
    vocabulary: dict[str, Any] = {}
    if job.helpers:
        start, arrays, vocabulary = builder.guided_transitions()
    train = builder.log_linear if job.settings.features else builder.multinomial
    transitions, weights, normaliser = train(start)
    arrays |= {"start": log_softmax(transitions.start), "next": log_softmax(transitions.next, -1)}
    arrays |= {"weights": weights, "normaliser": normaliser, "bias": builder.listed_bias}
    vocabulary |= {"features": builder.feature_names, "dictionary": builder.listed}
    return job.model("hmm", arrays, tags=builder.states, **vocabulary)
