"""Trains a corrector on the sentences that have known heads, on top of a finished grammar."""

import numpy as np

from gi_jax.corpus import batching
from gi_jax.learners import data as datasets
from gi_jax.learners.gradient import LBFGS
from gi_jax.models.corrector import ArcBatch, Corrector, traits_of
from gi_jax.recipes import decoding
from gi_jax.recipes.job import Job
from gi_jax.recipes.model import Model
from gi_jax.storage import model_file
from gi_jax.storage.container import Arrays

_ITERATIONS, _TOLERANCE = 40, 1e-5
_SLOTS_FOR_EACH_HEAD, _MOST_SLOTS = 128, 1 << 18
# With fewer known heads than this, the penalty rises steeply: they would only teach noise.
_ENOUGH_HEADS = 400
_BATCH_CELLS = 1 << 15


def train_corrector(job: Job, grammar: Model) -> Arrays:
    known = job.corpus.heads >= 0
    if not (count := int(known.sum())):
        return {}
    corpus = job.corpus.select(np.logical_or.reduceat(known, job.corpus.offsets[:-1]))
    found = decoding.GrammarDecoder(grammar, job.backend).decode(corpus, decoding.Request())
    traits, batches = traits_of(corpus), []
    for bucket in batching.make_buckets(
        corpus.offsets, batching.STREAM_WIDTHS, _BATCH_CELLS, shards=job.shards
    ):
        batch = datasets.pad_batch(bucket, tags=corpus.tags, known_heads=corpus.heads)
        posteriors = decoding.padded_posteriors(bucket, found)
        batches.append(ArcBatch(**vars(batch), traits=bucket.pad(traits), posteriors=posteriors))
    data = datasets.Data(datasets.shard(tuple(batches), job.mesh), job.mesh)
    learner = LBFGS(Corrector(job.backend), (1 + (_ENOUGH_HEADS / count) ** 2) / 2)
    start = learner.init(np.zeros(min(_SLOTS_FOR_EACH_HEAD * count, _MOST_SLOTS)))
    state = job.trainer.fit("corrector", learner, start, data, _ITERATIONS, tolerance=_TOLERANCE)
    return model_file.named("corrector", weights=state.weights.astype(np.float32))
