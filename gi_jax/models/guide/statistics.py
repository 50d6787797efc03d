"""Statistics through which the guide reads a language, after Wang and Eisner (2018).

Each is counted over the text itself, with the token left out, or a rare word would only see its own
context again. Saved weights depend on these features, so they are part of the file format.
"""

import functools

import numpy as np
from jaxtyping import Float, Int
from scipy import sparse

from gi_jax.corpus.universal import TAGS
from gi_jax.data.corpora import Corpus
from gi_jax.models.guide.spelling import CAPITAL, Spellings

Tags = Float[np.ndarray, "tokens 17"]
Features = Float[np.ndarray, "tokens features"]
Keys = Int[np.ndarray, " tokens"]
PUNCT, VERB = TAGS.index("PUNCT"), TAGS.index("VERB")


def sums(keys: Keys, values: Features, size: int = 0) -> Float[np.ndarray, "keys features"]:
    """The sum of the rows that have each key."""
    shape = size or int(keys.max()) + 1, len(keys)
    ones = np.ones(len(keys), np.float32)
    return sparse.csc_array((ones, keys, np.arange(len(keys) + 1)), shape) @ values


def _shares(counts: Features, totals: Float[np.ndarray, "tokens 1"]) -> Features:
    """Shares that shrink to zero with little evidence, and the amount of evidence."""
    totals = np.maximum(totals, 0)
    return np.hstack([np.sqrt(np.maximum(counts, 0) / (totals + 1)), np.log1p(totals) / 4])


def _tags_of_others(keys: Keys, tags: Tags) -> Features:
    others = sums(keys, tags)[keys] - tags
    return _shares(others, others.sum(1, keepdims=True))


def _mean_of_others(keys: Keys, values: Features) -> Features:
    others = (np.bincount(keys)[keys, None] - 1).astype(np.float32)
    return _shares(sums(keys, values)[keys] - values, others)


def _joined(first: Keys, second: Keys) -> Keys:
    return np.unique(first.astype(np.int64) * (second.max() + 1) + second, return_inverse=True)[1]


def _association(pairs: Float[np.ndarray, "a b"]) -> Float[np.ndarray, "a b"]:
    """Smoothed pointwise mutual information."""
    expected = pairs.sum(1, keepdims=True) * pairs.sum(0) / (pairs.sum() + 1)
    return np.log((pairs + 1) / (expected + 1)) / 2


