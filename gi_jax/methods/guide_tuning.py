"""Teaches the guide's networks the user's own tags and trees."""

import collections
import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax
import numpy as np
import optax

from gi_jax import data, learners
from gi_jax.data import packing, sharding
from gi_jax.data.corpora import Corpus
from gi_jax.models.guide import reading
from gi_jax.models.guide.networks import ParserNetwork, Rows, Supervised, TaggerNetwork, Weights
from gi_jax.models.guide.spelling import lexical_keys
from gi_jax.parsers.guide import GuideScorer, mark_of
from gi_jax.parsers.guide_tagger import UNTAGGED, GuideTagger, Member, Read

ROWS, UPDATES = 8, 10  # In a batch, and in an iteration.
RATE, LEXICON_RATE, LEXICON_DROPOUT, TAGGER_RATE = 7e-4, 7e-3, 0.3, 7e-4
# Tuned networks are surer than they are right, so their temperature rises by up to this factor.
_DROPOUT, _WARMING = 0.35, 2.0
_FOLDS, _FOLD_WORDS, _MOST_KEYS, _MOST_HELPER_ROWS = 4, 12_000, 4095, 400


class Schedule(NamedTuple):
    """With no `iterations`, they grow with the root of the amount of annotation."""

    iterations: int | None
    seed: int
    devices: int | None
    observers: Sequence[learners.Observer]


@functools.cache  # One optimiser for each rate, so that a second run reuses the compiled step.
def _optimiser(rate: float, lexicon_rate: float) -> optax.GradientTransformation:
    def in_lexicon(weights: Weights) -> Weights:
        return jax.tree.map_with_path(lambda path, _: path[-1].key == "lexicon", weights)

    faster = optax.masked(optax.scale(lexicon_rate / rate), in_lexicon)
    return optax.chain(optax.adam(optax.linear_schedule(rate / 5, rate, 5)), faster)


def _lessons(inputs: reading.Inputs, answers: Corpus, asked: np.ndarray) -> Rows:
    """The sentences that have an answer. One that is wider than a row is cut into pieces."""
    corpus, heads, width = answers, answers.heads, packing.WIDTH
    pieces = corpus.positions // width
    heads = np.where(
        heads > 0, np.where((heads - 1) // width == pieces, heads - pieces * width, -1), heads
    )
    offsets = np.append(np.flatnonzero(corpus.positions % width == 0), len(heads))
    corpus = dataclasses.replace(corpus, heads=heads, offsets=offsets)
    chosen = np.flatnonzero(np.logical_or.reduceat(asked, offsets[:-1]))
    return inputs.lessons(packing.pack(offsets, chosen), corpus, asked)


def _joined(parts: Sequence[Rows]) -> Rows:
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)


def _tuned(
    name: str,
    learner: learners.Gradient,
    member: Member,
    sources: Sequence[tuple[Rows, float]],
    iterations: int,
    schedule: Schedule,
) -> Member:
    """Each source of rows has its share of every batch."""
    rows = reading.for_weights(member.weights, _joined([own for own, _ in sources]))
    chances = np.concatenate(
        [np.full(len(own.tags), share / len(own.tags)) for own, share in sources]
    )
    mesh = sharding.make_mesh(schedule.devices)
    spare = [(0, 0), (0, -ROWS % mesh.size if mesh else 0)]

    def batches(stage: learners.Stage) -> data.Batches:
        random = np.random.default_rng([schedule.seed, len(stage.objectives)])
        chosen = np.pad(
            random.choice(len(chances), (UPDATES, ROWS), p=chances / chances.sum()), spare
        )
        seeds = np.pad(random.integers(2**32, size=(UPDATES, ROWS)).astype(np.uint32), spare)
        drawn = jax.tree.map(lambda leaf: leaf[chosen], rows).replace(seeds=seeds)
        drawn.weights[:, ROWS:] = 0
        if drawn.entries is not None:
            own = drawn.entries[:, :ROWS]
            own[random.random(own.shape) < LEXICON_DROPOUT] = -1
        return data.Batches.of([drawn], mesh)

    with data.precision("float32"):
        state, count = learner.init(member.weights), schedule.iterations
        count = iterations if count is None else count
        stage = learners.fit(
            learner, state, batches, count, name=name, observers=schedule.observers
        )
    # Part of the way back toward the start undoes overfitting (Wortsman et al. 2022).
    kept = float(np.clip(0.5 + 0.1 * np.log(sources[0][0].weights.sum() / 150), 0.5, 0.9))

    def blended(start: np.ndarray, tuned: np.ndarray) -> np.ndarray:
        return (start + kept * (tuned - start)).astype(np.float16).astype(np.float32)

    tuned = jax.device_get(stage.state.weights)
    return member._replace(weights=jax.tree.map(blended, member.weights, tuned))


