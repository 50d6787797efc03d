"""The default: the guide, which other languages have taught, adapted to the user's text."""

from __future__ import annotations

import dataclasses
import functools
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np

from gi_jax import data, models, parsers, storage
from gi_jax.corpus import tags as tagsets
from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.corpus.sentence import Sentence
from gi_jax.corpus.universal import TAGS
from gi_jax.errors import InputError
from gi_jax.methods.config import Given, config, setting
from gi_jax.methods.hmm import Listed
from gi_jax.methods.restarts import Startable
from gi_jax.methods.rules import Mirrored
from gi_jax.methods.shared import Informed, is_model

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers

logger = logging.getLogger(__name__)

# How far the helpers' mixed grammar sways the guide's scores. It knows far less than the guide.
_HELPER_WEIGHT = 0.05


@config
class Auto(Informed, Mirrored, Listed, Startable):
    name = "auto"

    iterations: int | None = None  # type: ignore[assignment]  # By the amount of annotation.
    precision: Literal["float32", "float64"] | None = "float32"
    corrected: tuple[Given, ...] = setting(
        (), "Files of corrected sentences, whose tags, heads and labels it learns from."
    )
    encoder: Given = setting(
        None, "FacebookAI/xlm-roberta-base, to download and use that encoder, or a folder with it."
    )

    @property
    def tagset(self) -> tagsets.Tagset:
        return tagsets.Tagset(self.tags, self.mapping, punctuation=True)

    @functools.cached_property
    def tagger_model(self) -> storage.Record | None:
        return super().tagger_model or (self.start_model and self.start_model.tagger)

    def __post_init__(self) -> None:
        if isinstance(self.corrected, list | tuple) and not all(
            isinstance(own, str | os.PathLike) for own in self.corrected
        ):
            object.__setattr__(
                self, "corrected", (iter(self.corrected),)
            )  # One source of sentences.
        super().__post_init__()

    def _encode(self, sentences: Iterable[Sentence], heads: bool) -> data.Corpus:
        words = tagsets.Tagset(self.tags, self.mapping).kept
        if longest := self.max_length:
            sentences = (own for own in sentences if len(words(own)) <= longest)
        corpus = data.Corpus.of(sentences, self.tagset, heads=heads, keep_empty=True)
        if not len(corpus):
            limit = f" of at most {self.max_length} words. Raise --max_length" * bool(
                self.max_length
            )
            raise InputError(f"the data has no sentence{limit}.")
        return corpus

    @functools.cached_property
    def corrected_text(self) -> data.Corpus | None:
        if not self.corrected:
            return None
        return self._encode(
            (s for own in self.corrected for s in sentences_of(own, True, self.mapping)), True
        )

    def contents(self) -> Iterator[tuple[str, object]]:
        yield from super().contents()
        yield "corrected", self.corrected_text and self.corrected_text.checksum()

    def read(self, source: Source) -> data.Corpus:
        if self.encoder:
            storage.locate_encoder(self.encoder, download=True)
        corpus = self._encode(
            sentences_of(source, self.known_heads, self.mapping), self.known_heads
        )
        if self.known_heads and (corpus.heads < 0).all():
            logger.warning("--known_heads was given, but the data has no heads.")
        return corpus

    def check(self, corpus: data.Corpus) -> None:
        """Tagged and untagged words may be mixed."""

    def _base(self) -> parsers.Parser:
        if self.start_model is None:
            if self.start:
                logger.warning("--start=%s has no effect with --method=auto.", self.start)
            return storage.shipped()
        if self.start_model.kind != "guide":
            raise InputError("the guide can start only from a model of the default method.")
        return storage.parts_of(self.start_model)

    def _prior(
        self, read: Callable[[], data.Corpus], observers: Observers
    ) -> tuple[models.Prior | None, parsers.MixtureWeights | None]:
        """The user's rules, and a light push from the helpers' mixed grammar."""
        prior, weights = self.prior(TAGS), None
        if self.helpers:
            method, words = self.having(iterations=10), read().map_tags(str, TAGS).without_heads()
            with data.precision():
                grammar, weights = method.helper_grammar(
                    models.DMV(backend=self.backend), words, observers
                )
            lift = grammar.child[:, :, 0] - np.log(np.exp(grammar.child[:, :, 0]).mean(0))
            lift[..., TAGS.index("PUNCT")] = 0
            push = models.Prior(np.zeros(len(TAGS)), _HELPER_WEIGHT * lift)
            prior = prior + push if prior else push
        return prior, weights

    def adapted(
        self, corpus: data.Corpus, observers: Observers
    ) -> tuple[parsers.Parser, Callable[[], parsers.Read]]:
        """The guide for this text, and a function that reads the sample that it learned from."""
        from gi_jax.methods import guide_text, guide_trust
        from gi_jax.storage import guide as stored

        tagger, scorer = stored.parts_of(base := self._base())
        first = storage.tagger_of(self.tagger_model) if self.tagger_model else None
        entries = {**tagger.entries, **self.universal_entries}
        tagger = stored.relocated(
            dataclasses.replace(tagger, entries=entries, first=first), self.encoder
        )
        size = (
            guide_text.ENCODED_WORDS if self.encoder or tagger.encode else guide_text.CONTEXT_WORDS
        )
        text = guide_text.sample(corpus, self.corrected_text, size, self.seed)
        tagger, scorer, vectors = guide_trust.with_encoder(tagger, scorer, self.encoder, text)
        guide_text.advise(text, tagger, bool(self.encoder))
        if self._has_lessons(text):
            tagger, scorer = self._taught(tagger, scorer, text, vectors, observers)
        read = functools.cache(lambda: tagger.read(text, vectors))
        prior, weights = self._prior(lambda: guide_text.without_marks(read().corpus), observers)
        scorer = dataclasses.replace(scorer, prior=prior or scorer.prior)
        tagset = self.tagset if self.mapping or not self.start_model else base.tagset
        labeller = parsers.GuideLabeller(scorer.members)
        return parsers.Parser(tagset, tagger, scorer, base.decoder, labeller, mixture=weights), read

    def _has_lessons(self, text: data.Corpus) -> bool:
        known = (text.heads >= 0).any() or (text.relations >= 0).any() or self.helpers
        return self.iterations != 0 and bool(known or parsers.can_teach_tags(text))

    def _taught(
        self,
        tagger: parsers.GuideTagger,
        scorer: parsers.GuideScorer,
        text: data.Corpus,
        vectors: np.ndarray | None,
        observers: Observers,
    ) -> tuple[parsers.GuideTagger, parsers.GuideScorer]:
        from gi_jax.methods import guide_text, guide_tuning

        schedule = guide_tuning.Schedule(self.iterations, self.seed, self.devices, observers)
        text, plain = tagger.given(text), parsers.GuideTagger(tagger.members[:1])
        if parsers.can_teach_tags(text):
            tagger = guide_tuning.tune_tagger(tagger, text, vectors, schedule)
        treebanks = (
            self._encode(sentences_of(own), True) for own in self.helpers if not is_model(own)
        )
        helpers = [plain.tag(guide_text.sample(own, None, 0, self.seed)) for own in treebanks]
        return tagger, guide_tuning.tune_parser(
            scorer, tagger.read(text, vectors), helpers, schedule
        )

    def train(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        from gi_jax.methods import guide_text

        parser, read = self.adapted(corpus, observers)
        return guide_text.remembering(parser, read(), self.backend)
