"""Parses a stream of sentences, and hands each back whole."""

import collections
import dataclasses
import itertools
import logging
from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from gi_jax.corpus import tags as tagsets
from gi_jax.corpus import trees
from gi_jax.corpus.corpus import Corpus, ids_in
from gi_jax.corpus.lines import Path
from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.corpus.sentence import BLANK, DEPREL, HEAD, Sentence
from gi_jax.errors import InputError
from gi_jax.models import generation
from gi_jax.models.dmv import Grammar
from gi_jax.recipes import decoding, runtime, tagging
from gi_jax.recipes.decoding import Decoded, Request
from gi_jax.recipes.model import Model, as_parser, as_tagger
from gi_jax.storage import model_file

logger = logging.getLogger(__name__)


class _Parser:
    """A model's decoder, with the tagger that feeds it and a count of what it has never seen."""

    def __init__(
        self,
        model: Model | Path,
        backend: str = "auto",
        tagger: Model | Path | None = None,
        joint: bool | None = None,
    ) -> None:
        self.model = model = as_parser(model)
        self.tagset = model_file.tagset_of(model)
        kind = decoding.GrammarDecoder if model.kind == "dmv" else decoding.FragmentDecoder
        self.decoder = kind(model, backend)
        tagger = tagger or model.tagger
        self.tagger = tagging.Tagger(as_tagger(tagger)) if tagger else None
        self.joint = model.settings.get("joint", False) if joint is None else joint
        if self.joint and not self.tagger:
            raise InputError("--joint needs --tagger.")
        # A tag may go by its version 1 name in the model and its version 2 name in the text.
        self.spelling = {tagsets.universal(tag): tag for tag in model.vocabulary["tags"]}
        self.unseen_tags: collections.Counter[str] = collections.Counter()
        self.unseen_words = 0

    def _rename(self, tag: str) -> str:
        tag = self.tagset.rename(tag) if self.tagger else tag
        known = tag in self.model.vocabulary["tags"]
        return tag if known else self.spelling.get(tagsets.universal(tag), tag)

    def _encode(
        self, chunk: list[Sentence], request: Request
    ) -> tuple[Corpus, tagging.Lattice | None]:
        corpus, lattice = (
            Corpus.of(chunk, self.tagset, heads=request.known_heads, keep_empty=True),
            None,
        )
        if self.tagger:
            lattice = self.tagger.lattice(
                corpus, self.model.settings.get("lattice_tags", 3) if self.joint else 1
            )
            corpus = dataclasses.replace(corpus, tag_names=self.tagger.names, tags=lattice[0][:, 0])
        else:
            corpus.require_tags(self.tagset.column, "the model")
        corpus = dataclasses.replace(corpus, tag_names=tuple(map(self._rename, corpus.tag_names)))
        known = self.model.vocabulary["tags"]
        for name, count in zip(corpus.tag_names, np.bincount(corpus.tags), strict=False):
            self.unseen_tags[name] += count * (name not in known)
        if words := self.decoder.lexicon.words:
            self.unseen_words += (
                ids_in(corpus.word_names, words)[corpus.words] == len(words)
            ).sum()
        return corpus, lattice

    def run(self, data: Source, request: Request) -> Iterator[tuple[Sentence, list[int], Decoded]]:
        for chunk in runtime.chunks(sentences_of(data, request.known_heads)):
            corpus, lattice = self._encode(chunk, request)
            results = self.decoder.decode(corpus, request, lattice if self.joint else None)
            for sentence, start, found in zip(chunk, corpus.offsets, results, strict=False):
                kept = self.tagset.kept(sentence)
                if self.tagger and lattice:
                    choices = found.choices if self.joint else 0
                    sentence = self.tagger.write(
                        sentence, kept, lattice[0][start + np.arange(len(kept)), choices].tolist()
                    )
                yield sentence, kept, found
        if unseen := +self.unseen_tags:
            logger.warning(
                "%d words have tags that the model never saw (%s). They get a smoothed parse.",
                *(unseen.total(), tagsets.listed(unseen)),
            )
        if self.unseen_words:
            logger.warning(
                "%d words are rare or unseen, and are parsed by their tags.", self.unseen_words
            )


