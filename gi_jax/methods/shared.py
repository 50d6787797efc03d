"""Groups of settings that several methods have, each with what it is used for."""

from __future__ import annotations

import dataclasses
import functools
import logging
import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal

from gi_jax import data, models, parsers, storage
from gi_jax.corpus import tags as tagsets
from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.errors import InputError
from gi_jax.methods.config import Given, Method, config, setting

if TYPE_CHECKING:
    from gi_jax.learners.em import Reestimate
    from gi_jax.models.interface import Parameters

logger = logging.getLogger(__name__)


@config
class Shaped(Method):
    stop_valence: int = setting(2, "Valences that stopping tells apart.", 1, 16)
    child_valence: int = setting(1, "Valences that the choice of dependent tells apart.", 1, 16)
    order: Literal["inward", "outward"] = setting(
        "inward", "inward gives valence 0 to the farthest dependent."
    )

    @property
    def shape(self) -> tuple[int, int, bool]:
        return self.child_valence, self.stop_valence, self.order == "inward"


@config
class BackedOff(Shaped):
    backoff: float | None = setting(
        None, "The E-DMV's weight on the head's own child counts, as in 0.3333333.", 0, 1
    )
    backoff_form: Literal["pseudo-count", "interpolate"] = setting(
        "pseudo-count", "interpolate is the paper's equation 24 as printed."
    )

    @property
    def reestimate(self) -> Reestimate:
        if self.backoff is None:
            return models.normalize
        return models.ChildBackoff(self.backoff, self.backoff_form == "interpolate")


@config
class Converging(Method):
    tolerance: float | None = setting(
        None,
        "Stop when the objective changes by less than this fraction. "
        "Default: 1e-6 after random starts, and otherwise 0.",
    )


@config
class Online(Method):
    batch_size: int | None = setting(None, "Sentences for each update. It makes em stepwise.", 1)


@config
class Lexical(Method):
    cutoff: int | None = setting(None, "Lexicalise the words seen at least this often.", 1)

    def lexicon(self, corpus: data.Corpus) -> models.Lexicon:
        bare = models.Lexicon(len(corpus.tag_names))
        return models.Lexicon.of(corpus, self.cutoff) if self.cutoff else bare


@config
class Tagged(Method):
    tagger: Given = setting(None, "A model that tags the text. The new model keeps a copy.")

    @functools.cached_property
    def tagger_model(self) -> storage.Record | None:
        return self.tagger and storage.tagger_record(self.tagger)

    def contents(self) -> Iterator[tuple[str, object]]:
        yield from super().contents()
        yield "tagger", self.tagger_model and self.tagger_model.parameters

    def retagged(self, passage: parsers.Passage) -> data.Corpus:
        names = dict.fromkeys(map(self.tagset.rename, passage.corpus.tag_names))
        return passage.corpus.map_tags(self.tagset.rename, list(names))

    def read(self, source: Source) -> data.Corpus:
        corpus = super().read(source)
        if not self.tagger_model:
            return corpus
        return self.retagged(storage.tagger_of(self.tagger_model).tag(corpus))


@config
class Informed(Tagged):
    rules: tuple[Given, ...] = setting(
        (), "Files of rules that bias arcs. 'universal' names the built-in rules."
    )
    known_heads: bool = setting(False, "Learn from the heads that the data has.")

    @property
    def reads_heads(self) -> bool:
        return self.known_heads

    @functools.cached_property
    def rule_list(self) -> list[models.Rule]:
        return [rule for path in self.rules for rule in models.read_rules(path)]

    def contents(self) -> Iterator[tuple[str, object]]:
        yield from super().contents()
        yield "rules", [(rule.kind, rule.tags, rule.weight) for rule in self.rule_list]

    def read(self, source: Source) -> data.Corpus:
        corpus = super().read(source)
        if self.known_heads and (corpus.heads < 0).all():
            logger.warning("--known_heads was given, but the data has no heads.")
        return corpus

    def prior(self, tags: Sequence[str]) -> models.Prior | None:
        """The user's rules. A tag also answers to its name in the tag map."""
        names = [(tag, self.mapping.get(tag, tag)) for tag in tags]
        present = {"*", *tagsets.UNIVERSAL, *(name for pair in names for name in pair)}
        for rule in self.rule_list:
            if absent := set(rule.tags) - present:
                logger.warning("%s: the text has no tag %s.", rule.place, tagsets.listed(absent))
        return models.compile_rules(self.rule_list, names) if self.rule_list else None


