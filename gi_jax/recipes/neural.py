"""Trains the neural DMV."""

import jax

from gi_jax.corpus import batching
from gi_jax.learners.em import EM
from gi_jax.learners.gradient import Adam
from gi_jax.models.dmv import DMV, Grammar
from gi_jax.models.lexicon import Lexicon
from gi_jax.models.multinomials import normalize
from gi_jax.models.neural import GrammarNetwork, NeuralDMV
from gi_jax.recipes import classic, grammars
from gi_jax.recipes.job import Job
from gi_jax.recipes.model import Model

_WARM_UP_ITERATIONS = 10


def refine(job: Job, scorer: DMV, start: Grammar, lexicon: Lexicon, passes: int) -> Grammar:
    """The lexicalised grammar that a network learns, starting from a grammar over tags."""
    settings, corpus = job.settings, job.corpus
    scorer = scorer.replace(symbol_tags=lexicon.symbol_tags, symbol_words=lexicon.symbol_words)
    start = normalize(
        jax.tree.map(lambda table: jax.numpy.exp(table) + grammars.PARSING_FLOOR, start)
    )
    model = NeuralDMV(scorer, start, GrammarNetwork(len(lexicon.words) + 1, settings.hidden))
    batches = batching.shuffled_batches(
        corpus.offsets, settings.batch_size or 64, job.shards, settings.seed
    )
    data, learner = (
        job.data([batches], lexicon.symbols(corpus)),
        Adam(model, settings.learning_rate),
    )
    state = learner.init(jax.jit(NeuralDMV.init)(model, jax.random.key(settings.seed)))
    state = job.fit("neural", learner, state, data, passes)
    return jax.jit(NeuralDMV.grammar)(model, learner.parameters(state))


def train_neural(job: Job) -> Model:
    scorer, lexicon = job.dmv(), Lexicon.of(job.corpus, job.settings.cutoff or 1)
    start = job.fit(
        "em", EM(scorer), classic.starting_grammar(job), job.data(), _WARM_UP_ITERATIONS
    )
    grammar = refine(job, scorer, start, lexicon, job.settings.iterations or 0)
    return classic.grammar_model(
        job, grammars.pack(grammar, scorer.prior), symbols=list(lexicon.pairs)
    )
