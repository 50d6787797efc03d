"""Helper languages: reading them, and putting them and the text on one tag set."""

import dataclasses
import logging
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gi_jax.corpus import tags as tagsets
from gi_jax.corpus.corpus import Corpus, ids_in
from gi_jax.corpus.reader import sentences_of
from gi_jax.errors import InputError
from gi_jax.models import counting, shapes
from gi_jax.models.dmv import Grammar
from gi_jax.models.hmm import Transitions
from gi_jax.recipes.model import Model, as_model
from gi_jax.storage import container, model_file

logger = logging.getLogger(__name__)
PSEUDO_COUNT = 0.1


def _log_shares(counts: np.ndarray) -> Any:
    return np.log((counts + PSEUDO_COUNT) / (counts + PSEUDO_COUNT).sum(-1, keepdims=True))


@dataclasses.dataclass(frozen=True)
class Helper:
    """The counts of a treebank's events."""

    name: str
    tags: Sequence[str]
    root: np.ndarray
    child: np.ndarray
    decision: np.ndarray
    bigrams: np.ndarray
    shapes: np.ndarray

    @classmethod
    def of(
        cls, name: str, corpus: Corpus, child_valence: int, stop_valence: int, inward: bool
    ) -> "Helper":
        whole = np.minimum.reduceat(corpus.heads, corpus.offsets[:-1]) >= 0
        if not whole.any():
            raise InputError(f"{name}: no sentence has a whole tree. Use a treebank with heads.")
        if not whole.all():
            logger.warning("%s: left out %d sentences without a whole tree.", name, (~whole).sum())
        counts: Any = counting.tree_counts(
            corpus.select(whole), child_valence, stop_valence, inward
        )
        of_text = counting.bigram_counts(corpus), shapes.shape_counts(corpus)
        return cls(name, corpus.tag_names, counts.root, counts.child, counts.decision, *of_text)

    def tables(self) -> dict[str, np.ndarray]:
        return {
            name: getattr(self, name) for name in ("root", "child", "decision", "bigrams", "shapes")
        }

    def over(self, names: Sequence[str], rename: Callable[[str], str]) -> "Helper":
        """The counts summed into other tags. Those with no place among the names are dropped."""
        merge = np.eye(len(names) + 1)[ids_in(map(rename, self.tags), names), :-1]
        edged = np.pad(merge, [(0, 1), (0, 1)])
        edged[-1, -1] = 1
        child, decision = (
            np.tensordot(merge, table, (0, 0)) for table in (self.child @ merge, self.decision)
        )
        of_text = edged.T @ self.bigrams @ edged, self.shapes @ merge
        return Helper(self.name, names, self.root @ merge, child, decision, *of_text)

    def mirrored(self) -> "Helper":
        """The language that has every sentence backwards."""
        sides: dict[str, Any] = {"child": self.child[:, ::-1], "decision": self.decision[:, ::-1]}
        return dataclasses.replace(
            self, name=f"{self.name} mirrored", bigrams=self.bigrams.T, **sides
        )

    def grammar(self) -> Grammar:
        return Grammar(_log_shares(self.root), _log_shares(self.child), _log_shares(self.decision))

    def transitions(self) -> Transitions:
        return Transitions(_log_shares(self.bigrams[-1, :-1]), _log_shares(self.bigrams[:-1]))


def load_helper(
    source: Any, number: int, child_valence: int, stop_valence: int, inward: bool
) -> Helper:
    """From a treebank or a supervised model, each as a path or in memory."""
    is_path = isinstance(source, str | os.PathLike)
    name = os.path.basename(source) if is_path else f"helper {number}"
    if not (isinstance(source, Model) or (is_path and container.is_container(source))):
        corpus = Corpus.of(sentences_of(source), heads=True)
        if corpus.first_untagged:
            raise InputError(f"{corpus.first_untagged}: a helper needs tags in its UPOS column.")
        return Helper.of(name, corpus, child_valence, stop_valence, inward)
    model = as_model(source)
    if not (counts := model_file.group(model, "counts")):
        raise InputError(
            f"{name}: a helper must be a treebank, or a model from --method=supervised."
        )
    child = counts["child"]
    # Valences counted from the other end do not carry over.
    if model.vocabulary["inward"] != inward:
        child = child.sum(2, keepdims=True)
    child = counting.with_valences(child, child_valence)
    decision = counting.with_valences(counts["decision"], stop_valence)
    return Helper(name, model.vocabulary["tags"], **counts | {"child": child, "decision": decision})


def align(
    helpers: Sequence[Helper],
    tags: Sequence[str],
    tag_map: Mapping[str, str],
    coarse_tags: str | None,
) -> tuple[list[Helper], Callable[[str], str]]:
    """The helpers over the coarse tags of all the languages, and the text's map to those tags."""
    mapped = {tag_map.get(tag, tag) for tag in tags}
    finer = any(tagsets.twelve(tag) != tagsets.universal(tag) for tag in mapped)
    twelve = (
        coarse_tags == "twelve" if coarse_tags else bool(tag_map or "PRT" in mapped) and not finer
    )

    def coarsen(tag: str) -> str:
        return (tagsets.twelve if twelve else tagsets.universal)(tag_map.get(tag, tag))

    own = set(map(coarsen, tags))
    for helper in helpers:
        theirs = set(map(coarsen, helper.tags))
        if 2 * len(own & theirs) < min(len(own), len(theirs)):
            raise InputError(
                f"{helper.name}: its tags ({tagsets.listed(theirs)}) do not match the text's "
                f"({tagsets.listed(own)}). Give --tag_map, to map both to universal tags."
            )
    shared = {coarsen(tag) for helper in helpers for tag in helper.tags}
    if strange := own - shared - tagsets.UNIVERSAL:
        logger.warning("No helper has the tags %s. Add them to --tag_map.", tagsets.listed(strange))
    return [helper.over(sorted(own | shared), coarsen) for helper in helpers], coarsen
