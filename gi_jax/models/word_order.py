"""Rules that the text itself suggests: its word order, and which of its tags are function words."""

import numpy as np

from gi_jax.corpus import tags as tagsets
from gi_jax.data.corpora import Corpus
from gi_jax.models.counting import bigram_counts
from gi_jax.models.priors import LEAF_PENALTY, Rule

_NAMES = sorted(tagsets.UNIVERSAL)
_VERBS = [_NAMES.index(tag) for tag in ("VERB", "AUX")]
_NOMINALS = [_NAMES.index(tag) for tag in ("NOUN", "PROPN", "PRON")]
_EDGE = [len(_NAMES)]
# A closed class has new words at under this fraction of the text's rate.
_CLOSED_CLASS_NOVELTY = 0.5


def _favour(tags: tuple[str, ...], leftness: float, weight: float) -> Rule:
    """Penalises the other side. `leftness` runs from 1, for dependents on the left, to -1."""
    return Rule("right" if leftness > 0 else "left", tags, -weight * abs(leftness))


def _leads(bigrams: np.ndarray, tag: str, boundaries: list[int], smoothing: float) -> float:
    """Log-odds that a tag leads its phrase, and so follows a boundary more than precedes one."""
    index = _NAMES.index(tag)
    extra = 2 + smoothing * bigrams[index].sum()
    return np.log(
        (bigrams[boundaries, index].sum() + extra) / (bigrams[index, boundaries].sum() + extra)
    )


def _verb_final_share(corpus: Corpus) -> float:
    """Of the sentences with a verb, the share in which no nominal follows the last one."""
    last_verb, last_nominal = (
        np.maximum.reduceat(
            np.where(np.isin(corpus.tags, ids), corpus.positions, -1), corpus.offsets[:-1]
        )
        for ids in (_VERBS, _NOMINALS)
    )
    return (last_verb > last_nominal).sum() / max(1, (last_verb >= 0).sum())


def order_rules(corpus: Corpus) -> list[Rule]:
    """Directions for universal tags, from which of them begin and end sentences and meet verbs."""
    text = corpus.map_tags(lambda tag: tagsets.universal(tag) if tag in _NAMES else "X", _NAMES)
    bigrams = bigram_counts(text)
    prepositional = np.tanh(3 * _leads(bigrams, "ADP", _VERBS + _EDGE, 0.01))
    # Verb-second languages reach a share of 0.6, and strictly verb-final ones pass 0.8.
    head_final = (1 - prepositional) / 2 * np.clip((_verb_final_share(text) - 0.45) / 0.35, 0, 1)
    noun, adjective = _NAMES.index("NOUN"), _NAMES.index("ADJ")
    adjectives_follow = bigrams[noun, adjective] > 1.5 * bigrams[adjective, noun]
    content = ("NOUN", "PROPN", "PRON", "ADV", "NUM", *([] if adjectives_follow else ["ADJ"]))
    return [
        _favour(("*", "ADP"), prepositional, 3),
        _favour(("*", "DET"), 1, 1),
        *(
            _favour(("*", tag), np.tanh(_leads(bigrams, tag, _EDGE, 0.003)), 1)
            for tag in ("DET", "SCONJ", "AUX", "PART")
        ),
        # With prepositions a noun's modifiers follow it, and with postpositions they precede it.
        *(_favour((head, "NOUN", "PROPN"), -prepositional, 1) for head in ("NOUN", "PROPN")),
        _favour(("VERB", "VERB"), 2 * head_final - 1, 0.5),
        _favour(("*", *content), head_final, 4),
        # Version 1 attaches a conjunction to the first conjunct, and version 2 to the next.
        _favour(("*", "CCONJ"), -1 if "CONJ" in corpus.tag_names else 1, 1),
    ]


def closed_class_rules(corpus: Corpus) -> list[Rule]:
    """For any tag set: a tag that seldom has a new word is a function word's, and so a leaf."""
    pairs = corpus.tags.astype(np.int64) * len(corpus.word_names) + corpus.words
    kinds, counts = np.unique(pairs, return_counts=True)
    once = np.bincount(kinds // len(corpus.word_names), counts == 1, len(corpus.tag_names))
    tokens = np.bincount(corpus.tags, minlength=len(once))
    closed = once + 1 < _CLOSED_CLASS_NOVELTY * tokens * once.sum() / tokens.sum()
    return [Rule("leaf", tuple(np.array(corpus.tag_names)[closed].tolist()), -LEAF_PENALTY)]