def _with_lexicon(scorer: GuideScorer, text: Corpus, asked: np.ndarray) -> GuideScorer:
    """Adds rows of zeros for the words and affixes that the trees have more than once."""
    if scorer.keys:
        return scorer
    counts = collections.Counter(
        k for w in text.words[asked] for k in lexical_keys(text.word_names[w])
    )
    keys = [key for key, count in counts.most_common(_MOST_KEYS) if count > 1]
    size = 1023 if len(keys) <= 1023 else _MOST_KEYS  # Few sizes, so that few are compiled.
    keys += map(str, range(size - len(keys)))
    lexicon = {"lexicon": np.zeros((size + 1, 2 * ParserNetwork.width), np.float32)}
    members = [
        Member(share, own | {"reader": own["reader"] | lexicon}) for share, own in scorer.members
    ]
    return dataclasses.replace(scorer, members=members, keys=keys)


def _with_likely_heads(scorer: GuideScorer, read: Read) -> Corpus:
    """A label that has no head is learned for the head that the guide finds likeliest."""
    corpus = read.corpus
    if not (headless := (corpus.relations >= 0) & (corpus.heads < 0)).any():
        return corpus
    arcs = scorer.run(read)[0]
    rows = np.concatenate([arcs[index].argmax(0) for index in range(len(corpus))])
    likely = np.where(rows == corpus.positions, 0, rows + 1)
    return dataclasses.replace(corpus, heads=np.where(headless, likely, corpus.heads))


def tune_parser(
    scorer: GuideScorer, text: Read, helpers: Sequence[Read], schedule: Schedule
) -> GuideScorer:
    """Learns the known heads and labels of a text, and of any helpers."""
    answers = _with_likely_heads(scorer, text)
    asked, sources = answers.heads >= 0, []
    if not (asked.any() or helpers):
        return scorer
    is_new, scorer = not scorer.keys, _with_lexicon(scorer, answers, asked)
    if asked.any():
        sources.append((_lessons(scorer.inputs(text), answers, asked), 1.0))
    for read in helpers:
        inputs = scorer.inputs(read)
        if (vectors := text.vectors) is not None:
            inputs = inputs._replace(
                vectors=np.zeros((len(read.corpus.words), vectors.shape[1]), np.float16)
            )
        rows = _lessons(inputs, read.corpus, read.corpus.heads >= 0)
        sources.append(
            (jax.tree.map(lambda leaf: leaf[:_MOST_HELPER_ROWS], rows), 0.3 / len(helpers))
        )
    rate = RATE if asked.any() else RATE / 5
    learner = learners.Gradient(
        Supervised(ParserNetwork(dropout=_DROPOUT)), _optimiser(rate, LEXICON_RATE)
    )
    iterations = int(np.clip(0.42 * np.sqrt(asked.sum()), 2 + 3 * bool(helpers), 60))
    members = [
        _tuned("parser", learner, own, sources, iterations, schedule) for own in scorer.members
    ]
    if is_new and asked.any():
        warming = _WARMING ** min(1, (schedule.iterations or iterations) / 5)
        scorer = dataclasses.replace(scorer, temperature=scorer.temperature * warming)
    pairs = zip(answers.split(answers.words), answers.split(text.corpus.heads), strict=True)
    whole = {
        mark_of(answers.word_names[w] for w in words) for words, heads in pairs if heads.min() >= 0
    }
    return dataclasses.replace(scorer, members=members, learned=sorted({*scorer.learned, *whole}))


def hidden_folds(text: Corpus) -> Iterator[Corpus]:
    """The text with each share of its tagged sentences in turn made untagged."""
    tagged = np.logical_or.reduceat(text.tags != UNTAGGED, text.offsets[:-1])
    folds = np.repeat(np.cumsum(tagged) % _FOLDS, text.lengths)
    for fold in range(_FOLDS):
        yield text.with_tags(text.tag_names, np.where(folds == fold, UNTAGGED, text.tags))


def tune_tagger(
    tagger: GuideTagger, text: Corpus, vectors: reading.Vectors, schedule: Schedule
) -> GuideTagger:
    """Learns to find given tags with their sentences hidden, as an untagged sentence will be."""
    tagged = np.logical_or.reduceat(text.tags != UNTAGGED, text.offsets[:-1])
    order = np.argsort(~tagged, kind="stable")
    chosen = np.zeros(len(text), bool)
    chosen[order] = np.cumsum(text.lengths[order]) - text.lengths[order] < _FOLD_WORDS
    vectors = None if vectors is None else vectors[np.repeat(chosen, text.lengths)]
    text, members = text.select(chosen).compact(), []
    learner = learners.Gradient(Supervised(TaggerNetwork()), _optimiser(TAGGER_RATE, TAGGER_RATE))
    for member in tagger.members:
        parts = []
        for hidden in hidden_folds(text):
            whole, settled, known = tagger.prepare(hidden)
            for inputs, _ in reading.tagger_passes(member.weights, whole, known, vectors, settled):
                parts.append(_lessons(inputs, text, hidden.tags != text.tags))
        iterations = int(np.clip(0.25 * np.sqrt((text.tags != UNTAGGED).sum()), 2, 30))
        members.append(
            _tuned("tagger", learner, member, [(_joined(parts), 1)], iterations, schedule)
        )
    return dataclasses.replace(tagger, members=members)
