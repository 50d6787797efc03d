"""What a linguist might have of a treebank, and how well a parse of it agrees with the rest."""

import collections
import random
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

import gi_jax
from gi_jax import Sentence
from gi_jax.corpus.sentence import DEPREL, FORM, HEAD, ID, UPOS

Treebank = Sequence[Sentence]
MEASURES = ("UPOS", "UAS", "LAS", "ECE")


class Scenario(NamedTuple):
    """Whether all words have tags, and the numbers of listed words and of annotated sentences."""

    tagged: bool
    listed: int
    trees: int

    @classmethod
    def named(cls, name: str) -> "Scenario":
        if not (found := re.fullmatch(r"tags|words|(list|trees|start)(\d+)", name)):
            raise gi_jax.InputError(f"{name!r} is not tags, words, listN, treesN or startN.")
        kind, size = found[1] or name, int(found[2] or 0)
        return cls(kind in ("tags", "trees"), size * (kind == "list"), size * (kind != "list"))


def word_tags(gold: Treebank) -> dict[str, list[str]]:
    """Each word in lower case, commonest first, with the tags that it has a fifth of the time."""
    counts: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for row in (row for sentence in gold for row in sentence.rows if row[UPOS] != "PUNCT"):
        counts[row[FORM].lower()][row[UPOS]] += 1
    return {
        word: [
            tag for tag, n in own.most_common() if n >= min(0.2 * own.total(), max(own.values()))
        ]
        for word, own in sorted(counts.items(), key=lambda pair: (-pair[1].total(), pair[0]))
    }


def at_random(gold: Treebank) -> list[int]:
    """The sentences that may be annotated are the even ones. The odd ones are then scored."""
    even = list(range(0, len(gold), 2))
    random.Random(1).shuffle(even)
    return even


def hidden(gold: Treebank, tagged: bool, annotated: Collection[int] = ()) -> list[Sentence]:
    def shown(row: Sequence[str], whole: bool) -> list[str]:
        kept = (ID, FORM, UPOS, HEAD, DEPREL) if whole else (ID, FORM, UPOS)[: 2 + tagged]
        return [cell if column in kept else "_" for column, cell in enumerate(row)]

    return [
        Sentence([shown(row, index in annotated) for row in sentence.rows])
        for index, sentence in enumerate(gold)
    ]


def scores(gold: Treebank, parsed: Treebank) -> list[float]:
    """ECE is the expected calibration error of the heads' posteriors, in ten bins."""
    found = gi_jax.evaluate(gold, parsed, punctuation=True)
    pairs = list(zip(gold, parsed, strict=True))
    tags = [a == b for g, p in pairs for a, b in zip(g.tags, p.tags, strict=True) if a != "PUNCT"]
    right = np.concatenate([np.array(g.heads) == p.heads for g, p in pairs])
    sure = np.concatenate([np.array(sentence.posteriors, float) for sentence in parsed])
    bins = np.nan_to_num(10 * sure).clip(max=9).astype(int)
    error = np.abs(np.bincount(bins, sure - right)).sum() / len(sure)
    return [100 * np.mean(tags), found["directed"], found.get("labelled", np.nan), 100 * error]
