"""The dependency model with valence (Klein and Manning 2004), and its extensions.

The DMV, E-DMV, EVG and L-EVG differ only in the shapes of their tables, the order of generation,
and which tables have a backoff.
"""

import dataclasses
from typing import Self

import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float, Int

from gi_jax.charts import eisner, semirings
from gi_jax.charts.inference import REMAT_WORDS
from gi_jax.charts.scores import AnyArray, Lattice, Scores, add_bias
from gi_jax.charts.tables import Symbols, Tables, look_up, look_up_lattice, weighted_total
from gi_jax.data.batches import Batch
from gi_jax.models import smoothing
from gi_jax.models.interface import Bias, Parameters
from gi_jax.models.lexicon import Lexicon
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
    child: Float[AnyArray, "symbols side child_valence tags"]
    decision: Float[AnyArray, "symbols side stop_valence stop_or_go"]
    word: Float[AnyArray, "tags words"] | None = None


class DMV(struct.PyTreeNode):
    """The dependency model with valence. Its parameters are a `Grammar`.

    Attributes:
        prior: Log-weights on arcs, from `compile_rules`.
        lexicon: The head symbols, if the grammar is lexicalised.
        inward: Give valence 0 to the farthest dependent, in place of the nearest.
        viterbi: Score only the best tree, which makes EM into Viterbi EM.
        backend: The chart: `auto`, `native` or `jax`.
    """

    prior: Prior | None = None
    lexicon: Lexicon | None = struct.field(pytree_node=False, default=None)
    inward: bool = struct.field(pytree_node=False, default=False)
    viterbi: bool = struct.field(pytree_node=False, default=False)
    backend: str = struct.field(pytree_node=False, default="auto")

    @property
    def base(self) -> "DMV":
        return self

    @property
    def unbiased(self) -> "DMV":
        """The model of the grammar's own likelihood."""
        return self.replace(prior=None, viterbi=False) if self.prior or self.viterbi else self

    def grammar(self, parameters: Grammar) -> Grammar:
        return parameters

    def rules(self, parameters: Grammar) -> Grammar:
        grammar = smoothing.flatten(parameters)
        by_symbol = self.lexicon.symbol_tags if self.lexicon else slice(None)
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
        if rules.word is None or self.lexicon is None:
            return total
        words = rules.word[self.lexicon.symbol_tags, self.lexicon.symbol_words][batch.symbols]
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
        return eisner.inside(semiring, lattices, batch.lengths, self.inward, remat)

    def _heads(self, batch: Batch) -> Int[Array, "batch n"]:
        if self.lexicon is None:
            return batch.tags
        if batch.symbols is None:
            raise ValueError(
                "a lexicalised DMV needs batch(corpus, symbols=lexicon.symbols(corpus))"
            )
        return batch.symbols

    def _bias(self, batch: Batch, bias: Bias) -> Bias:
        terms = [] if bias is None else [bias]
        if self.prior is not None and self.prior.distance:
            terms.append(self.prior.distance_bias(batch.tags.shape[1]))
        if batch.known_heads is not None:
            terms.append(known_head_bias(batch.known_heads))
        return sum(terms[1:], terms[0]).astype(batch.weights.dtype) if terms else None


def _tables(rules: Grammar) -> Tables:
    return Tables(rules.root, rules.child, rules.decision)


class GrammarModel(struct.PyTreeNode):
    """The base of any model that computes a DMV's grammar from parameters of its own.

    A subclass defines `grammar`. It can then be trained, parsed with and saved.
    """

    base: DMV

    def grammar(self, parameters: Parameters) -> Grammar:
        """Log-probabilities, as a differentiable function of the parameters."""
        raise NotImplementedError

    @property
    def unbiased(self) -> Self:
        plain = self.base.unbiased
        return self if plain is self.base else self.replace(base=plain)

    def rules(self, parameters: Parameters) -> Grammar:
        return self.base.rules(self.grammar(parameters))

    def total(self, rules: Grammar, batch: Batch, bias: Bias = None) -> Float[Array, ""]:
        return self.base.total(rules, batch, bias)


@dataclasses.dataclass(frozen=True)
class ChildBackoff:
    """The M-step of the E-DMV (Gillenwater et al. 2011), to pass to a learner as `reestimate`.

    Attributes:
        weight: On the head's own counts. The rest backs off to all heads, as a pseudo-count.
        interpolate: Mix probabilities in place of counts, as their equation 24 prints it.
    """

    weight: float
    interpolate: bool = False

    def __call__(self, counts: Grammar) -> Grammar:
        specific = proportions(counts.child) if self.interpolate else counts.child
        general = proportions(counts.child.sum(0))
        return normalize(counts.replace(child=self.weight * specific + (1 - self.weight) * general))
