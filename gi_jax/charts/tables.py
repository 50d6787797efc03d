"""The chart over scores that come from a grammar's tables.

The native kernel looks the scores up and sums the counts itself, which is several times faster
than a gather and a scatter around it.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from gi_jax.charts import backend as backends
from gi_jax.charts import inference, semirings
from gi_jax.charts.scores import GO, STOP, Lattice, Scores, add_bias, checked_lengths
from gi_jax.native import chart as native


class Tables(NamedTuple):
    """Log-scores by symbol. A head's symbol may be finer than its tag."""

    root: Float[Array, " tags"]
    child: Float[Array, "heads 2 child_valence tags"]
    decision: Float[Array, "heads 2 stop_valence 2"]


class Symbols(NamedTuple):
    weights: Float[Array, " batch"]
    heads: Int[Array, "batch n"]
    dependents: Int[Array, "batch n"]
    lengths: Int[Array, " batch"]


def look_up_lattice(
    tables: Tables, heads: Int[Array, "n k"], dependents: Int[Array, "n k"]
) -> Lattice:
    positions = jnp.arange(len(heads))
    sides = (positions > positions[:, None]).astype(jnp.int32)
    arc = tables.child[heads[:, :, None, None], sides[:, None, :, None], :, dependents]
    decision = tables.decision[heads]
    return Lattice(tables.root[dependents], arc, decision[..., STOP], decision[..., GO])


def look_up(
    tables: Tables, heads: Int[Array, "batch n"], dependents: Int[Array, "batch n"]
) -> Scores:
    def sentence(own_heads: Array, own_dependents: Array) -> Scores:
        return look_up_lattice(tables, own_heads[:, None], own_dependents[:, None]).sum_tags()

    return jax.vmap(sentence)(heads, dependents)


def weighted_total(
    tables: Tables,
    symbols: Symbols,
    bias: Float[Array, "batch n n"] | None = None,
    *,
    inward: bool = False,
    viterbi: bool = False,
    backend: str = "auto",
) -> Float[Array, ""]:
    """The weighted sum of log Z, or of best scores, over a batch."""
    dtype = jnp.result_type(*tables, jnp.float32)

    def definition(inputs: tuple[Tables, Array], batch: Symbols) -> Array:
        scores = look_up(inputs[0], batch.heads, batch.dependents)
        scores = scores if bias is None else add_bias(scores, inputs[1])
        semiring = semirings.Max() if viterbi else semirings.Log()
        totals = inference.totals(semiring, scores, batch.lengths, inward)
        return jnp.where(batch.weights == 0, 0, totals) @ batch.weights

    def kernel(inputs: tuple[Tables, Array], batch: Symbols) -> tuple[Array, tuple[Tables, Array]]:
        total, counts = native.solve_tables([*inputs[0], inputs[1]], batch, inward, viterbi)
        return total, (Tables(*counts[:3]), counts[3])

    size, width = symbols.heads.shape
    heads, _, child_valence, tags = tables.child.shape
    expected = [(tags,), (heads, 2, child_valence, tags), (heads, 2, tables.decision.shape[2], 2)]
    expected += [(size,), (size, width), (size, width), (size,)]
    if [part.shape for part in (*tables, *symbols)] != expected:
        raise ValueError("the grammar's tables and the batch do not have matching shapes")
    dense = jnp.zeros(0) if bias is None else jnp.broadcast_to(bias, (size, width, width))
    inputs = jax.tree.map(lambda part: part.astype(dtype), (tables, dense))
    lengths, poison = checked_lengths(symbols.lengths, (size, width))
    weights = symbols.weights if poison is None else jnp.where(poison, jnp.nan, symbols.weights)
    head_ids, child_ids = (ids.astype(jnp.int32) for ids in symbols[1:3])
    batch = Symbols(weights.astype(dtype), head_ids, child_ids, lengths)
    if backends.resolve(backend) == "jax":
        return definition(inputs, batch)
    return backends.differentiable(kernel, definition)[0](inputs, batch)