class Text:
    """A corpus with its punctuation, and all that can be counted before any word has a tag."""

    def __init__(self, corpus: Corpus) -> None:
        self.corpus, self.spellings = corpus, Spellings.of(corpus.word_names)
        self.types = self.spellings.types[corpus.words]
        self.before = corpus.positions
        self.after = np.repeat(corpus.lengths, corpus.lengths) - 1 - self.before

    def neighbour(self, values: np.ndarray, step: int, fill: float = 0) -> np.ndarray:
        """The value `step` words on, within the sentence."""
        moved = np.roll(values, -step, 0)
        moved[(self.after if step > 0 else self.before) < abs(step)] = fill
        return moved

    def tags_beside(self, tags: Tags, step: int) -> Float[np.ndarray, "tokens 18"]:
        """The neighbour's tags, or the edge of the sentence."""
        edge = (self.after if step > 0 else self.before) < abs(step)
        return np.hstack([self.neighbour(tags, step), edge[:, None]])

    def types_beside(self, step: int) -> Keys:
        return self.neighbour(self.types + 1, step)

    def affixes(self, suffixes: int, prefixes: int) -> list[Keys]:
        own = self.spellings
        return [*own.suffixes[self.types, :suffixes].T, *own.prefixes[self.types, :prefixes].T]

    @functools.cached_property
    def surface(self) -> Features:
        """Shape, frequency, case inside sentences, and how tightly each neighbour is bound."""
        size, types = len(self.types), self.types
        shapes, counts = self.spellings.shapes[self.corpus.words], np.bincount(types)[types]
        capital, inside = shapes[:, CAPITAL], self.before > 0
        columns = [np.log(counts) / 4, np.log1p(1000 * (counts - 1) / size) / 3]
        columns += [~inside, self.after == 0, np.full(size, np.log(size) / 5 - 1.5)]
        columns += [np.bincount(types, capital * inside)[types] / counts]
        columns += [np.bincount(types, 1 - capital)[types] / counts]
        columns += [np.full(size, np.sqrt(mean)) for mean in ((capital * inside).mean(),)]
        columns += [np.full(size, (counts == 1).mean())]
        for step in (-1, 1):
            beside = self.types_beside(step)
            pairs = _joined(types, beside)
            together = np.bincount(pairs)[pairs]
            expected = (counts - 1.0) * (np.bincount(beside)[beside] - 1) / size
            columns += [np.log((together - 0.5) / (expected + 0.5)) / 3]
            columns += [(together - 1) / counts, np.bincount(types, 1 / together)[types] / counts]
        for affix in self.affixes(3, 3):
            columns += [np.log1p(1000 * (np.bincount(affix)[affix] - counts) / size) / 4]
        return np.hstack([shapes, np.stack(columns, 1).astype(np.float32)])

    def _verbs_around(self, tags: Tags) -> Float[np.ndarray, "tokens 3"]:
        """Whether a verb precedes and follows within the clause, and the place in the sentence."""
        clauses = np.cumsum((self.before == 0) | (tags[:, PUNCT] > 0.5))
        verbs = tags[:, VERB].astype(float)
        within = np.bincount(clauses, verbs)
        earlier = np.cumsum(verbs) - verbs - (np.cumsum(within) - within)[clauses]
        later = within[clauses] - earlier - verbs
        place = self.before / np.maximum(self.before + self.after, 1)
        return np.stack([earlier.clip(0, 1), later.clip(0, 1), place], 1).astype(np.float32)

    def parser_features(self, tags: Tags) -> Features:
        best, parts = tags.argmax(1), [tags, self.surface, _tags_of_others(self.types, tags)]
        beside = {step: self.tags_beside(tags, step) for step in (-2, -1, 1, 2)}
        for step, others in beside.items():
            fit = tags @ _association(tags.T @ others)
            parts += [(fit * others).sum(1, keepdims=True), *[fit] * (abs(step) == 1)]
        contexts = np.hstack([beside[-1], beside[1], self._verbs_around(tags)])
        last, last_two, _, first_two = self.affixes(2, 2)
        for keys in (self.types, last, last_two, first_two):
            parts.append(_mean_of_others(keys * len(TAGS) + best, contexts))
        return np.hstack(parts)

    def word_order(self, tags: Tags) -> Float[np.ndarray, " features"]:
        """For each pair of tags, how lopsided their order is: side by side, and a little apart."""
        own = np.pad(tags, [(0, 0), (0, 1)])
        near = own.T @ self.tags_beside(tags, 1)
        near[-1, :-1] = tags[self.before == 0].sum(0)
        apart = tags.T @ sum(self.neighbour(tags, step) for step in (2, 3, 4))
        lopsided = [
            ((pairs - pairs.T) / (pairs + pairs.T + 5 + len(tags) / 1000))[
                np.triu_indices(len(pairs), 1)
            ]
            for pairs in (near, apart)
        ]
        return np.concatenate([*lopsided, 2 * np.sqrt(tags.sum(0) / (len(tags) + 50))])

    def _affix_evidence(self, by_type: Float[np.ndarray, "types 17"], first: int) -> Features:
        """The tags of the other types that share each affix."""
        affixes = [*self.spellings.suffixes.T, *self.spellings.prefixes.T[first:]]
        return np.hstack([_tags_of_others(affix, by_type) for affix in affixes])[self.types]

    def known_features(
        self, given: Tags, listed: Float[np.ndarray, "types 17"]
    ) -> tuple[Features, Tags]:
        """What the text's own tags and the word list say, and a first guess from them alone."""
        seen = sums(self.types, given, len(listed))
        known = listed + seen
        known /= np.maximum(known.sum(1, keepdims=True), 1e-6)
        start = known[self.types]
        start[self.spellings.is_mark[self.corpus.words] & ~start.any(1), PUNCT] = 1
        start = np.where(given.any(1, keepdims=True), given, start)
        inventory = np.log1p(known.sum(0)) / 4
        overall = np.array([*inventory, known[self.types].sum(1).mean()], np.float32)
        parts = [given, listed[self.types], _tags_of_others(self.types, given), self.surface]
        parts += [self._affix_evidence(known, 1), np.tile(overall, (len(given), 1))]
        return np.hstack(parts), start

    def guessed_features(self, tags: Tags, done: int) -> Features:
        """What the tags so far say of each word, after `done` passes of the tagger."""
        size = len(self.spellings.suffixes)
        counts = np.bincount(self.types, minlength=size).astype(np.float32)[:, None]
        by_type = sums(self.types, tags, size) / np.maximum(counts, 1)
        left, right = self.tags_beside(tags, -1), self.tags_beside(tags, 1)
        fits = [side @ _association(side.T @ tags) for side in (left, right)]
        peers = []
        for step in (-1, 1):  # Other types beside the same word, each counted once.
            beside = self.types_beside(step)
            pairs = _joined(self.types, beside)
            shared = tags / np.bincount(pairs)[pairs, None].astype(np.float32)
            others = sums(beside, shared)[beside] - sums(pairs, shared)[pairs]
            peers.append(_shares(others, others.sum(1, keepdims=True)))
        local, contexts = np.hstack([*peers, *fits]), np.hstack([left, right])
        parts = [local, (sums(self.types, local, size) / (counts + 1))[self.types]]
        parts += [_tags_of_others(self.types, tags), self._affix_evidence(by_type, 2)]
        parts += [_mean_of_others(keys, contexts) for keys in (self.types, self.affixes(2, 0)[1])]
        return np.hstack([*parts, np.full((len(tags), 1), min(done, 2) / 2, np.float32)])
