"""Tags text with a trained HMM."""

from collections.abc import Iterator, Sequence

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from gi_jax.charts import chain
from gi_jax.corpus import batching
from gi_jax.corpus.corpus import Corpus, ids_in
from gi_jax.corpus.lines import Path
from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.corpus.sentence import UPOS, XPOS, Sentence
from gi_jax.models import hmm
from gi_jax.recipes import runtime
from gi_jax.recipes.model import Model, as_tagger
from gi_jax.storage.model_file import tagset_of

Lattice = tuple[Int[np.ndarray, "tokens k"], Float[np.ndarray, "tokens k"]]


@jax.jit
def _state_posteriors(transitions: hmm.Transitions, emission: Array, lengths: Array) -> Array:
    return jax.grad(lambda e: chain.log_partition(hmm.chain_of(transitions, e), lengths).sum())(
        emission
    )


class Tagger:
    """An `hmm` model, ready to apply."""

    def __init__(self, model: Model) -> None:
        self.model, self.names = model, model.vocabulary["tags"]
        self.index = {name: i for i, name in enumerate(model.vocabulary["features"])}
        # The extra rows are for unknown features, and for words that the dictionary lacks.
        self.weights = np.pad(model.parameters["weights"], [(0, 1), (0, 0)])
        self.bias = np.pad(model.parameters["bias"], [(0, 1), (0, 0)])

    def emissions(self, words: Sequence[str]) -> Float[np.ndarray, "words states"]:
        logits = self.weights[hmm.feature_ids(words, self.index)].sum(1)
        bias = self.bias[ids_in(words, self.model.vocabulary["dictionary"])]
        return logits - self.model.parameters["normaliser"] + bias

    def lattice(self, corpus: Corpus, k: int) -> Lattice:
        """Each word's k likeliest tags, best first, and their log-posteriors."""
        arrays, emissions = self.model.parameters, self.emissions(corpus.word_names)
        transitions = hmm.Transitions(arrays["start"], arrays["next"])
        k = min(k, len(self.names))
        tags, scores = np.zeros((len(corpus.words), k), np.int32), np.zeros((len(corpus.words), k))
        for bucket in batching.make_buckets(
            corpus.offsets, batching.STREAM_WIDTHS, 4096, 1, fixed_shapes=True
        ):
            for batch in bucket.batches():
                with runtime.precision():
                    found = _state_posteriors(
                        transitions, emissions[batch.pad(corpus.words)], batch.lengths
                    )
                real = np.arange(batch.width) < batch.lengths[:, None]
                tokens = (batch.starts[:, None] + np.arange(batch.width))[real]
                posteriors = np.asarray(found)[real]
                tags[tokens] = np.argsort(-posteriors, 1, kind="stable")[:, :k]
                scores[tokens] = np.log(np.take_along_axis(posteriors, tags[tokens], 1) + 1e-30)
        return tags, scores

    def write(self, sentence: Sentence, kept: Sequence[int], tags: Sequence[int]) -> Sentence:
        """Puts the tags of the kept words in the model's column. The rest is punctuation."""
        column = UPOS if self.model.vocabulary["column"] == "upos" else XPOS
        values = ["PUNCT" if row[column] == "_" else row[column] for row in sentence.rows]
        for index, own in zip(kept, tags, strict=True):
            values[index] = self.names[own]
        return sentence.with_column(column, values)


def tag(model: Model | Path, data: Source) -> Iterator[Sentence]:
    """Streams the sentences back with each word's likeliest tag.

    Args:
        model: A model from the `hmm` method, or its path.
        data: A path or sentences. Tags that are already there only mark the punctuation.
    """
    tagger = Tagger(as_tagger(model))
    tagset = tagset_of(tagger.model)
    for chunk in runtime.chunks(sentences_of(data)):
        corpus = Corpus.of(chunk, tagset, keep_empty=True)
        for sentence, tags in zip(
            chunk, corpus.split(tagger.lattice(corpus, 1)[0][:, 0]), strict=True
        ):
            yield tagger.write(sentence, tagset.kept(sentence), tags.tolist())
