"""Taggers: the feature HMM by L-BFGS, and the plain HMM by EM (Cohen et al. 2011, 5.1)."""

from __future__ import annotations

import dataclasses
import functools
import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gi_jax import data, learners, models, parsers
from gi_jax.corpus import tags as tagsets
from gi_jax.corpus.dictionary import in_universal_tags, read_dictionary
from gi_jax.data.corpora import ids_in
from gi_jax.errors import InputError
from gi_jax.methods.config import Given, Method, config, setting
from gi_jax.methods.shared import (
    Mixed,
)

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers
    from gi_jax.methods.hmm_stages import Stages


logger = logging.getLogger(__name__)

_DEFAULT_STATES = 16


@config
class Listed(Method):
    dictionary: Given = setting(
        None, "The tags that words may take: a word list, or a tagged corpus."
    )

    @functools.cached_property
    def entries(self) -> dict[str, list[str]]:
        return {word: sorted(tags) for word, tags in self._ordered_entries.items()}

    @functools.cached_property
    def _ordered_entries(self) -> dict[str, list[str]]:
        return read_dictionary(self.dictionary, self.tags, self.mapping) if self.dictionary else {}

    @property
    def universal_entries(self) -> dict[str, list[str]]:
        return in_universal_tags(self._ordered_entries, self.mapping)

    def contents(self) -> Iterator[tuple[str, object]]:
        yield from super().contents()
        yield "dictionary", sorted(self.entries.items())


@config
class HMM(Mixed, Listed):
    name = "hmm"

    iterations: int = 200
    tolerance: float | None = 1e-6
    features: bool = setting(True, "Log-linear emissions. --nofeatures is the plain HMM, by EM.")
    word_shapes: bool = setting(
        False, "Favour the tags that the helpers give to words of like frequency, length and case."
    )
    states: int | None = setting(
        None, "Default: as many as the dictionary, text or helpers have tags; else 16.", 1, 1000
    )
    l2: float = setting(1.0, "The penalty on squared feature weights.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.word_shapes and not self.helpers:
            raise InputError("--word_shapes needs --helpers.")

    def check(self, corpus: data.Corpus) -> None:
        if corpus.word_names == ("_",):
            raise InputError("every word in the text is _, so there is nothing to tag.")

    def state_names(self, corpus: data.Corpus) -> list[str]:
        """The tags that the states stand for. Of the text's own tags, only their names are used."""
        own = [tag for tag in corpus.tag_names if tag != "_"]
        listed = sorted({tag for tags in self.entries.values() for tag in tags})
        borrowed = {tag for helper in self.helper_counts for tag in helper.tags}
        expected = {*own, *self.mapping, *borrowed}
        if expected <= tagsets.UNIVERSAL and expected:
            expected |= tagsets.UNIVERSAL
        unknown = set(listed) - expected
        strict = expected >= tagsets.UNIVERSAL or 2 * len(unknown) > len(listed)
        if unknown and (self.helpers or (expected and strict)):
            raise InputError(
                f"the dictionary has tags that the text and helpers do not: "
                f"{tagsets.listed(unknown)}. Correct them, or give --tag_map."
            )
        if self.states and (listed or self.helpers):
            raise InputError("the dictionary or helpers set the states. Leave out --states.")
        if listed or self.helpers:
            mapped = [tag for tag, to in self.mapping.items() if tagsets.universal(to) != "PUNCT"]
            return listed or own or sorted(mapped or set(map(tagsets.universal, borrowed)))
        return [f"C{state + 1}" for state in range(self.states or len(own) or _DEFAULT_STATES)]

    def _stages(self, corpus: data.Corpus, observers: Observers) -> Stages:
        from gi_jax.methods.hmm_stages import Stages
        from gi_jax.models.hmm import START_DEVIATION

        batches = self.batches(corpus, symbols=corpus.words, chart="chain")
        run = functools.partial(learners.fit, tolerance=self.tolerance or 0, observers=observers)

        def fit(
            learner: learners.Learner, start: object, name: str, steps: int = self.iterations
        ) -> models.HmmTables:
            stage = run(learner, learner.init(start), batches, steps, name=name)
            return learner.parameters(stage.state)

        random, states = np.random.default_rng(self.seed), self.state_names(corpus)
        return Stages(corpus, states, batches, fit, lambda n: random.normal(0, START_DEVIATION, n))

    def train(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        stages, words = self._stages(corpus, observers), corpus.word_names
        logger.info("Tagging with %d states.", len(states := stages.states))
        listed = sorted({*self.entries, *(words if self.word_shapes else ())})
        rows, bias = ids_in(words, listed), stages.dictionary_bias(listed, self.entries)
        start, weights = stages.random_transitions(), None
        if self.helpers:
            aligned, coarsen = models.align_helpers(
                self.helper_counts, states, self.mapping, self.coarse_tags
            )
            names = sorted(set(map(coarsen, states)))
            helpers, coarse = (
                [own.over(names, str) for own in aligned],
                ids_in(map(coarsen, states), names),
            )
            if self.word_shapes:
                bias[rows] += stages.shape_bias(helpers, coarse)
            l2 = None if self.mixing == "uniform" else self.l2
            start, weights = stages.mixture(helpers, coarse, bias[rows], l2)
        if self.features and self.entries:
            known = rows < len(listed)
            bias[rows[known]] += stages.ranks(start, bias[rows])[known]
        if self.features:
            model, tables = stages.model, stages.log_linear(start, bias[rows], self.l2)
            tagger = parsers.HmmTagger.of(model, tables, words, states)
        else:
            tagger = parsers.HmmTagger.of(
                models.HMM(), stages.plain(start, bias[rows], "hmm"), words, states
            )
        tagger = dataclasses.replace(tagger, listed=listed, bias=bias[:-1])
        return parsers.Parser(self.tagset, tagger, mixture=weights)
