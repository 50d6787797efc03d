"""Draws the texts that teach the guide: a helper language, as a linguist might bring it."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import guide_synthetic as synthetic
import jax
import numpy as np

from gi_jax.corpus.universal import TAGS
from gi_jax.data import packing
from gi_jax.data.corpora import Corpus
from gi_jax.models.guide import reading
from gi_jax.models.guide.networks import Rows, Weights
from gi_jax.models.guide.statistics import PUNCT, Tags, Text, sums

Random = np.random.Generator
# A language with fewer words is drawn less often, or the network would learn it by heart.
_ENOUGH_WORDS = 20_000
_LONGEST_TEXT = 16_000
# An encoder has many more dimensions than there are statistics, and would drown them at first.
VECTOR_SHRINKAGE = 3.0


class Sample(NamedTuple):
    """A text, with its tags as a tagger guessed them and its encoder's vectors, if it has those."""

    corpus: Corpus
    guessed: Tags | None = None
    vectors: reading.Vectors = None

    def at(self, corpus: Corpus, tokens: np.ndarray) -> "Sample":
        return Sample(corpus, *(None if own is None else own[tokens] for own in self[1:]))

    def excerpt(self, words: int, random: Random) -> "Sample":
        """A run of sentences from a random place, which wraps round at the end."""
        shift = random.integers(len(self.corpus))
        lengths = np.roll(self.corpus.lengths, -shift)
        chosen = np.roll(np.cumsum(lengths) - lengths < words, shift)
        return self.at(self.corpus.select(chosen).compact(), np.repeat(chosen, self.corpus.lengths))

    def varied(self, random: Random, share: float) -> "Sample":
        return self.at(*synthetic.varied(self.corpus, random, share))


def _log_uniform(random: Random, low: float, high: float) -> int:
    return int(np.exp(random.uniform(np.log(low), np.log(high))))


def _draw(languages: Sequence[Sequence[Sample]], random: Random) -> Sample:
    sizes = np.array([max(len(own.corpus.tags) for own in samples) for samples in languages])
    chances = np.minimum(sizes / min(_ENOUGH_WORDS, sizes.max()), 1) ** 0.4
    samples = languages[random.choice(len(sizes), p=chances / chances.sum())]
    return samples[int(random.integers(len(samples)))]


def _text_size(random: Random) -> int:
    small = random.random() < 0.25
    return _log_uniform(random, *((15, 2500) if small else (2500, _LONGEST_TEXT)))


def word_list(text: Text, size: int, random: Random | None = None) -> np.ndarray:
    """The commonest types with their usual tags. With `random`, some lists are less tidy."""
    counts = sums(text.types, reading.one_hot(text.corpus.tags), len(text.spellings.suffixes))
    counts[:, PUNCT] = 0
    totals, most = counts.sum(1), counts.max(1, keepdims=True)
    rank, share = totals.copy(), 0.2
    if random is not None:
        rank *= np.exp(random.normal(size=len(rank)) * random.choice([0.01, 0.01, 0.01, 0.7, 3]))
        share = random.choice([0.2, 0.2, 0.2, 1])
    listed = (counts >= np.minimum(share * totals[:, None], most)) & (counts > 0)
    listed[np.argsort(-rank, kind="stable")[size:]] = False
    return listed.astype(np.float32)


def knowledge(text: Text, random: Random, nothing: float) -> reading.Knowledge:
    """Some given tags and a word list. With probability `nothing`, both are empty."""
    corpus, kind = text.corpus, random.choice(4, p=[0.68, 0.18, 0.08, 0.06])
    known, size = np.zeros(len(corpus.tags), bool), 0
    if random.random() >= nothing:
        size = _log_uniform(random, 30, 800) * (kind in (0, 2))
        if kind in (1, 2):
            share = min(_log_uniform(random, 5, 150) / len(corpus), 0.5)
            known = np.repeat(random.random(len(corpus)) < share, corpus.lengths)
        elif kind == 3:
            known = (random.random(len(corpus.word_names)) < random.uniform(0.3, 0.9))[corpus.words]
    given = reading.one_hot(corpus.tags) * known[:, None]
    return reading.Knowledge(given, word_list(text, size, random))


def _lessons(
    inputs: reading.Inputs, corpus: Corpus, weights: np.ndarray, rows: int, random: Random
) -> Rows:
    fitting = random.permutation(np.flatnonzero(corpus.lengths <= packing.WIDTH))
    packed = packing.pack(corpus.offsets, fitting).select(slice(rows))
    found = inputs.lessons(packed, corpus, weights)
    return found.replace(seeds=random.integers(2**32, size=len(found.tags), dtype=np.uint32))


def tagger_lessons(
    languages: Sequence[Sequence[Sample]], weights: Weights, random: Random, config: Mapping
) -> Iterator[Rows]:
    """Rows from every pass of the tagger as it now is."""
    while True:
        sample = _draw(languages, random).excerpt(_text_size(random), random)
        sample = sample.varied(random, config["synthetic"])
        text = Text(sample.corpus)
        known = knowledge(text, random, config["nothing_known"])
        passes = reading.tagger_passes(weights, text, known, sample.vectors)
        for inputs, _ in passes:
            asked = known.given.sum(1) == 0
            yield _lessons(inputs, sample.corpus, asked, config["rows_of_a_text"], random)


def with_guessed_tags(sample: Sample, weights: Weights, random: Random, nothing: float) -> Sample:
    sample = sample.excerpt(_LONGEST_TEXT, random)
    text = Text(sample.corpus)
    tags = reading.guess_tags(weights, text, knowledge(text, random, nothing), sample.vectors)
    return sample._replace(guessed=tags)


def parser_lessons(
    languages: Sequence[Sequence[Sample]], random: Random, config: Mapping
) -> Iterator[Rows]:
    """Each language's first sample has all its text, and the rest have guessed tags."""
    while True:
        noisy = random.random() < config["guessed_tags"]
        sample = _draw([own[1:] if noisy else own[:1] for own in languages], random)
        sample = sample.excerpt(_text_size(random), random).varied(random, config["synthetic"])
        corpus, tags = sample.corpus, sample.guessed
        if tags is None:
            seen = synthetic.retagged(corpus, random) if random.random() < 0.15 else corpus
            slips = random.random(len(corpus.tags)) < random.choice([0, 0, 0.02])
            tags = reading.one_hot(np.where(slips, random.permutation(seen.tags), seen.tags))
            corpus = dataclasses.replace(corpus, tags=np.full_like(corpus.tags, len(TAGS)))
        inputs = reading.parser_inputs(Text(corpus), tags, sample.vectors)
        yield _lessons(inputs, corpus, np.ones(len(tags)), config["rows_of_a_text"], random)


def batches(lessons: Iterator[Rows], count: int, size: int, random: Random) -> Rows:
    """`count` batches of `size` rows, shuffled together."""
    drawn, rows = [], 0
    while rows < count * size:
        drawn.append(next(lessons))
        rows += len(drawn[-1].tags)
    order = random.permutation(rows)[: count * size].reshape(count, size)
    return jax.tree.map(lambda *parts: np.concatenate(parts)[order], *drawn)
