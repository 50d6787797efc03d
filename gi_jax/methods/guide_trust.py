"""Judges, with no gold, whether an encoder knows the language, and leans on it that much."""

import dataclasses
import logging
from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from gi_jax.corpus.lines import Path
from gi_jax.data.corpora import Corpus
from gi_jax.models.guide.reading import Vectors
from gi_jax.parsers.guide import GuideScorer
from gi_jax.parsers.guide_tagger import GIVEN, UNTAGGED, GuideTagger, Member
from gi_jax.storage import guide as stored

logger = logging.getLogger(__name__)

_JUDGED_WORDS = 3000
# The encoder's share of the vote rises from 0 to its most between these two confidences.
DOUBTFUL, SURE, MOST_TRUST = 0.5, 0.65, 0.8


def confidence(
    tagger: GuideTagger, scorer: GuideScorer, text: Corpus, vectors: np.ndarray
) -> float:
    """From bare words, the mean probability of each word's likeliest head."""
    bare = text.with_tags(GIVEN, np.full(len(text.tags), UNTAGGED))
    read = tagger.read(bare, vectors)
    return float(
        np.concatenate([softmax(own, 0).max(0) for own in scorer.run(read)[0].values()]).mean()
    )


def _centred(scaled: np.ndarray) -> np.ndarray:
    return (scaled - stored.Vectors.mean_of(scaled)).astype(np.float16)


def _vote(own: Sequence[Member], encoded: Sequence[Member], trust: float) -> list[Member]:
    shared = [member._replace(share=member.share * (1 - trust)) for member in own]
    return shared + [member._replace(share=trust) for member in encoded]


def with_encoder(
    tagger: GuideTagger, scorer: GuideScorer, name: Path | None, text: Corpus
) -> tuple[GuideTagger, GuideScorer, Vectors]:
    """The parts, with the encoder's networks if they help, and the text's vectors if they do."""
    if tagger.encode or not name:
        return tagger, scorer, tagger.encode and tagger.encode(text)
    other_tagger, other_scorer = stored.parts_of(stored.shipped("encoder"))
    encode = stored.encoder_of(stored.relocated(other_tagger, name))
    judged = text.offsets[:-1] < _JUDGED_WORDS
    scaled = encode.scaled(first := text.select(judged))
    found = confidence(other_tagger, other_scorer, first, _centred(scaled))
    trust = MOST_TRUST * round(float(np.clip((found - DOUBTFUL) / (SURE - DOUBTFUL), 0, 1)), 2)
    if not trust:
        logger.warning(
            "The encoder does not seem to know this language (confidence %.2f), so it is left out.",
            found,
        )
        return tagger, scorer, None
    logger.info(
        "The encoder seems to know the language%s (confidence %.2f), and gets %.0f%% of the vote.",
        *("" if found >= SURE else " only in part", found, 100 * trust),
    )
    if not judged.all():
        scaled = np.vstack([scaled, encode.scaled(text.select(~judged))])
    members = _vote(tagger.members, other_tagger.members, trust)
    tagger = dataclasses.replace(
        tagger, members=members, encode=encode.with_mean(encode.mean_of(scaled))
    )
    members = _vote(scorer.members, other_scorer.members, trust)
    return tagger, dataclasses.replace(scorer, members=members), _centred(scaled)
