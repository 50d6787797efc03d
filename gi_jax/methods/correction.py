"""Trains a corrector on the sentences that have known heads, on top of a finished scorer."""

from collections.abc import Sequence

import jax
import numpy as np

from gi_jax import data, learners, parsers
from gi_jax.data import buckets
from gi_jax.data.batches import pad
from gi_jax.models.corrector import ArcBatch, Corrector, traits_of

_ITERATIONS, _TOLERANCE = 40, 1e-5
_SLOTS_FOR_EACH_HEAD, _MOST_SLOTS = 128, 1 << 18
# With fewer known heads than this, the penalty rises steeply: they would only teach noise.
_ENOUGH_HEADS = 400
_BATCH_CELLS = 1 << 15


def corrected(
    scorer: parsers.Scorer,
    corpus: data.Corpus,
    backend: str,
    mesh: jax.sharding.Mesh | None,
    observers: Sequence[learners.Observer],
) -> parsers.Scorer:
    if not (count := int((corpus.heads >= 0).sum())):
        return scorer
    corpus = corpus.select(np.logical_or.reduceat(corpus.heads >= 0, corpus.offsets[:-1]))
    forests = scorer.forests(parsers.Passage(corpus), parsers.Request(backend=backend))
    traits, stacked, shards = traits_of(corpus), [], mesh.size if mesh else 1
    for bucket in buckets.make_buckets(
        corpus.offsets, buckets.STREAM_WIDTHS, _BATCH_CELLS, 2, shards
    ):
        batch = vars(pad(bucket, tags=corpus.tags, known_heads=corpus.heads))
        posteriors = np.stack([forests(part).posteriors for part in bucket.batches()])
        stacked.append(ArcBatch(**batch, traits=bucket.pad(traits), posteriors=posteriors))
    learner = learners.LBFGS(Corrector(backend), (1 + (_ENOUGH_HEADS / count) ** 2) / 2)
    start = learner.init(np.zeros(min(_SLOTS_FOR_EACH_HEAD * count, _MOST_SLOTS)))
    batches = data.Batches.of(stacked, mesh)
    stage = learners.fit(
        learner,
        start,
        batches,
        _ITERATIONS,
        tolerance=_TOLERANCE,
        name="corrector",
        observers=observers,
    )
    return parsers.Corrected([scorer], stage.state.weights.astype(np.float32))
