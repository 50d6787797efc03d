"""Helper languages: their counts, and putting them and the text on one tag set."""

import dataclasses
import logging
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from gi_jax.corpus import tags as tagsets
from gi_jax.data.corpora import Corpus, ids_in
from gi_jax.errors import InputError
from gi_jax.models import counting, shapes
from gi_jax.models.dmv import Grammar
from gi_jax.models.hmm import Transitions

logger = logging.getLogger(__name__)
PSEUDO_COUNT = 0.1


def _log_shares(counts: np.ndarray) -> np.ndarray:
    return np.log((counts + PSEUDO_COUNT) / (counts + PSEUDO_COUNT).sum(-1, keepdims=True))


@dataclasses.dataclass(frozen=True)
class Helper:
    """The counts of a treebank's events: a supervised DMV and tag HMM, before smoothing."""

    name: str
    tags: Sequence[str]
    root: np.ndarray
    child: np.ndarray
    decision: np.ndarray
    bigrams: np.ndarray
    shapes: np.ndarray

    @classmethod
    def of(
        cls,
        corpus: Corpus,
        child_valence: int = 1,
        stop_valence: int = 2,
        inward: bool = False,
        name: str = "the data",
    ) -> "Helper":
        """Counts a corpus that was encoded with its heads."""
        whole = np.minimum.reduceat(corpus.heads, corpus.offsets[:-1]) >= 0
        if not whole.any():
            raise InputError(f"{name}: no sentence has a whole tree. Use a treebank with heads.")
        if not whole.all():
            logger.warning("%s: left out %d sentences without a whole tree.", name, (~whole).sum())
        counts = counting.tree_counts(corpus.select(whole), child_valence, stop_valence, inward)
        of_text = counting.bigram_counts(corpus), shapes.shape_counts(corpus)
        return cls(name, corpus.tag_names, counts.root, counts.child, counts.decision, *of_text)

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
        sides = self.child[:, ::-1], self.decision[:, ::-1], self.bigrams.T
        return Helper(f"{self.name} mirrored", self.tags, self.root, *sides, self.shapes)

    def reshaped(self, child_valence: int, stop_valence: int, same_order: bool) -> "Helper":
        # Valences counted from the other end do not carry over.
        child = self.child if same_order else self.child.sum(2, keepdims=True)
        decision = counting.with_valences(self.decision, stop_valence)
        child = counting.with_valences(child, child_valence)
        return dataclasses.replace(self, child=child, decision=decision)

    def grammar(self) -> Grammar:
        return Grammar(_log_shares(self.root), _log_shares(self.child), _log_shares(self.decision))

    def transitions(self) -> Transitions:
        return Transitions(_log_shares(self.bigrams[-1, :-1]), _log_shares(self.bigrams[:-1]))


def align_helpers(
    helpers: Sequence[Helper],
    tags: Sequence[str],
    tag_map: Mapping[str, str],
    coarse_tags: str | None = None,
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
