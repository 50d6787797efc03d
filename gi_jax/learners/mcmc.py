"""Chains of the TSG-DMV's blocked sampler (Blunsom and Cohn 2010, 4), side by side in threads."""

import dataclasses
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from gi_jax.data.corpora import Corpus
from gi_jax.learners.interface import Metrics
from gi_jax.models import split_head
from gi_jax.models.lexicon import Lexicon
from gi_jax.native import fragments

SWEEPS_BETWEEN_RESAMPLING = 10


class Chain(NamedTuple):
    seating: fragments.Seating
    derivations: Int[np.ndarray, " codes"]
    log_probability: float


class ChainsState(NamedTuple):
    chains: list[Chain]
    sweeps: int


@dataclasses.dataclass(frozen=True)
class Sampler:
    """The TSG-DMV's sampler (Blunsom and Cohn 2010). It runs in C++, and takes no batches.

    For each sentence it proposes a derivation d' from the frozen grammar q, and accepts it with

        min(1, p(d') q(d) / (p(d) q(d')))

    A sweep's random numbers depend only on the seed, the chain and the sweep's number.

    Example:
        >>> from gi_jax import data, learners, models, sample
        >>> corpus = data.encode(sample(), max_length=5, heads=True)
        >>> learner = learners.Sampler.of(corpus, models.Lexicon(len(corpus.tag_names)))
        >>> state = learner.init(corpus.split(corpus.heads))
        >>> stage = learners.fit(learner, state, data.Batches(()), 10)
        >>> stage.objective > stage.objectives[0]
        True
    """

    hierarchy: fragments.Hierarchy
    text: fragments.Text
    seed: int = 0
    chains: int = 1
    on_host = True

    @classmethod
    def of(
        cls,
        corpus: Corpus,
        lexicon: Lexicon,
        levels: Sequence[str] = fragments.LEVELS,
        seed: int = 0,
        chains: int = 1,
    ) -> "Sampler":
        """`levels` are the Pitman-Yor processes under the fragments."""
        text = fragments.Text(lexicon.symbols(corpus), corpus.offsets)
        return cls(fragments.Hierarchy(lexicon.symbol_tags, tuple(levels)), text, seed, chains)

    def parameters(self, state: ChainsState) -> list[Chain]:
        return state.chains

    def init(self, parameters: Sequence[np.ndarray]) -> ChainsState:
        """From the heads of projective trees, which it cuts into fragments at random."""
        pairs = zip(np.split(self.text.words, self.text.offsets[1:-1]), parameters, strict=True)
        trees = [split_head.from_heads(words.tolist(), heads.tolist()) for words, heads in pairs]

        def start(number: int) -> Chain:
            random = np.random.default_rng([self.seed, number])
            codes = [
                split_head.encode(t, lambda: random.random() < self.hierarchy.stop) for t in trees
            ]
            empty, seed = fragments.Seating(), int(random.integers(2**63))
            return Chain(
                *fragments.sweep(self.hierarchy, empty, np.concatenate(codes), self.text, seed, 0)[
                    :3
                ]
            )

        return ChainsState([start(number) for number in range(self.chains)], 0)

    def step(self, state: ChainsState, batches: object = None) -> tuple[ChainsState, Metrics]:
        done = int(state.sweeps) + 1

        def sweep(number: int) -> fragments.Sweep:
            seed = int(
                np.random.SeedSequence([self.seed, number, done]).generate_state(1, np.uint64)[0]
            )
            seating, derivations, _ = state.chains[number]
            resample = done % SWEEPS_BETWEEN_RESAMPLING == 0
            return fragments.sweep(
                self.hierarchy, seating, derivations, self.text, seed, resample=resample
            )

        with ThreadPoolExecutor(int(os.environ.get("GI_JAX_THREADS", 0)) or os.cpu_count()) as pool:
            sweeps = list(pool.map(sweep, range(len(state.chains))))
        scores = [found.log_probability for found in sweeps]
        metrics: Metrics = {
            "objective": np.mean(scores),
            "log_probability": np.mean(scores),
            "log_probability_deviation": np.std(scores),
            "acceptance_rate": np.mean([found.acceptance for found in sweeps]),
        }
        return ChainsState([Chain(*found[:3]) for found in sweeps], done), metrics
