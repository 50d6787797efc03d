"""Trains the TSG-DMV from the Viterbi trees of the harmonic grammar."""

import logging

import numpy as np

from gi_jax.learners.mcmc import Sampler
from gi_jax.models import split_head
from gi_jax.models.lexicon import Lexicon
from gi_jax.native import fragments
from gi_jax.recipes import classic, decoding, grammars
from gi_jax.recipes.job import Job
from gi_jax.recipes.model import Model
from gi_jax.storage.model_file import named

logger = logging.getLogger(__name__)


def train_tsg(job: Job) -> Model:
    settings, corpus = job.settings, job.corpus
    lexicon = (
        Lexicon.of(corpus, settings.cutoff) if settings.cutoff else Lexicon(len(corpus.tag_names))
    )
    words = lexicon.symbols(corpus)
    harmonic = classic.grammar_model(job, grammars.pack(classic.starting_grammar(job)))
    starts = decoding.GrammarDecoder(harmonic, job.backend).decode(
        corpus, decoding.Request("viterbi")
    )
    trees = [
        split_head.from_heads(own.tolist(), found.trees[0].tolist())
        for own, found in zip(corpus.split(words), starts, strict=True)
    ]
    hierarchy = fragments.Hierarchy(lexicon.symbol_tags, settings.levels)
    sampler = Sampler(hierarchy, fragments.Text(words, corpus.offsets), settings.seed)
    start = sampler.init(trees, settings.chains)
    state = job.trainer.run("tsg", sampler.step, start, settings.iterations or 0)
    scores = [float(chain.log_probability) for chain in state.chains]
    logger.info(
        "Log-probability over %d chains: mean %.1f, deviation %.1f.",
        *(len(scores), np.mean(scores), np.std(scores)),
    )
    arrays: dict[str, np.ndarray] = {}
    for index, chain in enumerate(state.chains):
        arrays |= named(index, **chain.seating._asdict(), log_probability=scores[index])
    return job.model("tsg", arrays, symbols=list(lexicon.pairs), levels=list(settings.levels))
