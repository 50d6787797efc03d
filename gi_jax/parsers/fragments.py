"""The scorer of a frozen TSG."""

import dataclasses
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from gi_jax.data.buckets import Bucket
from gi_jax.errors import InputError
from gi_jax.learners.mcmc import ChainsState, Sampler
from gi_jax.models.lexicon import Lexicon
from gi_jax.native import fragments
from gi_jax.parsers.grammars import Symbols
from gi_jax.parsers.parts import Forest, Forests, Passage, Request


@dataclasses.dataclass(frozen=True)
class FragmentScorer(Symbols):
    """Averages the posteriors of its chains. Viterbi and the likelihood use the likeliest chain."""

    kind: ClassVar[str] = "tsg"
    levels: Sequence[str]
    seatings: Sequence[fragments.Seating]
    log_probabilities: Sequence[float]

    @classmethod
    def of(
        cls, sampler: Sampler, state: ChainsState, tags: Sequence[str], lexicon: Lexicon
    ) -> "FragmentScorer":
        seatings = [chain.seating for chain in state.chains]
        scores = [float(chain.log_probability) for chain in state.chains]
        return cls(tags, lexicon, sampler.hierarchy.levels, seatings, scores)

    @property
    def hierarchy(self) -> fragments.Hierarchy:
        return fragments.Hierarchy(self.lexicon.symbol_tags, tuple(self.levels))

    def forests(self, passage: Passage, request: Request) -> Forests:
        corpus, word_tags = passage.corpus.map_tags(str, self.tags), self.lexicon.symbol_tags
        if corpus.lattice:
            raise InputError("tsg has no --joint.")
        # The unseen tag must come after the trained words, whose ids the fragments hold.
        ids = np.insert(np.arange(len(word_tags)), len(self.tags), len(word_tags))
        hierarchy = fragments.Hierarchy(np.append(word_tags, len(self.tags)), tuple(self.levels))
        text = fragments.Text(ids[self.open_lexicon.symbols(corpus)], np.unique(corpus.offsets))
        order = np.argsort(-np.array(self.log_probabilities), kind="stable")
        chains = [fragments.marginals(hierarchy, self.seatings[i], text) for i in order]
        places, best = np.cumsum(corpus.lengths > 0) - 1, None
        if request.decoder == "viterbi" and not request.known_heads:
            best = fragments.best_heads(hierarchy, self.seatings[order[0]], text)

        def score(bucket: Bucket) -> Forest:
            posteriors = np.zeros((len(bucket.lengths), bucket.width, bucket.width))
            for row in np.flatnonzero(bucket.lengths):
                n, place = bucket.lengths[row], places[bucket.sentences[row]]
                posteriors[row, :n, :n] = np.mean([own[place] for _, own in chains], 0)
            totals = chains[0][0][places[bucket.sentences]]
            return Forest(posteriors, totals, best=None if best is None else bucket.pad(best))

        return score
