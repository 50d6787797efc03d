"""What a model file holds, and the checks that it passes before anything computes with it."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from gi_jax.corpus.lines import Path
from gi_jax.corpus.tags import Tagset
from gi_jax.models import shapes, tsg
from gi_jax.models.lexicon import Lexicon
from gi_jax.native.fragments import LEVELS, Hierarchy, Seating
from gi_jax.storage import container
from gi_jax.storage.container import Arrays


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Record:
    """A trained model as plain data. docs/formats.md lists the keys for each kind."""

    kind: str
    settings: dict[str, Any]
    vocabulary: dict[str, Any]
    parameters: Arrays
    training: dict[str, Any]
    tagger: Any = None


def group(record: Record, prefix: str | int) -> Arrays:
    """The parameters named `prefix/...`, without the prefix."""
    pairs = ((name.partition("/"), array) for name, array in record.parameters.items())
    return {rest: array for (first, _, rest), array in pairs if first == str(prefix)}


def named(prefix: str | int, **arrays: Any) -> Arrays:
    return {f"{prefix}/{name}": np.asarray(array) for name, array in arrays.items()}


def members(record: Record) -> list[Arrays]:
    """The grammars of an ensemble, or the chains of a TSG."""
    return list(itertools.takewhile(bool, (group(record, index) for index in itertools.count())))


def tagset_of(record: Record) -> Tagset:
    return Tagset(record.vocabulary["column"], record.vocabulary["tag_map"])


def lexicon_of(record: Record) -> Lexicon:
    return Lexicon(len(record.vocabulary["tags"]), record.vocabulary["symbols"])


def hierarchy_of(record: Record) -> Hierarchy:
    return Hierarchy(lexicon_of(record).symbol_tags, tuple(record.vocabulary["levels"]))


def seating_of(chain: Arrays) -> Seating:
    return Seating(chain["counts"], chain["hyperparameters"])


def _require(condition: Any, part: str) -> None:
    if not condition:
        raise ValueError(f"its {part} is not valid")


def _is_text(values: Any) -> bool:
    return isinstance(values, list) and all(isinstance(value, str) and value for value in values)


def _check_shapes(arrays: Arrays, **shapes: tuple[int | None, ...]) -> None:
    for name, shape in shapes.items():
        found = arrays[name].shape
        fits = len(found) == len(shape) and all(
            want in (size, None) and (size or want == 0)
            for size, want in zip(found, shape, strict=True)
        )
        _require(fits and arrays[name].dtype.kind == "f", f"{name} table's shape")
        _require((arrays[name] < np.inf).all(), f"{name} table")


def _check_grammars(record: Record, tags: int) -> None:
    _require(isinstance(record.vocabulary["inward"], bool), "order")
    for member in members(record):
        rows = {name: len(member[name]) for name in ("child", "decision")}
        _require(set(rows.values()) <= {tags, tags + len(record.vocabulary["symbols"])}, "lexicon")
        _require(rows["decision"] <= rows["child"], "decision table")
        _check_shapes(
            member, root=(tags,), child=(None, 2, None, tags), decision=(None, 2, None, 2)
        )
        _check_shapes(member, prior_root=(tags,), prior_arc=(tags, 2, tags), distance=())
    if counts := group(record, "counts"):
        _check_shapes(
            counts, root=(tags,), child=(tags, 2, None, tags), decision=(tags, 2, None, 2)
        )
        _check_shapes(counts, bigrams=(tags + 1, tags + 1), shapes=(shapes.CLASSES, tags))
        _require(len(counts) == 5, "list of counts")
    if corrector := group(record, "corrector"):
        _check_shapes(corrector, weights=(None,))
        _require(np.isfinite(corrector["weights"]).all(), "corrector")
    if backoff := group(record, "backoff"):
        _check_shapes(backoff, general=(None, 2, None, tags), choice=(None, 2, None, 2))


def _check_tagger(record: Record, tags: int) -> None:
    features, dictionary = record.vocabulary["features"], record.vocabulary["dictionary"]
    _require(_is_text(features) and _is_text(dictionary), "vocabulary")
    _check_shapes(record.parameters, start=(tags,), next=(tags, tags + 1), normaliser=(tags,))
    _check_shapes(record.parameters, weights=(len(features), tags), bias=(len(dictionary), tags))


def _check_fragments(record: Record, tags: int) -> None:
    _require(set(record.vocabulary["levels"]) <= set(LEVELS), "list of levels")
    for chain in members(record):
        _check_shapes(chain, hyperparameters=(None, 3), log_probability=())
        _require(chain["counts"].ndim == 1 and chain["counts"].dtype == np.int32, "counts")
        tsg.restaurants(hierarchy_of(record), seating_of(chain))


def _check(record: Record) -> None:
    vocabulary, tags = record.vocabulary, record.vocabulary["tags"]
    _require(
        isinstance(record.settings["method"], str) and isinstance(record.training, dict), "record"
    )
    _require(_is_text(tags) and 0 < len(tags) == len(set(tags)), "list of tags")
    _require(vocabulary["column"] in ("upos", "xpos"), "tag column")
    _require(_is_text([*vocabulary["tag_map"].values()]), "tag map")
    for tag, word in vocabulary["symbols"]:
        _require(type(tag) is int and 0 <= tag < len(tags) and _is_text([word]), "lexicon")
    _require(record.kind == "hmm" or members(record), "list of grammars")
    _require(record.tagger is None or record.tagger.kind == "hmm", "tagger")
    for weights in group(record, "mixture").values():
        _require(_is_text(vocabulary["helpers"]) and _is_text(vocabulary["coarse_tags"]), "mixture")
        _require(weights.shape[-1] == len(vocabulary["helpers"]), "mixture")
        _require(weights.ndim == 1 or len(weights) == len(vocabulary["coarse_tags"]), "mixture")
    {"dmv": _check_grammars, "hmm": _check_tagger, "tsg": _check_fragments}[record.kind](
        record, len(tags)
    )


def _split(record: Record) -> tuple[dict[str, Any], Arrays]:
    description, arrays = dict(vars(record)), dict(record.parameters)
    del description["parameters"]
    if record.tagger:
        description["tagger"], inner = _split(record.tagger)
        arrays |= named("tagger", **inner)
    return description, arrays


def _join(cls: Any, description: dict[str, Any], arrays: Arrays) -> Any:
    inner = {name[7:]: arrays.pop(name) for name in list(arrays) if name.startswith("tagger/")}
    tagger = description["tagger"] and _join(cls, description["tagger"], inner)
    record = cls(**description | {"parameters": arrays, "tagger": tagger})
    _check(record)
    return record


def write(record: Record, path: Path) -> None:
    container.write(path, "model", *_split(record))


def read(path: Path, cls: type[Record] = Record) -> Any:
    description, arrays = container.read(path, "model")
    try:
        return _join(cls, description, arrays)
    except ValueError as error:
        raise container.damaged(path, "model", error) from None
    except (LookupError, TypeError, AttributeError, RecursionError):
        raise container.damaged(path, "model", "a part is missing or has the wrong type") from None
