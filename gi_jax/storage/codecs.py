"""One codec for each kind of part: how it lies in a file, and what it must pass to be read."""

import dataclasses
import functools
import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gi_jax.models import shapes, tsg
from gi_jax.models.dmv import Grammar
from gi_jax.models.helpers import Helper
from gi_jax.models.hmm import Transitions
from gi_jax.models.lexicon import Lexicon
from gi_jax.models.priors import Prior
from gi_jax.native.fragments import LEVELS, Seating
from gi_jax.parsers.fragments import FragmentScorer
from gi_jax.parsers.grammars import Corrected, Ensemble, GrammarScorer, Symbols
from gi_jax.parsers.hmm import HmmTagger
from gi_jax.parsers.parser import MixtureWeights
from gi_jax.parsers.parts import Scorer
from gi_jax.records import Json
from gi_jax.storage.container import Arrays


class Contents(NamedTuple):
    """Parts as plain data. docs/formats.md lists the names."""

    vocabulary: Json
    arrays: Arrays

    def __or__(self, other: "Contents") -> "Contents":
        return Contents(self.vocabulary | other.vocabulary, self.arrays | other.arrays)

    def group(self, prefix: str | int) -> Arrays:
        """The arrays named `prefix/...`, without the prefix."""
        start = f"{prefix}/"
        return {
            name[len(start) :]: own for name, own in self.arrays.items() if name.startswith(start)
        }

    def members(self) -> list[Arrays]:
        """The grammars of an ensemble, or the chains of a TSG."""
        found = list(itertools.takewhile(bool, map(self.group, itertools.count())))
        require(found, "list of grammars")
        return found

    def names(self, key: str) -> list[str]:
        values = self.vocabulary[key]
        require(isinstance(values, list) and all(isinstance(v, str) and v for v in values), key)
        return values

    def symbols(self) -> tuple[list[str], Lexicon]:
        tags, pairs = self.names("tags"), self.vocabulary["symbols"]
        require(0 < len(tags) == len(set(tags)), "list of tags")
        for tag, word in pairs:
            require(type(tag) is int and 0 <= tag < len(tags) and isinstance(word, str), "lexicon")
        return tags, Lexicon(len(tags), tuple(map(tuple, pairs)))


def require(condition: object, part: str) -> None:
    if not condition:
        raise ValueError(f"its {part} is not valid")


def tables(arrays: Arrays, **wanted: tuple[int | None, ...]) -> list[np.ndarray]:
    """The named tables of floats, with their shapes checked. None is any size but 0."""
    for name, shape in wanted.items():
        found = arrays[name].shape
        fits = len(found) == len(shape) and all(
            want in (size, None) and (size or want == 0)
            for size, want in zip(found, shape, strict=True)
        )
        require(fits and arrays[name].dtype.kind == "f", f"{name} table's shape")
        require((arrays[name] < np.inf).all(), f"{name} table")
    return [arrays[name] for name in wanted]


def named(prefix: str | int, arrays: Mapping[str, Any], **vocabulary: object) -> Contents:
    found = {f"{prefix}/{name}": np.asarray(array) for name, array in arrays.items()}
    return Contents(vocabulary, found)


def _symbols(part: Symbols) -> Json:
    return {"tags": list(part.tags), "symbols": [list(pair) for pair in part.lexicon.pairs]}


@functools.singledispatch
def encode(part: object, index: int = 0) -> Contents:
    """`index` is the part's place in an ensemble."""
    raise TypeError(f"a {type(part).__name__} has no codec")


@encode.register
def _(part: GrammarScorer, index: int = 0) -> Contents:
    own = {name: getattr(part.grammar, name) for name in ("root", "child", "decision")}
    own |= {"prior_root": part.prior.root, "prior_arc": part.prior.arc}
    own["distance"] = float(part.prior.distance)
    backoff = named("backoff", dict(zip(("choice", "general"), part.backoff or (), strict=False)))
    return named(index, own, **_symbols(part), inward=part.inward) | backoff


