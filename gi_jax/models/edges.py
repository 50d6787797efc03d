"""Edge types, whose number posterior sparsity penalises (Gillenwater et al. 2011, 4).

An edge-type function takes a corpus and the token indices of heads and dependents, where a head
of -1 is the root. It returns integers that are equal for edges of the same type.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Int

from gi_jax.data.corpora import Corpus

Tokens = Int[np.ndarray, " edges"]
EdgeTypes = Callable[[Corpus, Tokens, Tokens], Tokens]


def _pairs(
    of_head: np.ndarray, of_dependent: np.ndarray, heads: Tokens, dependents: Tokens
) -> Tokens:
    parents = np.where(heads < 0, 0, of_head[heads] + 1)
    return of_dependent[dependents].astype(np.int64) * (int(of_head.max()) + 2) + parents


def tag_pairs(corpus: Corpus, heads: Tokens, dependents: Tokens) -> Tokens:
    return _pairs(corpus.tags, corpus.tags, heads, dependents)


def directed_tag_pairs(corpus: Corpus, heads: Tokens, dependents: Tokens) -> Tokens:
    return 2 * tag_pairs(corpus, heads, dependents) + (heads < dependents)


def word_tag_pairs(corpus: Corpus, heads: Tokens, dependents: Tokens) -> Tokens:
    """The dependent's word with the head's tag."""
    return _pairs(corpus.tags, corpus.words, heads, dependents)


def word_pairs(corpus: Corpus, heads: Tokens, dependents: Tokens) -> Tokens:
    return _pairs(corpus.words, corpus.words, heads, dependents)


BY_NAME: dict[str, EdgeTypes] = {
    "tags": tag_pairs,
    "directed-tags": directed_tag_pairs,
    "word-tag": word_tag_pairs,
    "words": word_pairs,
}


def all_edges(corpus: Corpus) -> tuple[Tokens, Tokens]:
    """Every candidate edge, in the order of each sentence's [head, dependent] matrix in turn."""
    lengths = np.repeat(corpus.lengths, corpus.lengths)
    heads = np.repeat(np.arange(len(lengths)), lengths)
    row_starts = np.cumsum(lengths) - lengths
    sentence_starts = np.arange(len(lengths)) - corpus.positions
    dependents = np.arange(len(heads)) + (sentence_starts - row_starts)[heads]
    return np.where(heads == dependents, -1, heads), dependents


def features(
    corpus: Corpus, heads: Tokens, dependents: Tokens, edge_types: EdgeTypes, per_word: bool
) -> tuple[Tokens, Int[np.ndarray, " features"]]:
    """Each edge's feature, and each feature's type, in order of type.

    PR-S has a feature for each edge. PR-AS (`per_word`) has one for each dependent and type.
    """
    labels = np.asarray(edge_types(corpus, heads, dependents))
    if labels.shape != heads.shape:
        raise ValueError("an edge-type function must return one value for each edge")
    types = np.unique(labels, return_inverse=True)[1].astype(np.int64)
    within, bound = (
        (dependents, len(corpus.tags)) if per_word else (np.arange(len(heads)), len(heads))
    )
    keys, feature = np.unique(types * bound + within, return_inverse=True)
    return feature, keys // bound
