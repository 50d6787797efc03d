"""What every method's frozen config has: checked fields with their help, and a way to train.

No method imports JAX until it trains, so that `--help` is quick.
"""

from __future__ import annotations

import copy
import dataclasses
import functools
import math
import numbers
import os
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self, dataclass_transform

from gi_jax import data, learners, parsers
from gi_jax.corpus import tags as tagsets
from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.corpus.tag_maps import read_tag_map
from gi_jax.errors import InputError, require_choice

if typing.TYPE_CHECKING:
    Observers = Sequence[learners.Observer]
# A path, or from Python the thing itself: a mapping, a model, sentences or a function.
Given = Any
MAX_TAGS, _LARGEST = 1000, 2**31 - 1


def setting(default: object, text: str, least: float = 0, most: float = _LARGEST) -> Any:
    """A field that becomes a flag. A subclass may give it another default, and keeps the rest."""
    return dataclasses.field(default=default, metadata={"about": (text, least, most)})


@dataclass_transform(frozen_default=True, kw_only_default=True)
def config(cls: type) -> Any:
    return dataclasses.dataclass(frozen=True, kw_only=True)(cls)


class Setting(NamedTuple):
    """One field of one config. `kind` is a type, or a tuple of choices."""

    name: str
    default: object
    kind: type | tuple[str, ...]
    help: str
    least: float
    most: float

    def checked(self, value: Any) -> object:
        name, kind = self.name, self.kind
        if kind is tuple:
            if isinstance(value, str):
                return tuple(filter(None, value.split(",")))
            return tuple(value) if isinstance(value, list | tuple) else (value,)
        if isinstance(kind, tuple) and not callable(value):
            require_choice(name.replace("_", " "), value, kind)
        if kind is bool and not isinstance(value, bool):
            raise InputError(f"--{name} must be true or false, not {value!r}.")
        if kind not in (int, float):
            return value
        numeric = isinstance(value, numbers.Integral if kind is int else numbers.Real)
        if not (numeric and math.isfinite(value) and self.least <= value <= self.most):
            lower = "above 0" if 0 < self.least < 1 else f"of at least {self.least}"
            bounded = self.most < _LARGEST or (numeric and value > self.most)
            noun = "a whole number" if kind is int else "a number"
            upper = f" and at most {self.most}" * bounded
            raise InputError(f"--{name} must be {noun} {lower}{upper}, not {value!r}.")
        return int(value) if kind is int else float(value)


def _kind(hint: object) -> type | tuple[str, ...]:
    if type(None) in typing.get_args(hint):
        hint = typing.get_args(hint)[0]
    if typing.get_origin(hint) is Literal:
        return typing.get_args(hint)
    return typing.cast(type, typing.get_origin(hint) or hint)


def _described(value: object) -> object:
    if isinstance(value, tuple):
        return [_described(item) for item in value[:100]]
    if isinstance(value, str | os.PathLike):
        return os.path.basename(value)
    if value is None or isinstance(value, int | float):
        return value
    return getattr(value, "__name__", type(value).__name__)


@config
class Method:
    """The settings that every method has. A subclass adds its own, a `name`, and `train`."""

    name: ClassVar[str]

    max_length: int | None = setting(None, "Train on sentences of up to this many words.", 1)
    iterations: int = setting(100, "Passes over the data.")
    seed: int = setting(0, "The random seed.")
    tags: Literal["upos", "xpos"] = setting("upos", "The tag column.")
    tag_map: Given = setting(
        None,
        "A file of fine<TAB>coarse lines. "
        "mixture and hmm keep the fine tags; other methods use the coarse ones.",
    )
    backend: Literal["auto", "native", "jax"] = setting("auto", "The chart.")
    precision: Literal["float32", "float64"] | None = setting(
        None, "Default: float64 on a CPU, float32 elsewhere."
    )
    devices: int | None = setting(None, "Shard over this many devices. Default: all.", 1, 4096)

    @classmethod
    @functools.cache
    def settings(cls) -> dict[str, Setting]:
        about = {
            field.name: field.metadata["about"]
            for base in cls.__mro__[-2::-1]
            for field in dataclasses.fields(base)
            if field.metadata
        }
        hints = typing.get_type_hints(cls)
        return {
            f.name: Setting(f.name, f.default, _kind(hints[f.name]), *about[f.name])
            for f in dataclasses.fields(cls)
        }

    def __post_init__(self) -> None:
        for name, own in self.settings().items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, own.checked(value))

    def _default(self, **values: object) -> None:
        """Fills in, while the config is being made, defaults that depend on other settings."""
        for name, value in values.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, value)

    def having(self, **changes: object) -> Self:
        """A copy with other settings, which keeps the files that have been read."""
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def described(self) -> dict[str, object]:
        """The settings as JSON. A file appears by its name alone."""
        found = {name: _described(getattr(self, name)) for name in self.settings()}
        return {"method": self.name} | found

    @functools.cached_property
    def mapping(self) -> Mapping[str, str]:
        return read_tag_map(self.tag_map)

    @property
    def tagset(self) -> tagsets.Tagset:
        return tagsets.Tagset(self.tags, self.mapping)

    @property
    def reads_heads(self) -> bool:
        return False

    def contents(self) -> Iterator[tuple[str, object]]:
        """Reads the settings that name files. A resumed run must find the same in them."""
        yield "tag_map", sorted(self.mapping.items())

    def read(self, source: Source) -> data.Corpus:
        sentences = sentences_of(source, self.reads_heads, self.mapping)
        corpus = data.Corpus.of(sentences, self.tagset, self.max_length, self.reads_heads)
        if len(corpus.tag_names) > MAX_TAGS:
            raise InputError(f"the text has over {MAX_TAGS} tags. Check --tags, or give --tag_map.")
        return corpus

    def check(self, corpus: data.Corpus) -> None:
        """Refuses text that the method cannot learn from."""
        corpus.require_tags()

    def settled(self, corpus: data.Corpus) -> Self:
        """Fills in the defaults that depend on the text."""
        return self

    def batches(self, corpus: data.Corpus, **options: Any) -> data.Batches:
        options = {"seed": self.seed, "devices": self.devices, "backend": self.backend} | options
        return data.batch(corpus, **options)

    def train(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        raise NotImplementedError