def _grammar(contents: Contents, arrays: Arrays) -> GrammarScorer:
    (tags, lexicon), inward = contents.symbols(), contents.vocabulary["inward"]
    size, backoff = len(tags), None
    own = tables(arrays, root=(size,), child=(None, 2, None, size), decision=(None, 2, None, 2))
    root, arc, distance = tables(arrays, prior_root=(size,), prior_arc=(size, 2, size), distance=())
    require(isinstance(inward, bool), "order")
    require({len(own[1]), len(own[2])} <= {size, size + len(lexicon.pairs)}, "lexicon")
    require(len(own[2]) <= len(own[1]), "decision table")
    if group := contents.group("backoff"):
        choice, general = tables(group, choice=(None, 2, None, 2), general=(None, 2, None, size))
        backoff = choice, general
    prior = Prior(root, arc, float(distance))
    return GrammarScorer(tags, lexicon, Grammar(*own), prior, inward, backoff)


@encode.register
def _(part: Ensemble, index: int = 0) -> Contents:
    return functools.reduce(Contents.__or__, map(encode, part.members, itertools.count()))


@encode.register
def _(part: Corrected, index: int = 0) -> Contents:
    return encode(part.members[0]) | named("corrector", {"weights": part.weights})


def grammars(contents: Contents) -> Scorer:
    members = [_grammar(contents, arrays) for arrays in contents.members()]
    scorer: Scorer = Ensemble(members) if len(members) > 1 else members[0]
    if group := contents.group("corrector"):
        (weights,) = tables(group, weights=(None,))
        require(np.isfinite(weights).all(), "corrector")
        return Corrected([scorer], weights)
    return scorer


@encode.register
def _(part: FragmentScorer, index: int = 0) -> Contents:
    found = Contents(_symbols(part) | {"levels": list(part.levels)}, {})
    for chain, (seating, score) in enumerate(
        zip(part.seatings, part.log_probabilities, strict=True)
    ):
        found |= named(chain, seating._asdict() | {"log_probability": score})
    return found


def fragments(contents: Contents) -> FragmentScorer:
    chains, levels = contents.members(), contents.names("levels")
    require(set(levels) <= set(LEVELS), "list of levels")
    seatings = [Seating(own["counts"], *tables(own, hyperparameters=(None, 3))) for own in chains]
    scores = [float(*tables(own, log_probability=())) for own in chains]
    scorer = FragmentScorer(*contents.symbols(), levels, seatings, scores)
    for seating in seatings:
        require(seating.counts.ndim == 1 and seating.counts.dtype == np.int32, "counts")
        tsg.restaurants(scorer.hierarchy, seating)
    return scorer


@encode.register
def _(part: HmmTagger, index: int = 0) -> Contents:
    names = {
        "tags": part.names,
        "symbols": [],
        "features": part.features,
        "dictionary": part.listed,
    }
    own = {"weights": part.weights, "normaliser": part.normaliser, "bias": part.bias}
    return Contents(names, vars(part.transitions) | own)


def hmm(contents: Contents) -> HmmTagger:
    tags, features, listed = contents.symbols()[0], *map(contents.names, ("features", "dictionary"))
    size, arrays = len(tags), contents.arrays
    transitions = Transitions(*tables(arrays, start=(size,), next=(size, size + 1)))
    weights, normaliser = tables(arrays, weights=(len(features), size), normaliser=(size,))
    (bias,) = tables(arrays, bias=(len(listed), size))
    return HmmTagger(tags, transitions, features, weights, normaliser, listed, bias)


@encode.register
def _(part: Helper, index: int = 0) -> Contents:
    return named("counts", dict(list(dataclasses.asdict(part).items())[2:]))


def counts(contents: Contents) -> Helper:
    group, size = contents.group("counts"), len(tags := contents.names("tags"))
    of_trees = tables(group, root=(size,), child=(size, 2, None, size), decision=(size, 2, None, 2))
    of_text = tables(group, bigrams=(size + 1, size + 1), shapes=(shapes.CLASSES, size))
    return Helper("a model", tags, *of_trees, *of_text)


@encode.register
def _(part: MixtureWeights, index: int = 0) -> Contents:
    return named("mixture", part.tables, helpers=part.helpers, coarse_tags=part.tags)


def mixture(contents: Contents) -> MixtureWeights:
    helpers, tags = contents.names("helpers"), contents.names("coarse_tags")
    for weights in contents.group("mixture").values():
        require(weights.shape[-1] == len(helpers), "mixture")
        require(weights.ndim == 1 or len(weights) == len(tags), "mixture")
    return MixtureWeights(helpers, tags, contents.group("mixture"))


OPTIONAL = {"counts": counts, "mixture": mixture}
