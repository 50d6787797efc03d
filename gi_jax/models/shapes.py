"""What a word's frequency, length and case say about its tag, in any language.

Function words are short and frequent, names are capitalised, and numbers have digits.
"""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float, Int

from gi_jax.data.corpora import Corpus, ids_in

# Saved helper models hold counts by these classes, so they cannot change within a format version.
_FREQUENCIES = (3e-4, 1e-3, 3e-3, 1e-2)
_LENGTHS = (3, 4, 6, 9)
_FORMS = 3  # Plain, capitalised inside a sentence, with a digit.
_GRID = (len(_FREQUENCIES) + 1, len(_LENGTHS) + 1, _FORMS)
CLASSES = int(np.prod(_GRID))


def word_classes(corpus: Corpus) -> Int[np.ndarray, " words"]:
    words = corpus.word_names
    lower = [word.lower() for word in words]
    folded = ids_in(lower, sorted(set(lower)))
    counts = np.bincount(folded[corpus.words], minlength=len(words))[folded]
    inside = np.bincount(corpus.words, corpus.positions > 0, len(words))
    named = np.array([word[0].isupper() for word in words]) & (2 * inside > counts)
    digits = [any(character.isdigit() for character in word) for word in words]
    frequency = np.digitize((counts - 1) / len(corpus.words), _FREQUENCIES)
    length = np.digitize([len(word) for word in words], _LENGTHS)
    return np.ravel_multi_index((frequency, length, np.where(digits, 2, named)), _GRID)


def shape_counts(corpus: Corpus) -> Float[np.ndarray, "classes tags"]:
    counts = np.zeros((CLASSES, len(corpus.tag_names)))
    np.add.at(counts, (word_classes(corpus)[corpus.words], corpus.tags), 1)
    return counts


def guess_tags(
    corpus: Corpus, helpers: Sequence[Float[np.ndarray, "classes tags"]]
) -> Float[np.ndarray, "words tags"]:
    """log P(tag | class) for each word, with every helper weighing the same."""
    shares = sum(counts / max(counts.sum(), 1) for counts in helpers) / len(helpers) + 2e-5
    return np.log(shares / np.sum(shares, 1, keepdims=True))[word_classes(corpus)]
