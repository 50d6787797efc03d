"""A model as plain data, its file, and the way between that and a parser."""

import dataclasses
import functools
import os
from collections.abc import Callable
from typing import Self

from gi_jax.corpus.lines import Path
from gi_jax.corpus.tags import Tagset
from gi_jax.errors import InputError
from gi_jax.parsers.grammars import GrammarScorer, sketch_of
from gi_jax.parsers.parser import MixtureWeights, Parser
from gi_jax.parsers.parts import Tagger
from gi_jax.records import Json
from gi_jax.storage import codecs, container
from gi_jax.storage.codecs import Contents, require
from gi_jax.storage.container import Arrays


def _guide_parts(contents: Contents) -> Json:
    from gi_jax.storage import guide  # Only these models need flax.linen, which is slow to load.

    return guide.parts(contents)


# The fields of a `Parser`, for each kind of model. A part's `kind` names its entry.
_KINDS: dict[str, Callable[[Contents], Json]] = {
    "guide": _guide_parts,
    "dmv": lambda contents: {"scorer": codecs.grammars(contents)},
    "tsg": lambda contents: {"scorer": codecs.fragments(contents)},
    "hmm": lambda contents: {"tagger": codecs.hmm(contents)},
}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Record:
    """A trained model as plain data. docs/formats.md lists the keys for each kind."""

    kind: str
    settings: Json
    vocabulary: Json
    parameters: Arrays
    training: Json
    tagger: "Record | None" = None

    @classmethod
    def _of(
        cls, parser: Parser, settings: Json, training: Json, tagger: "Record | None" = None
    ) -> Self:
        """A tagger that feeds a scorer is a model within the model. `tagger` is that, if known."""
        main, tagset = parser.scorer or parser.tagger, parser.tagset
        assert main
        inner = parser.tagger if parser.tagger and parser.tagger.kind == main.kind else None
        if parser.tagger and not (inner or tagger):
            tagger = cls._of(Parser(Tagset(tagset.column), parser.tagger), {"method": "hmm"}, {})
        tag_map = dict(tagset.mapping) if tagset.coarse else {}
        contents = Contents({"column": tagset.column, "tag_map": tag_map}, {})
        for part in filter(None, (inner, parser.scorer, parser.counts, parser.mixture)):
            contents |= codecs.encode(part)
        if tagger:
            tagger = cls(*(getattr(tagger, field.name) for field in dataclasses.fields(tagger)))
        return cls(main.kind, settings, *contents, training, tagger)

    @functools.cached_property
    def _parser(self) -> Parser:
        contents = Contents(self.vocabulary, self.parameters)
        column, tag_map = self.vocabulary["column"], self.vocabulary["tag_map"]
        require(column in ("upos", "xpos"), "tag column")
        require(all(isinstance(tag, str) and tag for tag in tag_map.values()), "tag map")
        tagset = Tagset(column, tag_map, punctuation=self.kind == "guide")
        parts: Json = {"tagset": tagset} | _KINDS[self.kind](contents)
        parts |= {
            name: read(contents) for name, read in codecs.OPTIONAL.items() if contents.group(name)
        }
        parser = Parser(**parts)
        if self.tagger:
            return with_tagger(parser, self.tagger, self.settings.get("joint"), self.settings)
        return parser

    def _split(self) -> tuple[Json, Arrays]:
        names = ("kind", "settings", "vocabulary", "training", "tagger")
        description, arrays = {name: getattr(self, name) for name in names}, self.parameters
        if self.tagger:
            description["tagger"], inner = self.tagger._split()
            arrays = arrays | codecs.named("tagger", inner).arrays
        return description, dict(arrays)

    @classmethod
    def _join(cls, description: Json, arrays: Arrays) -> Self:
        inner = {name[7:]: arrays.pop(name) for name in list(arrays) if name.startswith("tagger/")}
        tagger = description["tagger"] and cls._join(description["tagger"], inner)
        fields: Json = {"parameters": arrays, "tagger": tagger}
        record = cls(**description | fields)
        require(isinstance(record.settings["method"], str), "list of settings")
        require(isinstance(record.training, dict) and record._parser, "record")
        return record

    def save(self, path: Path) -> None:
        """Writes the model's file. A failure leaves any earlier file whole."""
        container.write(path, "model", *self._split())

    @classmethod
    def _read(cls, path: Path) -> Self:
        description, arrays = container.read(path, "model")
        try:
            return cls._join(description, arrays)
        except ValueError as error:
            raise container.damaged(path, "model", error) from None
        except (LookupError, TypeError, AttributeError, RecursionError):
            cause = "a part is missing or has the wrong type"
            raise container.damaged(path, "model", cause) from None


Saved = Record | Path


def record_of(model: Saved) -> Record:
    if not isinstance(model, Record | str | os.PathLike):
        raise InputError(f"expected a model or its path, not a {type(model).__name__}.")
    return model if isinstance(model, Record) else Record._read(model)


def parts_of(model: Saved) -> Parser:
    return record_of(model)._parser


def parser_of(model: Saved) -> Parser:
    if not (parser := parts_of(model)).scorer:
        raise InputError("this model is a tagger, not a parser. Use it with tag, or as --tagger.")
    return parser


def tagger_record(model: Saved) -> Record:
    """A model that tags, or the one inside a model that was trained from words."""
    record = record_of(model)
    if not (record.tagger or record._parser.tagger):
        raise InputError(
            "this model is a parser, not a tagger. Train one with the default method, or with hmm."
        )
    return record.tagger if record.tagger and not record._parser.labeller else record


def tagger_of(model: Saved) -> Tagger:
    tagger = tagger_record(model)._parser.tagger
    assert tagger
    return tagger


def grammar_of(model: Saved, use: str) -> GrammarScorer:
    record = record_of(model)
    if not (sketch := sketch_of(record._parser.scorer)):
        raise InputError(f"only a DMV can {use}, and this model is a {record.kind}.")
    return sketch


def with_tagger(parser: Parser, tagger: Saved | None, joint: bool | None, settings: Json) -> Parser:
    """The parser with another tagger, or another choice of parsing over the tagger's lattice."""
    own = parser.tagger
    if tagger:
        own = own.after(tagger_of(tagger)) if own else tagger_of(tagger)
    if joint and (not own or parser.labeller):
        raise InputError("--joint needs --tagger, and a model that is a DMV.")
    size = parser.lattice_tags if joint is None else joint * settings.get("lattice_tags", 3)
    return dataclasses.replace(parser, tagger=own, lattice_tags=size)


def mixture_of(model: Saved) -> MixtureWeights:
    if not (mixture := parts_of(model).mixture):
        raise InputError("only models that were trained with helpers have mixture weights.")
    return mixture
