"""What the guide keeps of the user's text, and what it tells the user about that text."""

import dataclasses
import logging
from collections.abc import Sequence

import numpy as np

from gi_jax import models, parsers
from gi_jax.corpus import tags as tagsets
from gi_jax.corpus.categories import universal_tag
from gi_jax.data.corpora import Corpus, concatenate, ids_in
from gi_jax.models.guide.spelling import Spellings, fold
from gi_jax.models.guide.statistics import PUNCT
from gi_jax.parsers.guide import GuideScorer
from gi_jax.parsers.guide_tagger import UNTAGGED, Context, GuideTagger, Read, over_universal_tags
from gi_jax.storage import pretrained

logger = logging.getLogger(__name__)

# Statistics gain little from more words than these, and an encoder is slow.
CONTEXT_WORDS, ENCODED_WORDS, _CORRECTED_WORDS, _SKETCH_WORDS = 50_000, 15_000, 100_000, 10_000
_LOW_COVERAGE = 0.2
# The weight of the text's own habits of attachment, and the words that it takes to know them.
_HABIT_WEIGHT, _HABIT_WORDS = 0.2, 3000


def _by_sentence(corpus: Corpus, values: np.ndarray) -> np.ndarray:
    return np.add.reduceat(values.astype(int), corpus.offsets[:-1])


def sample(corpus: Corpus, corrected: Corpus | None, words: int, seed: int) -> Corpus:
    """Every corrected sentence, then others at random, those with tags first, up to `words`."""
    if corrected:
        ids = ids_in(corrected.word_names, corpus.word_names)[corrected.words]
        known = {own.tobytes() for own in corrected.split(ids)}
        new = np.array([own.tobytes() not in known for own in corpus.split(corpus.words)])
        corpus = concatenate(
            [corrected, corpus.select(new | (_by_sentence(corpus, corpus.heads >= 0) > 0))]
        )
    has_trees = _by_sentence(corpus, (corpus.heads >= 0) | (corpus.relations >= 0)) > 0
    untagged = _by_sentence(corpus, over_universal_tags(corpus).tags == UNTAGGED) / corpus.lengths
    order = np.lexsort(
        (np.random.default_rng(seed).random(len(corpus)), untagged > 0.5, ~has_trees)
    )
    earlier = np.empty(len(corpus), int)
    earlier[order] = np.cumsum(corpus.lengths[order]) - corpus.lengths[order]
    return corpus.select(earlier < np.where(has_trees, _CORRECTED_WORDS, words)).compact()


def advise(corpus: Corpus, tagger: GuideTagger, encoder_asked: bool) -> None:
    """Says what the guide could not use, and what would help most."""
    used = [corpus.tag_names[tag] for tag in np.unique(corpus.tags)]
    if strange := [tag for tag in used if tag != "_" and not universal_tag(tag)]:
        logger.warning(
            "These tags are not universal, so their words are tagged anew: %s. Give --tag_map.",
            tagsets.listed(strange),
        )
    untagged = over_universal_tags(corpus).tags == UNTAGGED
    words = ~Spellings.of(corpus.word_names).is_mark[corpus.words]
    if tagger.first or (untagged & words).sum() <= words.sum() / 2:
        return
    listed = {fold(word) for word in tagger.entries}
    covered = np.array([fold(word) in listed for word in corpus.word_names])[corpus.words]
    has_tags = (words & ~untagged).any() or (
        tagger.context and (tagger.context.corpus.tags < UNTAGGED).any()
    )
    if listed and (share := covered[words].mean()) < _LOW_COVERAGE:
        logger.warning(
            "The word list covers only %.0f%% of the text's words. Check that the two are spelled "
            "alike. 'gi-jax suggest --words=100' lists the words that would help most.",
            100 * share,
        )
    elif not (listed or has_tags or tagger.encode):
        logger.warning(
            "The text has no tags and there is no word list, so expect about half of the heads to "
            "be wrong. Tags for 100 words help most: fill in the table from 'gi-jax suggest "
            "--words=100', and pass it as --dictionary.%s",
            ""
            if encoder_asked
            else f" For a widely written language, try --encoder={pretrained.NAME}.",
        )


def without_marks(corpus: Corpus) -> Corpus:
    """The words of a tagged corpus as a DMV sees them, unless that leaves nothing."""
    words = corpus.keep((corpus.tags != PUNCT) | (corpus.tags == PUNCT).all())
    words = words.select(words.lengths > 0)
    return words.map_tags(str, [words.tag_names[tag] for tag in np.unique(words.tags)])


def with_context(parser: parsers.Parser, read: Read) -> parsers.Parser:
    assert isinstance(parser.tagger, GuideTagger)
    whole = Context(read.text.corpus, read.all_tags.astype(np.float16))
    # An earlier model's context follows the text, and stays only while there is room.
    kept = whole.corpus.offsets[:-1] < max(CONTEXT_WORDS, len(read.corpus.words))
    context = Context(
        whole.corpus.select(kept).compact(), whole.tags[np.repeat(kept, whole.corpus.lengths)]
    )
    return dataclasses.replace(parser, tagger=dataclasses.replace(parser.tagger, context=context))


def _habits(corpus: Corpus, posteriors: Sequence[np.ndarray]) -> models.Prior:
    """Favours the side and tag of head that each tag mostly gets elsewhere in the text."""
    size = len(corpus.tag_names)
    root, arc = np.full(size, 0.2), np.full((size, 2, size), 0.2)
    for tags, own in zip(corpus.split(corpus.tags), posteriors, strict=True):
        which = np.eye(size)[tags]
        root += own.diagonal() @ which
        arc += np.stack([which.T @ side @ which for side in (np.tril(own, -1), np.triu(own, 1))], 1)
    totals, weight = root + arc.sum((0, 1)), _HABIT_WEIGHT * min(1, len(corpus.tags) / _HABIT_WORDS)
    return models.Prior(weight * np.log(root / totals), weight * np.log(arc / totals))


def remembering(parser: parsers.Parser, read: Read, backend: str) -> parsers.Parser:
    """Adds the text as context, and its habits and a DMV, from the guide's trees for some of it."""
    assert isinstance(parser.scorer, GuideScorer)
    first = read.corpus.offsets[:-1] < _SKETCH_WORDS
    part = dataclasses.replace(read, corpus=read.corpus.select(first))
    request = parsers.Request(known_heads=True, backend=backend)
    found = parser.decoder.decode(parser.scorer, part, request)
    trees = [own.trees[0] for own in found]
    parsed = without_marks(dataclasses.replace(part.corpus, heads=np.concatenate(trees)))
    size = len(parsed.tag_names)
    prior = models.Prior(np.zeros(size), np.zeros((size, 2, size)))
    grammar = models.Helper.of(parsed).grammar()
    sketch = parsers.GrammarScorer(parsed.tag_names, models.Lexicon(size), grammar, prior, False)
    scorer = dataclasses.replace(parser.scorer, sketch=sketch)
    # Many trees, or an earlier text, have taught it those habits already.
    if (read.corpus.heads >= 0).sum() < _HABIT_WORDS and not parser.scorer.sketch:
        habits = _habits(part.corpus, [own.posteriors for own in found])
        scorer = dataclasses.replace(
            scorer, prior=habits + scorer.prior if scorer.prior else habits
        )
    return with_context(dataclasses.replace(parser, scorer=scorer), read)
