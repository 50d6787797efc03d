"""A lexicalised neural DMV, after Jiang, Han and Tu (2016): a network computes the tables.

It is also the example of how to train a network through the chart: `grad` of the total flows
through the tables into the weights.
"""

from typing import cast

import flax.linen as nn
import jax
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Int, PRNGKeyArray

from gi_jax.models.dmv import Grammar, GrammarModel
from gi_jax.models.interface import Parameters


class GrammarNetwork(nn.Module):
    """Adds a correction to a starting grammar, from the head's tag and word, side and valence."""

    words: int
    hidden: int

    @nn.compact
    def __call__(
        self, start: Grammar, tags: Int[Array, " symbols"], words: Int[Array, " symbols"]
    ) -> Grammar:
        start = jax.tree.map(jnp.asarray, start)
        dtype = start.root.dtype

        def embed(count: int, ids: Array, scale: float) -> Array:
            initial = nn.initializers.normal(scale)
            return nn.Embed(count, self.hidden, param_dtype=dtype, embedding_init=initial)(ids)

        head = embed(len(start.root), tags, 1.0) + embed(self.words, words, 0.1)

        def corrected(table: Array) -> Array:
            valences, outcomes = table.shape[2:]
            context = embed(2 * valences, jnp.arange(2 * valences).reshape(2, valences), 1.0)
            hidden = nn.relu(head[:, None, None] + context)
            hidden += nn.relu(nn.Dense(self.hidden, param_dtype=dtype)(hidden))
            output = nn.Dense(outcomes, param_dtype=dtype, kernel_init=nn.initializers.zeros)
            return nn.log_softmax(table[tags] + output(hidden))

        root = start.root + self.param("root", nn.initializers.zeros, start.root.shape, dtype)
        return Grammar(nn.log_softmax(root), corrected(start.child), corrected(start.decision))


class NeuralDMV(GrammarModel):
    """A DMV whose parameters are the weights of a network that corrects a grammar over tags.

    Attributes:
        base: A DMV with a lexicon.
        start: The grammar that the first weights give.
        hidden: The network's width.
    """

    start: Grammar
    hidden: int = struct.field(pytree_node=False, default=32)

    def _network(self) -> tuple[GrammarNetwork, tuple]:
        if (lexicon := self.base.lexicon) is None:
            raise ValueError("a NeuralDMV needs DMV(lexicon=Lexicon.of(corpus, cutoff))")
        inputs = self.start, lexicon.symbol_tags, lexicon.symbol_words
        return GrammarNetwork(len(lexicon.words) + 1, self.hidden), inputs

    def init(self, key: PRNGKeyArray) -> Parameters:
        """Random first weights."""
        network, inputs = self._network()
        return network.init(key, *inputs)

    def grammar(self, parameters: Parameters) -> Grammar:
        network, inputs = self._network()
        return cast(Grammar, network.apply(parameters, *inputs))
