"""Biases on arc scores: linguistic rules, distance, and heads that are already known."""

import dataclasses
import math
import os
from collections.abc import Iterable, Sequence

import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Array, Float, Int

from gi_jax.charts.scores import AnyArray
from gi_jax.corpus import tags as tagsets
from gi_jax.corpus.lines import Path, name_of, read_lines
from gi_jax.errors import InputError, suggest

UNIVERSAL_RULES = os.path.join(os.path.dirname(__file__), "universal.rules")
# These two are finite, so that a sentence that must break them still has a tree.
LEAF_PENALTY = 12.0
KNOWN_HEAD_PENALTY = 200.0

_SIDES = {"arc": (0, 1), "left": (0,), "right": (1,)}
_FORMS = {"leaf": "TAG...", "root": "TAG... WEIGHT", "distance": "WEIGHT"} | dict.fromkeys(
    _SIDES, "HEAD DEPENDENT... WEIGHT"
)


class Prior(struct.PyTreeNode):
    """Log-weights that any learner adds to a grammar's. Priors compose by `+`."""

    root: Float[AnyArray, " tags"]
    arc: Float[AnyArray, "tags 2 tags"]
    distance: float = struct.field(pytree_node=False, default=0.0)

    def __add__(self, other: "Prior") -> "Prior":
        return Prior(self.root + other.root, self.arc + other.arc, self.distance + other.distance)

    def merged(self, coarse: Int[np.ndarray, " tags"], size: int) -> "Prior":
        """The prior over coarse tags, each with the mean weights of its fine tags."""
        mean = np.eye(size)[coarse] / np.bincount(coarse)[coarse, None]
        return Prior(self.root @ mean, np.tensordot(mean, self.arc @ mean, (0, 0)), self.distance)

    def by_position(self, tags: Int[np.ndarray, "batch n"]) -> Float[np.ndarray, "batch n n"]:
        """The weight of each arc, by [head, dependent], with the root on the diagonal."""
        offsets = np.arange(tags.shape[1]) - np.arange(tags.shape[1])[:, None]
        arcs = self.arc[tags[:, :, None], (offsets > 0).astype(int), tags[:, None]]
        arcs = arcs - self.distance * np.log(np.maximum(abs(offsets), 1))
        return np.where(offsets == 0, self.root[tags][:, None], arcs)

    def distance_bias(self, n: int) -> Float[Array, "n n"]:
        """Weights an arc by its length to the power of minus `distance`."""
        positions = jnp.arange(n)
        return -self.distance * jnp.log(jnp.maximum(abs(positions[:, None] - positions), 1))


def known_head_bias(heads: Int[Array, "batch n"]) -> Float[Array, "batch n n"]:
    """Penalises every other arc into a word whose head is known."""
    positions = jnp.arange(heads.shape[-1])
    rows = jnp.where(heads == 0, positions, heads - 1)[:, None]
    return -KNOWN_HEAD_PENALTY * ((heads[:, None] >= 0) & (rows != positions[:, None]))


@dataclasses.dataclass(frozen=True)
class Rule:
    """One line of a rules file, such as `Rule("arc", ("VERB", "NOUN"), 1.0)`."""

    kind: str
    tags: tuple[str, ...]
    weight: float
    place: str = ""


def read_rules(path: Path) -> list[Rule]:
    """Reads a rules file, or the built-in rules for the name `universal`."""
    rules = []
    for number, line in read_lines(UNIVERSAL_RULES if path == "universal" else path):
        kind, *fields = line.partition(" # ")[0].split() or ["#"]
        if kind.startswith("#"):
            continue
        kind, place = kind.lower(), f"{name_of(path)}:{number}"
        if kind not in _FORMS:
            raise InputError(f"{place}: unknown rule {kind!r:.40}. {suggest(kind, _FORMS)}")
        try:
            weight = -LEAF_PENALTY if kind == "leaf" else float(fields.pop())
        except (ValueError, IndexError):
            weight = math.nan
        enough = not fields if kind == "distance" else len(fields) > (kind in _SIDES)
        if not enough or not abs(weight) <= 100:
            raise InputError(
                f"{place}: write '{kind} {_FORMS[kind]}'. A weight is a number from -100 to 100."
            )
        rules.append(Rule(kind, tuple(map(tagsets.canonical, fields)), weight, place))
    if not rules:
        raise InputError(f"{name_of(path)}: the file has no rules.")
    return rules


def compile_rules(rules: Iterable[Rule], names: Sequence[str | Sequence[str]]) -> Prior:
    """The prior over these tags. A tag may have several names, as a fine and a universal one."""
    known = [
        {"*", *map(tagsets.universal, [own] if isinstance(own, str) else own)} for own in names
    ]
    root, arc, distance = np.zeros(len(names)), np.zeros((len(names), 2, len(names))), 0.0

    def matching(tags: Sequence[str]) -> np.ndarray:
        return np.array([not own.isdisjoint(map(tagsets.universal, tags)) for own in known])

    for rule in rules:
        if rule.kind == "distance":
            distance += rule.weight
        elif rule.kind == "root":
            root += rule.weight * matching(rule.tags)
        elif rule.kind == "leaf":
            arc[matching(rule.tags)] += rule.weight
        else:
            for side in _SIDES[rule.kind]:
                pairs = np.outer(matching(rule.tags[:1]), matching(rule.tags[1:]))
                arc[:, side] += rule.weight * pairs
    return Prior(root, arc, distance)
