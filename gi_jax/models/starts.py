"""Grammars to start from."""

import functools

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from gi_jax.data.corpora import Corpus
from gi_jax.models import counting
from gi_jax.models.dmv import Grammar
from gi_jax.models.interface import Multinomials
from gi_jax.models.multinomials import draw_dirichlet
from gi_jax.models.smoothing import dirichlet_prior


def _log_shares(counts: Grammar) -> Grammar:
    return jax.tree.map(lambda table: np.log(table / table.sum(-1, keepdims=True)), counts)


def harmonic(corpus: Corpus, child_valence: int = 1, stop_valence: int = 2) -> Grammar:
    """Klein and Manning's start, which favours short arcs."""
    return _log_shares(counting.harmonic_counts(corpus, child_valence, stop_valence))


def uniform(corpus: Corpus, child_valence: int = 1, stop_valence: int = 2) -> Grammar:
    """The grammar in which all outcomes are equally likely."""
    return _log_shares(counting.constant_counts(len(corpus.tag_names), child_valence, stop_valence))


def neutral(corpus: Corpus, child_valence: int = 1, stop_valence: int = 2) -> Grammar:
    """The grammar that draws every dependent by its tag's frequency, and stops at even odds."""
    frequencies = np.bincount(corpus.tags, minlength=len(corpus.tag_names)) + 0.1
    ones = counting.constant_counts(len(frequencies), child_valence, stop_valence)
    return _log_shares(Grammar(ones.root * frequencies, ones.child * frequencies, ones.decision))


@functools.partial(jax.jit, static_argnames="count")
def random_starts(key: PRNGKeyArray, template: Multinomials, count: int) -> Multinomials:
    """`count` draws from a flat Dirichlet prior, shaped like `template` and stacked for a pool."""
    keys = jax.random.split(key, count)
    return jax.vmap(lambda own: draw_dirichlet(own, dirichlet_prior(template)))(keys)


def drawn_on_host(seed: int, template: Multinomials, count: int) -> Multinomials:
    """As `random_starts`, in float32. For many starts NumPy's gamma draws are far faster."""
    random = np.random.default_rng(seed)

    def draw(prior: np.ndarray) -> np.ndarray:
        shares = random.standard_gamma(prior, (count, *prior.shape)).astype(np.float32) + 1e-30
        return np.log(shares / shares.sum(-1, keepdims=True))

    narrow = jax.tree.map(lambda table: np.asarray(table, np.float32), template)
    return jax.tree.map(draw, jax.device_get(dirichlet_prior(narrow)))
