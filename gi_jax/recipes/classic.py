"""The DMV and its extensions, by counting, EM, variational Bayes and posterior regularisation."""

import dataclasses
import functools
import logging
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from gi_jax.learners import em, pr
from gi_jax.learners.data import Data
from gi_jax.learners.interface import Metrics
from gi_jax.learners.restarts import Pool
from gi_jax.learners.vb import VB
from gi_jax.models import counting, dmv, edges, evg, smoothing
from gi_jax.models.dmv import Grammar
from gi_jax.models.lexicon import Lexicon
from gi_jax.models.multinomials import draw_dirichlet
from gi_jax.recipes import grammars
from gi_jax.recipes.helpers import Helper
from gi_jax.recipes.job import Job
from gi_jax.recipes.model import Model
from gi_jax.storage.model_file import named

logger = logging.getLogger(__name__)

# Gillenwater et al. chose this sigma on about this many English words.
REFERENCE_SIGMA, REFERENCE_WORDS = 120, 37_000


@functools.cache  # One function for each setting, so that a second run reuses compiled steps.
def _reestimator(backoff: float | None, form: str) -> em.Reestimate:
    return functools.partial(dmv.reestimate, backoff=backoff, interpolate=form == "interpolate")


def grammar_model(job: Job, arrays: dict[str, np.ndarray], **vocabulary: Any) -> Model:
    return job.model("dmv", arrays, inward=job.settings.order == "inward", **vocabulary)


def _shape(job: Job) -> tuple[int, int]:
    return job.settings.child_valence or 1, job.settings.stop_valence


@functools.partial(jax.jit, static_argnames="size")
def _random_starts(seed: int, pool: int, template: Grammar, size: int) -> Grammar:
    keys = jax.random.split(jax.random.fold_in(jax.random.key(seed), pool), size)
    return jax.vmap(lambda key: draw_dirichlet(key, smoothing.dirichlet_prior(template)))(keys)


def starting_grammar(job: Job) -> Grammar:
    settings = job.settings
    if settings.start == "harmonic":
        counts = counting.harmonic_counts(job.corpus, *_shape(job))
    else:
        counts = counting.constant_counts(len(job.corpus.tag_names), *_shape(job))
    grammar = jax.tree.map(lambda table: np.log(table / table.sum(-1, keepdims=True)), counts)
    grammar = evg.smooth_children(grammar, settings.smoothing or "none")
    if settings.start == "random" and not settings.pools:
        return jax.tree.map(lambda table: table[0], _random_starts(settings.seed, 0, grammar, 1))
    return grammar


def _starts(job: Job, learner: Any, start: Grammar, data: Data) -> Iterator[tuple[str, Any]]:
    """The one starting state, or the best state of each pool."""
    settings, pool = job.settings, Pool(learner)
    if not settings.pools:
        yield settings.method, learner.init(start)
    for number in range(1, (settings.pools or 0) + 1):
        state = pool.init(_random_starts(settings.seed, number, start, settings.pool_size))
        state = job.fit(f"pool {number}", pool, state, data, settings.pool_iterations, tolerance=0)
        yield f"best of pool {number}", pool.best(state)


def _best_run(
    job: Job, starts: Iterator[tuple[str, Any]], finish: Callable[[str, Any], Grammar]
) -> Grammar:
    objectives: list[float] = []
    for name, state in starts:
        grammar = finish(name, state)
        if not objectives or job.trainer.objective > max(objectives):
            best = grammar
        objectives.append(job.trainer.objective)
    if len(objectives) > 1:
        logger.info(
            "Objective over %d pools: mean %.1f, deviation %.1f. Keeping the best, %.1f.",
            *(len(objectives), np.mean(objectives), np.std(objectives), max(objectives)),
        )
    return best


def _train(job: Job, learner: Any, start: Grammar, data: Data, **options: Any) -> Model:
    def finish(name: str, state: Any) -> Grammar:
        return learner.parameters(job.fit(name, learner, state, data, **options))

    grammar = _best_run(job, _starts(job, learner, start, data), finish)
    return grammar_model(job, grammars.pack(grammar, learner.model.prior))


def train_supervised(job: Job) -> Model:
    settings = job.settings
    seen = Helper.of("the data", job.corpus, *_shape(job), settings.order == "inward")
    tables: Any = {"root": seen.root, "child": seen.child, "decision": seen.decision}
    grammar = jax.jit(_reestimator(settings.backoff, settings.backoff_form))(Grammar(**tables))
    return grammar_model(job, grammars.pack(grammar) | named("counts", **seen.tables()))


def train_em(job: Job) -> Model:
    settings = job.settings
    kind = em.StepwiseEM if settings.batch_size else em.EM
    learner = kind(job.dmv(), _reestimator(settings.backoff, settings.backoff_form))
    return _train(job, learner, starting_grammar(job), job.data())


def _variational(job: Job, model: dmv.DMV, start: Grammar) -> VB:
    return VB(model, smoothing.dirichlet_prior(start, job.settings.alpha or 1))


def train_vb(job: Job) -> Model:
    start = starting_grammar(job)
    model = _train(job, _variational(job, job.dmv(), start), start, job.data())
    logger.info("Free energy of the last run: %.2f.", job.trainer.objective)
    return model


def train_lexicalised(job: Job) -> Model:
    start, lexicon = starting_grammar(job), Lexicon.of(job.corpus, job.settings.cutoff or 1)
    logger.info("Lexicalising %d words.", len(lexicon.words))
    plain, data = _variational(job, job.dmv(), start), job.data(symbols=lexicon.symbols(job.corpus))
    model = job.dmv().replace(symbol_tags=lexicon.symbol_tags, symbol_words=lexicon.symbol_words)
    learner = _variational(job, model, evg.lexicalise(start, lexicon))

    def finish(name: str, state: Any) -> Grammar:
        state = learner.init(evg.lexicalise(state.weights, lexicon))
        return learner.parameters(job.fit(name, learner, state, data))

    grammar = _best_run(job, _starts(job, plain, start, data), finish)
    return grammar_model(job, grammars.pack(grammar, model.prior), symbols=list(lexicon.pairs))


def train_pr(job: Job) -> Model:
    settings, words, buckets = job.settings, len(job.corpus.tags), job.buckets(dense=True)
    sigma = settings.sigma
    if sigma is None:
        sigma = REFERENCE_SIGMA * words / REFERENCE_WORDS
        logger.info("Chose sigma %.1f for %d words. Set it with --sigma.", sigma, words)
        job.settings = dataclasses.replace(settings, sigma=sigma)
    types = edges.BY_NAME.get(settings.edge_types, settings.edge_types)
    features = pr.Features.of(job.corpus, buckets, types, per_word=settings.method == "pr-as")
    reestimate = _reestimator(settings.backoff, settings.backoff_form)
    learner = pr.PR(
        job.dmv(), features, sigma, settings.dual_tolerance * words, settings.dual_steps, reestimate
    )
    gaps = []

    def watch(metrics: Metrics) -> None:
        if metrics["duality_gap"] > learner.tolerance:
            gaps.append(metrics["duality_gap"])

    model = _train(job, learner, starting_grammar(job), job.data(buckets), watch=watch)
    if gaps:
        logger.warning(
            "The dual did not converge in %d E-steps: the duality gap was up to %.3g, and the "
            "tolerance is %.3g. Raise --dual_steps.",
            *(len(gaps), max(gaps), learner.tolerance),
        )
    return model
