"""The dependency model with valence (Klein and Manning 2004), and its extensions.

The DMV, E-DMV, EVG and L-EVG differ only in the shapes of their tables, the order of generation,
and which tables have a backoff.
"""

from typing import Any

import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float, Int

from gi_jax.charts import eisner, semirings
from gi_jax.charts.inference import REMAT_WORDS
from gi_jax.charts.scores import AnyArray, Lattice, Scores, add_bias
from gi_jax.charts.tables import Symbols, Tables, look_up, look_up_lattice, weighted_total
from gi_jax.models import smoothing
from gi_jax.models.interface import Batch, Bias
from gi_jax.models.multinomials import normalize, proportions
from gi_jax.models.priors import Prior, known_head_bias


class Grammar(struct.PyTreeNode):
    """Log-probabilities, or counts. Any table may be a `Backoff`.

    A head's symbol is its tag or, in a lexicalised grammar, a tag with a frequent word. The first
    symbols are the bare tags. `decision` has a row for each symbol or only for each tag.

    Attributes:
        word: P(word | tag), which a lexicalised grammar may add. It is the same for all trees.
    """

    root: Float[AnyArray, " tags"]
    child: Any  # [symbols, side, child valence, tags]
    decision: Any  # [symbols, side, stop valence, stop or go]
    word: Float[AnyArray, "tags words"] | None = None


class DMV(struct.PyTreeNode):
    """How a grammar scores sentences.

    Attributes:
        symbol_tags: The tag of each head symbol, if the grammar is lexicalised.
        symbol_words: The column of `Grammar.word` for each head symbol.
        viterbi: Score only the best tree, which makes EM into Viterbi EM.
    """

    prior: Prior | None = None
    symbol_tags: Int[AnyArray, " symbols"] | None = None
    symbol_words: Int[AnyArray, " symbols"] | None = None
    inward: bool = struct.field(pytree_node=False, default=False)
    viterbi: bool = struct.field(pytree_node=False, default=False)
    backend: str = struct.field(pytree_node=False, default="auto")

    def rules(self, parameters: Grammar) -> Grammar:
        grammar = smoothing.flatten(parameters)
        by_symbol = slice(None) if self.symbol_tags is None else self.symbol_tags
        if len(grammar.decision) < len(grammar.child):
            grammar = grammar.replace(decision=grammar.decision[by_symbol])
        if self.prior is None:
            return grammar
        child = grammar.child + self.prior.arc[by_symbol][:, :, None]
        return grammar.replace(root=grammar.root + self.prior.root, child=child)

    def total(self, rules: Grammar, batch: Batch, bias: Bias = None) -> Float[Array, ""]:
        if batch.tag_scores is not None:
            return self.lattice_totals(self.lattices(rules, batch, bias), batch) @ batch.weights
        total = weighted_total(
            _tables(rules),
            Symbols(batch.weights, self._heads(batch), batch.tags, batch.lengths),
            self._bias(batch, bias),
            inward=self.inward,
            viterbi=self.viterbi,
            backend=self.backend,
        )
        if rules.word is None or self.symbol_words is None:
            return total
        words = rules.word[self.symbol_tags, self.symbol_words][batch.symbols]
        present = jnp.arange(words.shape[1]) < batch.lengths[:, None]
        return total + jnp.where(present, words, 0).sum(1) @ batch.weights

    def scores(self, rules: Grammar, batch: Batch) -> Scores:
        scores = look_up(_tables(rules), self._heads(batch), batch.tags)
        bias = self._bias(batch, None)
        return scores if bias is None else add_bias(scores, bias)

    def lattices(self, rules: Grammar, batch: Batch, bias: Bias = None) -> Lattice:
        """A batch of lattices, in which the arc into a word also pays for its tag."""
        lattice = jax.vmap(lambda tags: look_up_lattice(_tables(rules), tags, tags))(batch.tags)
        assert batch.tag_scores is not None
        root = lattice.root + batch.tag_scores
        arc = lattice.arc + batch.tag_scores[:, None, None, :, :, None]
        if (bias := self._bias(batch, bias)) is not None:
            root += jnp.diagonal(bias, axis1=-2, axis2=-1)[..., None]
            arc += bias[..., :, None, :, None, None]
        return lattice._replace(root=root, arc=arc)

    def lattice_totals(self, lattices: Lattice, batch: Batch) -> Float[Array, " batch"]:
        semiring = semirings.Max() if self.viterbi else semirings.Log()
        remat = batch.tags.shape[1] > REMAT_WORDS // 2
        return jax.vmap(
            lambda lattice, length: eisner.inside(semiring, lattice, length, self.inward, remat)
        )(lattices, batch.lengths)

    def _heads(self, batch: Batch) -> Int[Array, "batch n"]:
        return batch.tags if self.symbol_tags is None or batch.symbols is None else batch.symbols

    def _bias(self, batch: Batch, bias: Bias) -> Bias:
        terms = [] if bias is None else [bias]
        if self.prior is not None and self.prior.distance:
            terms.append(self.prior.distance_bias(batch.tags.shape[1]))
        if batch.known_heads is not None:
            terms.append(known_head_bias(batch.known_heads))
        return sum(terms[1:], terms[0]).astype(batch.weights.dtype) if terms else None


def _tables(rules: Grammar) -> Tables:
    return Tables(rules.root, rules.child, rules.decision)


def reestimate(counts: Grammar, backoff: float | None = None, interpolate: bool = False) -> Grammar:
    """The M-step, with the child backoff of Gillenwater et al. (2011) if `backoff` is given.

    Their published figures mix the backoff into the counts, as a pseudo-count. `interpolate` mixes
    it into the probabilities, as their equation 24 prints it.
    """
    if backoff is not None:
        specific = proportions(counts.child) if interpolate else counts.child
        general = proportions(counts.child.sum(0))
        counts = counts.replace(child=backoff * specific + (1 - backoff) * general)
    return normalize(counts)
