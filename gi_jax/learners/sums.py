"""Sums over a corpus on its devices. All data parallelism is in this file."""

import functools
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from gi_jax.data.batches import Batch, Batches
from gi_jax.data.sharding import AXIS, REPLICATED, SHARDED
from gi_jax.models.interface import Model, Parameters


def _local_sums(model: Model, rules: PyTree, biases: PyTree, buckets: Sequence[Batch]) -> tuple:
    def add_batch(sums: PyTree, inputs: PyTree) -> tuple[PyTree, PyTree]:
        total, (counts, arcs) = jax.value_and_grad(model.total, (0, 2))(rules, *inputs)
        # Kahan's compensated sum, for float32 devices.
        kept, lost = sums
        term = jax.tree.map(jnp.subtract, (total, counts), lost)
        after = jax.tree.map(jnp.add, kept, term)
        lost = jax.tree.map(
            lambda a, k, t: jnp.nan_to_num((a - k) - t, posinf=0, neginf=0), after, kept, term
        )
        return (after, lost), arcs

    zeros = jax.tree.map(jnp.zeros_like, (buckets[0].weights.ravel()[0], rules))
    sums, arc_counts = (zeros, zeros), []
    for bucket, bias in zip(buckets, biases, strict=True):
        sums, arcs = jax.lax.scan(add_batch, sums, (bucket, bias))
        arc_counts.append(arcs)
    return sums[0], arc_counts


def _sums(
    model: Model, rules: PyTree, biases: PyTree, batches: Batches
) -> tuple[Array, tuple[PyTree, PyTree]]:
    def everywhere(*inputs: PyTree) -> tuple:
        sums, arc_counts = _local_sums(*inputs)
        return jax.lax.psum(sums, AXIS), arc_counts

    # With `check_vma`, `grad` would already sum the counts over devices, once for every batch.
    run: Callable = _local_sums
    if batches.mesh is not None:
        run = jax.shard_map(
            everywhere,
            mesh=batches.mesh,
            in_specs=(REPLICATED, REPLICATED, SHARDED, SHARDED),
            out_specs=(REPLICATED, SHARDED),
            check_vma=False,
        )
    (total, counts), arc_counts = run(model, rules, biases, batches.buckets)
    return total, (counts, arc_counts)


# Taking each batch's gradient in the forward pass bounds memory by the batch, not the corpus.
@jax.custom_vjp
def _total(model: Model, rules: PyTree, biases: PyTree, batches: Batches) -> Array:
    return _sums(model, rules, biases, batches)[0]


_total.defvjp(
    _sums, lambda counts, g: (None, *jax.tree.map(functools.partial(jnp.multiply, g), counts), None)
)


def log_likelihood(
    model: Model, parameters: Parameters, batches: Batches, biases: Sequence[Array] | None = None
) -> Float[Array, ""]:
    """The sum of log Z over the corpus. Its gradient by a log-probability is the expected count.

    `biases` holds an array [batches, sentences, n, n] for each bucket, to add to the arc scores.
    """
    each = list(biases) if biases else [None for _ in batches.buckets]
    return _total(model, model.rules(parameters), each, batches)


def expected_counts(
    model: Model, parameters: Parameters, batches: Batches
) -> tuple[Float[Array, ""], PyTree]:
    """The E-step: the log-likelihood, and its gradient, which is shaped like the parameters."""
    return jax.value_and_grad(log_likelihood, 1)(model, parameters, batches)


def scan_batches(
    update: Callable, state: PyTree, batches: Batches
) -> tuple[PyTree, Float[Array, ""]]:
    """One pass of `update(state, one batch)`, which returns a state and a value to sum."""
    total = jnp.zeros(())
    for bucket in batches.buckets:
        singles = jax.tree.map(lambda leaf: leaf[:, None], bucket)
        state, values = jax.lax.scan(
            lambda s, one: update(s, Batches((one,), batches.mesh)), state, singles
        )
        total += values.sum()
    return state, total
