"""Spreads batches over devices, which may belong to several processes."""

import zlib
from collections.abc import Callable, Mapping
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


def from_first_process(read: Callable[[], bytes]) -> bytes:
    """What process 0 reads, on every process."""
    if jax.process_count() == 1:
        return read()
    from jax.experimental.multihost_utils import broadcast_one_to_all

    own = np.frombuffer(b"" if jax.process_index() else read(), np.uint8)
    size = int(broadcast_one_to_all(np.int32(len(own))))
    sent = broadcast_one_to_all(np.pad(own, (0, size + 1 - len(own))))
    return np.asarray(sent, np.uint8)[:size].tobytes()


def require_agreement(facts: Mapping[str, object]) -> None:
    """Refuses, on every process, a run whose processes read other data or settings."""
    if jax.process_count() == 1:
        return
    from jax.experimental.multihost_utils import process_allgather

    names = sorted(facts)
    own = np.array([zlib.crc32(repr(facts[name]).encode()) for name in names], np.uint32)
    every = process_allgather(np.pad(own, (0, 256 - len(own))))
    if changed := [name for name, seen in zip(names, every.T, strict=False) if len(set(seen)) > 1]:
        raise InputError(
            f"the processes differ in {', '.join(changed)}. Give each the same files and flags."
        )


def on_any_process(value: int) -> int:
    """The largest of the processes' values."""
    if jax.process_count() == 1:
        return value
    from jax.experimental.multihost_utils import process_allgather

    return int(process_allgather(np.int32(value)).max())
