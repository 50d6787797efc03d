"""A lexicalised neural DMV, after Jiang, Han and Tu (2016): a network computes the tables.

It is also the example of how to train a network through the chart: `grad` of the total flows
through the tables into the weights.
"""

from typing import Any

import flax.linen as nn
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float, Int, PRNGKeyArray

from gi_jax.models.dmv import DMV, Grammar
from gi_jax.models.interface import Batch, Bias


class GrammarNetwork(nn.Module):
    """Adds a correction to a starting grammar, from the head's tag and word, side and valence."""

    words: int
    hidden: int

    @nn.compact
    def __call__(
        self, start: Grammar, tags: Int[Array, " symbols"], words: Int[Array, " symbols"]
    ) -> Grammar:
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


class NeuralDMV(struct.PyTreeNode):
    """A model whose parameters are a network's weights. `base` must be lexicalised."""

    base: DMV
    start: Grammar
    network: GrammarNetwork = struct.field(pytree_node=False)

    def init(self, key: PRNGKeyArray) -> Any:
        return self.network.init(key, self.start, self.base.symbol_tags, self.base.symbol_words)

    def grammar(self, parameters: Any) -> Any:
        inputs = self.start, self.base.symbol_tags, self.base.symbol_words
        return self.network.apply(parameters, *inputs)

    def rules(self, parameters: Any) -> Grammar:
        return self.base.rules(self.grammar(parameters))

    def total(self, rules: Grammar, batch: Batch, bias: Bias = None) -> Float[Array, ""]:
        return self.base.total(rules, batch, bias)