def _keep_known(heads: list[int], known: trees.Heads) -> list[int]:
    """Restores known heads that the chart cannot give, such as crossing arcs, if a tree remains."""
    merged = [head if given is None else given for head, given in zip(heads, known, strict=True)]
    is_tree = merged.count(0) == max(1, list(known).count(0)) and not trees.find_fault(merged)
    return merged if is_tree else heads


def _with_heads(sentence: Sentence, heads: list[int], kept: list[int]) -> Sentence:
    """Labels are not predicted. They are only filled in, and made to agree with the root."""
    words, labels = set(kept), []
    for index, (row, head) in enumerate(zip(sentence.rows, heads, strict=True)):
        label = row[DEPREL]
        if head == 0:
            label = label if label.lower() == "root" else "root"
        elif label == BLANK or label.lower() == "root":
            label = "dep" if index in words else "punct"
        labels.append(label)
    return sentence.with_column(HEAD, list(map(str, heads))).with_column(DEPREL, labels)


def parse(
    model: Model | Path,
    data: Source,
    *,
    decoder: str = "mbr",
    posteriors: bool = False,
    k_best: int = 1,
    known_heads: bool = False,
    tagger: Model | Path | None = None,
    joint: bool | None = None,
    backend: str = "auto",
) -> Iterator[Sentence]:
    """Streams the sentences back with predicted heads.

    Args:
        model: A model or its path.
        data: A path or sentences.
        decoder: `mbr` maximises the expected number of correct heads; `viterbi`, the probability.
        posteriors: Write the probability of each word's head in the MISC column.
        k_best: Give each sentence this many times, best first, with its rank and score in comments.
        known_heads: Keep the heads that the data already has.
        tagger: Tag the words first, with this `hmm` model. By default, the model's own, if any.
        joint: Parse over the tagger's lattice. By default, as the model was trained.
        backend: `auto`, `native` or `jax`.
    """
    request = Request(decoder, k_best, known_heads)
    for sentence, kept, found in _Parser(model, backend, tagger, joint).run(data, request):
        for rank, (tree, score) in enumerate(zip(found.trees, found.scores, strict=True), 1):
            heads = trees.restore(tree.tolist(), kept, len(sentence))
            heads = _keep_known(heads, sentence.heads) if known_heads else heads
            result = _with_heads(sentence, heads, kept)
            if posteriors or any(value is not None for value in sentence.posteriors):
                own = np.arange(len(kept))
                values = dict(
                    zip(kept, found.posteriors[np.where(tree, tree - 1, own), own], strict=True)
                )
                result = result.with_posteriors(
                    [values.get(i) if posteriors else None for i in range(len(heads))]
                )
            if k_best > 1:
                name = "expected_correct_heads" if decoder == "mbr" else "log_posterior"
                notes = [(0, f"# rank = {rank}"), (0, f"# {name} = {score:.4f}")]
                result = dataclasses.replace(result, extras=(*notes, *result.extras))
            yield result


def arc_posteriors(model: Model | Path, data: Source) -> list[Float[np.ndarray, "n n"]]:
    """For each sentence, P(arc) by [head, dependent], with the root on the diagonal.

    Punctuation has no rows or columns.
    """
    return [found.posteriors for _, _, found in _Parser(model).run(data, Request())]


def log_likelihoods(model: Model | Path, data: Source) -> Float[np.ndarray, " sentences"]:
    """Each sentence's log Z under the smoothed grammar. With rules, it includes their weights."""
    return np.array([found.log_likelihood for _, _, found in _Parser(model).run(data, Request())])


def generate(
    model: Model | Path, count: int, *, seed: int = 0, max_length: int = 40
) -> list[Sentence]:
    """Samples sentences of tags, with their trees, from a DMV's grammar without its rules."""
    model = as_parser(model)
    if model.kind != "dmv":
        raise InputError("only a DMV can generate sentences, and this model is a tsg.")
    member, names = model_file.members(model)[0], model.vocabulary["tags"]
    grammar = Grammar(member["root"], member["child"], member["decision"])
    drawn = itertools.islice(
        generation.generate(grammar, model.vocabulary["inward"], seed, max_length), count
    )
    labelled = (([names[tag] for tag in tags], heads) for tags, heads in drawn)
    return [Sentence.of([tag.lower() for tag in tags], tags, heads) for tags, heads in labelled]
