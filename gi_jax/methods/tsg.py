"""The TSG-DMV (Blunsom and Cohn 2010), from the Viterbi trees of a first grammar."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

import numpy as np

from gi_jax import data, learners, models, parsers
from gi_jax.errors import require_choice
from gi_jax.methods.config import config, setting
from gi_jax.methods.em import EM
from gi_jax.methods.shared import (
    Lexical,
    Tagged,
)
from gi_jax.methods.vb import AfterEVG
from gi_jax.native import fragments

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers

logger = logging.getLogger(__name__)


@config
class TSG(Tagged, AfterEVG, Lexical):
    name = "tsg"

    iterations: int = 1000
    levels: tuple[str, ...] = setting(
        ("lcfg", "cfg", "sh"), "The Pitman-Yor levels under the fragments."
    )
    chains: int = setting(1, "Chains to run side by side.", 1, 1000)

    def __post_init__(self) -> None:
        super().__post_init__()
        for level in self.levels:
            require_choice("level", level, fragments.LEVELS)
        fragments.require_extension()

    def train(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        if self.search or self.start_model:
            first = self.first_parser(corpus, observers)
        else:
            plain = EM(start=self.start, seed=self.seed)
            first = plain.parser(models.DMV(), plain.first_grammar(corpus), corpus)
        lexicon = self.lexicon(corpus)
        sampler = learners.Sampler.of(corpus, lexicon, self.levels, self.seed, self.chains)
        state = sampler.init(self.start_trees(first, corpus))
        stage = learners.fit(
            sampler, state, data.Batches(()), self.iterations, name="tsg", observers=observers
        )
        scorer = parsers.FragmentScorer.of(sampler, stage.state, corpus.tag_names, lexicon)
        logger.info(
            "Log-probability over %d chains: mean %.1f, deviation %.1f.",
            *(self.chains, np.mean(scorer.log_probabilities), np.std(scorer.log_probabilities)),
        )
        return parsers.Parser(self.tagset, scorer=scorer)
