"""Spreads batches over devices, which may belong to several processes."""

from typing import TypeVar

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from gi_jax.errors import InputError

Tree = TypeVar("Tree")
AXIS = "sentences"
SHARDED, REPLICATED = PartitionSpec(None, AXIS), PartitionSpec()


def make_mesh(devices: int | None) -> Mesh | None:
    """A mesh over this many devices, or over all. One device needs none."""
    if (devices or 0) > jax.device_count():
        raise InputError(f"--devices={devices}, but JAX has {jax.device_count()}.")
    chosen = jax.devices()[:devices]
    return Mesh(np.array(chosen), (AXIS,)) if len(chosen) > 1 else None


def shard(arrays: Tree, mesh: Mesh | None, spec: PartitionSpec = SHARDED) -> Tree:
    """Puts arrays that every process holds whole onto the devices."""
    if mesh is None:
        return jax.device_put(arrays)

    def place(whole: np.ndarray) -> jax.Array:
        sharding = NamedSharding(mesh, spec)
        return jax.make_array_from_callback(whole.shape, sharding, whole.__getitem__)

    return jax.tree.map(lambda leaf: place(np.asarray(leaf)), arrays)


def replicate(arrays: Tree, mesh: Mesh | None) -> Tree:
    return shard(arrays, mesh, REPLICATED)


def keep_replicated(arrays: Tree, mesh: Mesh | None) -> Tree:
    """Inside a step, asks for results that every process can read whole."""
    if mesh is None:
        return arrays
    return jax.lax.with_sharding_constraint(arrays, NamedSharding(mesh, REPLICATED))


def gather(array: jax.Array, mesh: Mesh | None) -> np.ndarray:
    return np.asarray(jax.jit(keep_replicated, static_argnums=1)(array, mesh) if mesh else array)
