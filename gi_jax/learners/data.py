"""A corpus on its devices, and sums over it. All data parallelism is in this file."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Array, Float

from gi_jax.corpus.batching import Bucket
from gi_jax.models.interface import Batch, Model

AXIS = "sentences"
_SHARDED, _REPLICATED = PartitionSpec(None, AXIS), PartitionSpec()


class Data(struct.PyTreeNode):
    """Buckets of batches. Each leaf is [batches, sentences, ...], with sentences over the mesh."""

    buckets: tuple[Batch, ...]
    mesh: Mesh | None = struct.field(pytree_node=False, default=None)


def make_mesh(devices: Sequence[Any]) -> Mesh | None:
    return Mesh(np.array(devices), (AXIS,)) if len(devices) > 1 else None


def shard(arrays: Any, mesh: Mesh | None, spec: PartitionSpec = _SHARDED) -> Any:
    """Puts arrays that every process holds whole onto the devices."""
    if mesh is None:
        return jax.device_put(arrays)

    def place(leaf: Any) -> Array:
        whole = np.asarray(leaf)
        return jax.make_array_from_callback(
            whole.shape, NamedSharding(mesh, spec), whole.__getitem__
        )

    return jax.tree.map(place, arrays)


def replicate(arrays: Any, mesh: Mesh | None) -> Any:
    return shard(arrays, mesh, _REPLICATED)


def keep_replicated(arrays: Any, mesh: Mesh | None) -> Any:
    """Inside a step, asks for results that every process can read whole."""
    if mesh is None:
        return arrays
    return jax.lax.with_sharding_constraint(arrays, NamedSharding(mesh, _REPLICATED))


def pad_batch(bucket: Bucket, weights: np.ndarray | None = None, **columns: Any) -> Batch:
    """Lays out arrays over tokens, named as the fields of `Batch`, and weights over sentences."""
    weight = (bucket.lengths > 0) * (1.0 if weights is None else weights[bucket.sentences])
    padded = {name: bucket.pad(values) for name, values in columns.items() if values is not None}
    return Batch(bucket.lengths, weight, **padded)


def _local_sums(model: Model, rules: Any, biases: Any, buckets: Sequence[Batch]) -> tuple:
    def add_batch(sums: Any, inputs: Any) -> tuple[Any, Any]:
        total, (counts, arcs) = jax.value_and_grad(model.total, (0, 2))(rules, *inputs)
        # Kahan's compensated sum, for float32 devices.
        kept, lost = sums
        term = jax.tree.map(jnp.subtract, (total, counts), lost)
        after = jax.tree.map(jnp.add, kept, term)
        lost = jax.tree.map(
            lambda a, k, t: jnp.nan_to_num((a - k) - t, posinf=0, neginf=0), after, kept, term
        )
        return (after, lost), arcs

    zeros = jax.tree.map(jnp.zeros_like, (buckets[0].weights[0, 0], rules))
    sums, arc_counts = (zeros, zeros), []
    for batches, bias in zip(buckets, biases, strict=True):
        sums, arcs = jax.lax.scan(add_batch, sums, (batches, bias))
        arc_counts.append(arcs)
    return sums[0], arc_counts


def _sums(model: Model, rules: Any, biases: Any, data: Data) -> tuple[Array, tuple[Any, Any]]:
    def everywhere(*inputs: Any) -> tuple:
        sums, arc_counts = _local_sums(*inputs)
        return jax.lax.psum(sums, AXIS), arc_counts

    # With `check_vma`, `grad` would already sum the counts over devices, once for every batch.
    run: Callable = _local_sums
    if data.mesh is not None:
        run = jax.shard_map(
            everywhere,
            mesh=data.mesh,
            in_specs=(_REPLICATED, _REPLICATED, _SHARDED, _SHARDED),
            out_specs=(_REPLICATED, _SHARDED),
            check_vma=False,
        )
    (total, counts), arc_counts = run(model, rules, biases, data.buckets)
    return total, (counts, arc_counts)


# Taking each batch's gradient in the forward pass bounds memory by the batch, not the corpus.
@jax.custom_vjp
def _total(model: Model, rules: Any, biases: Any, data: Data) -> Array:
    return _sums(model, rules, biases, data)[0]


_total.defvjp(
    _sums, lambda counts, g: (None, *jax.tree.map(functools.partial(jnp.multiply, g), counts), None)
)


def log_likelihood(
    model: Model, parameters: Any, data: Data, biases: Sequence[Array] | None = None
) -> Float[Array, ""]:
    """The sum of log Z over the corpus. Its gradient by a log-probability is the expected count.

    `biases` holds an array [batches, sentences, n, n] for each bucket, to add to the arc scores.
    """
    each = list(biases) if biases else [None for _ in data.buckets]
    return _total(model, model.rules(parameters), each, data)


def expected_counts(model: Model, parameters: Any, data: Data) -> tuple[Float[Array, ""], Any]:
    """The log-likelihood and the expected counts."""
    return jax.value_and_grad(log_likelihood, 1)(model, parameters, data)


def scan_batches(update: Callable, state: Any, data: Data) -> tuple[Any, Float[Array, ""]]:
    """One pass of `update(state, one batch as Data)`, which returns a state and a value to sum."""
    total = jnp.zeros(())
    for bucket in data.buckets:
        singles = jax.tree.map(lambda leaf: leaf[:, None], bucket)
        state, values = jax.lax.scan(
            lambda s, one: update(s, Data((one,), data.mesh)), state, singles
        )
        total += values.sum()
    return state, total
