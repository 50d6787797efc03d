"""Makes new languages from a treebank, after Wang and Eisner (2016), for the guide to learn."""

import dataclasses
import itertools

import numpy as np
from jaxtyping import Int

from gi_jax.corpus.universal import RELATIONS, TAGS
from gi_jax.data.corpora import Corpus

Origins = Int[np.ndarray, " tokens"]
# Relations that move together, and the chance that they precede their head in a head-final and in
# a head-initial language.
_GROUPS = {
    "nsubj csubj": (1.0, 0.65),
    "obj iobj": (1.0, 0.1),
    "obl": (0.9, 0.05),
    "xcomp ccomp": (0.8, 0.0),
    "advcl": (0.9, 0.2),
    "advmod": (1.0, 0.5),
    "case": (0.1, 0.9),
    "mark": (0.3, 1.0),
    "aux cop": (0.1, 0.9),
    "nmod": (0.8, 0.15),
    "acl": (0.6, 0.05),
    "amod": (0.7, 0.3),
    "det": (0.8, 0.55),
    "nummod": (0.8, 0.7),
    "compound": (0.9, 0.3),
}
_PUNCT, _CC = RELATIONS.index("punct"), RELATIONS.index("cc")


def _head_tokens(corpus: Corpus) -> Origins:
    """Each token's head as a token. The root is its own."""
    own = np.arange(len(corpus.heads))
    return np.where(corpus.heads > 0, own - corpus.positions + corpus.heads - 1, own)


def _rearranged(corpus: Corpus, origins: Origins) -> tuple[Corpus, Origins]:
    """The corpus with these tokens, in this order. Every head must be among them."""
    sentences = np.repeat(np.arange(len(corpus)), corpus.lengths)[origins]
    offsets = np.searchsorted(sentences, np.arange(len(corpus) + 1))
    places = np.zeros(len(corpus.heads), np.int32)
    places[origins] = np.arange(len(origins)) - offsets[sentences] + 1
    heads = np.where(corpus.heads > 0, places[_head_tokens(corpus)], 0)[origins]
    columns = {name: getattr(corpus, name)[origins] for name in ("tags", "words", "relations")}
    return dataclasses.replace(corpus, heads=heads, offsets=offsets, **columns), origins


def _leaves(corpus: Corpus, relations: list[str]) -> np.ndarray:
    childless = np.bincount(_head_tokens(corpus), minlength=len(corpus.heads)) == 0
    return childless & np.isin(corpus.relations, [RELATIONS.index(name) for name in relations])


def reordered(corpus: Corpus, random: np.random.Generator) -> tuple[Corpus, Origins]:
    """Moves some groups of relations to one side of their heads, wholly or mostly."""
    heads, own = _head_tokens(corpus), np.arange(len(corpus.heads))
    left, style, share = own < heads, random.integers(2), random.choice([0.3, 0.6, 0.9])
    for names, chances in _GROUPS.items():
        if random.random() < share:
            members = np.isin(corpus.relations, [RELATIONS.index(name) for name in names.split()])
            moved = members & (random.random(len(own)) < random.choice([1, 1, 0.9, 0.6]))
            left[moved] = random.random() < chances[style]
    # A mark or conjunction at the edge of its phrase stays there.
    first, last = own.copy(), own.copy()
    inner = ~np.isin(corpus.relations, [_PUNCT, _CC])
    np.minimum.at(first, heads[inner], own[inner])
    np.maximum.at(last, heads[inner], own[inner])
    outer = (own < first[heads]) | (own > last[heads])
    places = np.where(left, -1, 1) * (abs(own - heads) + 1000 * outer)
    phrases: list[list[int]] = [[] for _ in own]
    members, owners = np.r_[own[heads != own], own], np.r_[heads[heads != own], own]
    order = np.argsort(np.r_[places[heads != own], 0 * own], kind="stable")
    for member, owner in zip(members[order].tolist(), owners[order].tolist(), strict=True):
        phrases[owner].append(~member if member == owner else member)
    origins, pending = [], own[heads == own].tolist()[::-1]
    while pending:
        token = pending.pop()
        if token < 0:
            origins.append(~token)
        else:
            pending += reversed(phrases[token])
    return _rearranged(corpus, np.array(origins))


def without(corpus: Corpus, relation: str) -> tuple[Corpus, Origins]:
    return _rearranged(corpus, np.flatnonzero(~_leaves(corpus, [relation])))


def agglutinated(corpus: Corpus, random: np.random.Generator) -> tuple[Corpus, Origins]:
    """Turns some kinds of function word into suffixes of their heads."""
    kinds = [name for name in ("case", "case", "aux", "mark", "cop") if random.random() < 0.55]
    bound = _leaves(corpus, kinds)
    words = [corpus.word_names[word] for word in corpus.words]
    for token, head in zip(np.flatnonzero(bound), _head_tokens(corpus)[bound], strict=True):
        words[head] += words[token].lower()[-3:]
    return _rearranged(respelled(corpus, words), np.flatnonzero(~bound))


def respelled(corpus: Corpus, words: list[str]) -> Corpus:
    index = dict(zip(dict.fromkeys(words), itertools.count()))
    ids = np.array([index[word] for word in words], np.int32)
    return dataclasses.replace(corpus, word_names=tuple(index), words=ids)


def retagged(corpus: Corpus, random: np.random.Generator) -> Corpus:
    """Merges two tags, as treebanks do that draw their lines elsewhere."""
    merges = ["DET PRON", "AUX VERB", "PROPN NOUN", "PART ADV", "AUX PART", "DET ADJ", "SCONJ ADP"]
    old, new = map(TAGS.index, str(random.choice(merges)).split())
    merged = (random.random(len(corpus.word_names)) < 0.7)[corpus.words] & (corpus.tags == old)
    return dataclasses.replace(corpus, tags=np.where(merged, new, corpus.tags).astype(np.int32))


def varied(corpus: Corpus, random: np.random.Generator, share: float) -> tuple[Corpus, Origins]:
    """The corpus, or with probability `share` a new language. Also where each token came from."""
    changes = []
    if random.random() < share:
        changes.append(lambda text: reordered(text, random))
        changes += [lambda text: agglutinated(text, random)] * (random.random() < 0.4)
        changes += [lambda text: without(text, "det")] * (random.random() < 0.25)
    changes += [lambda text: without(text, "punct")] * (random.random() < 0.1)
    origins = np.arange(len(corpus.tags))
    for change in changes:
        corpus, kept = change(corpus)
        origins = origins[kept]
    if random.random() < 0.15:
        corpus = dataclasses.replace(corpus, word_names=tuple(map(str.lower, corpus.word_names)))
    return corpus, origins
