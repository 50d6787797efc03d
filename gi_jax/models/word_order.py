"""Rules that the text itself suggests: its word order, and which of its tags are function words."""

import numpy as np

from gi_jax.corpus import tags as tagsets
from gi_jax.corpus.corpus import Corpus
from gi_jax.models.counting import bigram_counts
from gi_jax.models.priors import LEAF_PENALTY, Rule

_CONTENT = ("NOUN", "PROPN", "PRON", "ADJ", "ADV", "NUM")
# Phrases of these tags hang from their first word where there are prepositions, else their last.
_PHRASES = {("NOUN", "NOUN", "PROPN"): 1.0, ("PROPN", "NOUN", "PROPN"): 1.0, ("VERB", "VERB"): 0.5}
_CLOSED_CLASS_NOVELTY = 0.5


def _against(tags: tuple[str, ...], leftness: float, weight: float) -> Rule:
    """Penalises the other side. `leftness` runs from 1, for dependents on the left, to -1."""
    return Rule("right" if leftness > 0 else "left", tags, -weight * abs(leftness))


def order_rules(corpus: Corpus) -> list[Rule]:
    """Directions for universal tags, from which of them begin and end sentences and meet verbs."""
    names = sorted(tagsets.UNIVERSAL)
    counts = bigram_counts(
        corpus.map_tags(lambda tag: tagsets.universal(tag) if tag in names else "X", names)
    )
    verbs, edge = [names.index("VERB"), names.index("AUX")], [len(names)]

    def precedes_its_head(tag: str, boundaries: list[int], smoothing: float) -> float:
        """Log-odds: a word that leads its phrase follows a boundary more than it precedes one."""
        index = names.index(tag)
        extra = 2 + smoothing * counts[index].sum()
        return np.log(
            (counts[boundaries, index].sum() + extra) / (counts[index, boundaries].sum() + extra)
        )

    prepositional = np.tanh(3 * precedes_its_head("ADP", verbs + edge, 0.01))
    verbs_at_end = (counts[verbs, -1].sum() + 1) / len(corpus)
    finality = np.log(verbs_at_end * len(corpus.tags) / (counts[verbs].sum() + 1))
    head_final = (1 - prepositional) / 2 / (1 + np.exp(-8 * (finality - 0.5)))
    rules = [_against(("*", "ADP"), prepositional, 3), _against(("*", "DET"), 1, 1)]
    rules += [
        _against(("*", tag), np.tanh(precedes_its_head(tag, edge, 0.003)), 1)
        for tag in ("DET", "SCONJ", "AUX", "PART")
    ]
    rules += [_against(tags, -prepositional, weight) for tags, weight in _PHRASES.items()]
    # Version 1 attaches a conjunction to the conjunct before it, and version 2 to the one after.
    rules.append(_against(("*", "CCONJ"), -1 if "CONJ" in corpus.tag_names else 1, 1))
    return [*rules, _against(("*", *_CONTENT), head_final, 4)]


def closed_class_rules(corpus: Corpus) -> list[Rule]:
    """For any tag set: a tag that seldom has a new word is a function word's, and so a leaf."""
    pairs = corpus.tags.astype(np.int64) * len(corpus.word_names) + corpus.words
    kinds, counts = np.unique(pairs, return_counts=True)
    once = np.bincount(kinds // len(corpus.word_names), counts == 1, len(corpus.tag_names))
    tokens = np.bincount(corpus.tags, minlength=len(once))
    closed = once + 1 < _CLOSED_CLASS_NOVELTY * tokens * once.sum() / tokens.sum()
    return [Rule("leaf", tuple(np.array(corpus.tag_names)[closed].tolist()), -LEAF_PENALTY)]