@config
class Induced(Informed, Shaped):
    def dmv(self, corpus: data.Corpus) -> models.DMV:
        return models.DMV(self.prior(corpus.tag_names), inward=self.shape[2], backend=self.backend)

    def parser(
        self, model: models.DMV | models.GrammarModel, parameters: Parameters, corpus: data.Corpus
    ) -> parsers.Parser:
        scorer = parsers.GrammarScorer.of(model, parameters, corpus.tag_names)
        return parsers.Parser(self.tagset, scorer=scorer)


@config
class Joint(Induced):
    joint: bool = setting(False, "Train over the tagger's lattice, not its best tags.")
    lattice_tags: int = setting(3, "The likeliest tags that a lattice keeps for a word.", 1, 64)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.joint and self.tagger is None:
            raise InputError("--joint needs --tagger.")

    def retagged(self, passage: parsers.Passage) -> data.Corpus:
        if not self.joint:
            return super().retagged(passage)
        return passage.with_lattice(self.lattice_tags).corpus


def is_model(source: Given) -> bool:
    is_path = isinstance(source, str | os.PathLike)
    return isinstance(source, storage.Record) or (is_path and storage.is_container(source))


def _helper(source: Given, number: int, shape: tuple[int, int, bool]) -> models.Helper:
    """From a treebank or a supervised model, each as a path or in memory."""
    name = os.path.basename(source) if isinstance(source, str | os.PathLike) else f"helper {number}"
    if not is_model(source):
        corpus = data.Corpus.of(sentences_of(source), heads=True)
        if corpus.first_untagged:
            raise InputError(f"{corpus.first_untagged}: a helper needs tags in its UPOS column.")
        return models.Helper.of(corpus, *shape, name)
    parser = storage.parts_of(source)
    if not (parser.counts and (grammar := parsers.sketch_of(parser.scorer))):
        raise InputError(
            f"{name}: a helper must be a treebank, or a model from --method=supervised."
        )
    counts = parser.counts.reshaped(*shape[:2], grammar.inward == shape[2])
    return dataclasses.replace(counts, name=name)


@config
class Helped(Method):
    helpers: tuple[Given, ...] = setting((), "Treebanks or supervised models of other languages.")

    @property
    def shape(self) -> tuple[int, int, bool]:
        """The child valence, the stop valence and the order by which the helpers are counted."""
        return 1, 2, True

    @functools.cached_property
    def helper_counts(self) -> list[models.Helper]:
        return [
            _helper(source, number, self.shape) for number, source in enumerate(self.helpers, 1)
        ]

    def contents(self) -> Iterator[tuple[str, object]]:
        yield from super().contents()
        yield "helpers", [dataclasses.astuple(helper)[1:] for helper in self.helper_counts]


@config
class Mixed(Helped, Converging):
    mixing: Literal["uniform", "em", "lbfgs"] = setting(
        "em", "How helpers' weights are found. hmm learns them by L-BFGS unless uniform."
    )
    coarse_tags: Literal["universal", "twelve"] | None = setting(
        None, "The tags that helpers are mixed over. Default: twelve, unless the text has finer."
    )

    @property
    def tagset(self) -> tagsets.Tagset:
        return tagsets.Tagset(self.tags, self.mapping, coarse=False)
