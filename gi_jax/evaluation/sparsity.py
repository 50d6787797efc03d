"""How many kinds of edge a treebank or a model uses (Gillenwater et al. 2011, 4)."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.corpus.tags import Tagset
from gi_jax.data.corpora import Corpus
from gi_jax.evaluation.attachment import ROOT
from gi_jax.models import edges

Posteriors = Sequence[Float[np.ndarray, "n n"]] | None


def largest_posteriors(
    data: Source, posteriors: Posteriors = None, *, per_word: bool = False, tags: str = "upos"
) -> tuple[Float[np.ndarray, "children parents"], list[str]]:
    """The largest posterior of any edge, by child tag and parent tag, and the parents' names.

    Args:
        data: Tagged sentences.
        posteriors: From `gi_jax.arc_posteriors`. By default, the data's own trees.
        per_word: Sum a word's edges to parents with the same tag first, as PR-AS does.
        tags: The tag column.
    """
    gold = posteriors is None
    corpus = Corpus.of(sentences_of(data, gold), Tagset(tags), heads=gold, keep_empty=True)
    heads, dependents = edges.all_edges(corpus)
    if posteriors is None:
        weights = corpus.heads[dependents] == np.where(heads < 0, 0, corpus.positions[heads] + 1)
    elif [len(matrix) for matrix in posteriors] == corpus.lengths.tolist():
        weights = np.concatenate([np.ravel(matrix) for matrix in posteriors])
    else:
        raise ValueError("the posteriors are not those of these sentences")
    feature, _ = edges.features(corpus, heads, dependents, edges.tag_pairs, per_word)
    matrix = np.zeros((len(corpus.tag_names), len(corpus.tag_names) + 1))
    cells = corpus.tags[dependents], np.where(heads < 0, -1, corpus.tags[heads])
    np.maximum.at(matrix, cells, np.bincount(feature, weights)[feature])
    return matrix, [*corpus.tag_names, ROOT]


def ambiguity(
    data: Source,
    posteriors: Posteriors = None,
    *,
    per_word: bool = False,
    tags: str = "upos",
    root: bool = True,
) -> float:
    """The l1/l-infinity measure: the sum of `largest_posteriors`, with or without the root."""
    matrix, _ = largest_posteriors(data, posteriors, per_word=per_word, tags=tags)
    return float(matrix[:, : None if root else -1].sum())
