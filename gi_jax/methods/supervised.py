"""The DMV that a treebank's own trees give: an upper bound, and a helper for other languages."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gi_jax import data, models, parsers
from gi_jax.methods.config import config
from gi_jax.methods.shared import (
    BackedOff,
)

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers


@config
class Supervised(BackedOff):
    name = "supervised"

    @property
    def reads_heads(self) -> bool:
        return True

    def train(self, corpus: data.Corpus, observers: Observers) -> parsers.Parser:
        import jax

        seen = models.Helper.of(corpus, *self.shape)
        grammar = jax.jit(self.reestimate)(models.Grammar(seen.root, seen.child, seen.decision))
        scorer = parsers.GrammarScorer.of(
            models.DMV(inward=self.shape[2]), grammar, corpus.tag_names
        )
        return parsers.Parser(self.tagset, scorer=scorer, counts=seen)
