"""Many rows, a bounded number at a time, on all devices."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import joblib
import numpy as np
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Array

from jtomo.solve._devices import AXIS, fetch, mesh, shard


def workers() -> int:
    """XLA keeps short loops on one core of a CPU, so a lone CPU shares the batches among threads."""
    return joblib.cpu_count() if jax.default_backend() == "cpu" and jax.device_count() == 1 else 1


@eqx.filter_jit
def _on_each_device(function: Callable[[Any], Any], rows: Any, devices: Mesh) -> Any:
    spec = PartitionSpec(AXIS)
    return jax.shard_map(lambda own: function(own), mesh=devices, in_specs=spec, out_specs=spec, check_vma=False)(rows)


def in_batches(function: Callable[[Any], Any], rows: Any, size: int) -> Any:
    """Apply a pure function to independent rows of a tree of NumPy arrays, and join its results on the host.

    Each device takes up to `size` rows at a time. The last batch is filled with copies of the last row, so that one
    compiled program serves them all. As a `jax.tree_util.Partial`, the function is compiled once for all calls.
    """
    count, x64, devices = len(jax.tree.leaves(rows)[0]), jax.enable_x64.value, jax.device_count()
    if devices > 1:
        size = devices * min(size, 1 << ((count - 1) // devices).bit_length())

    def batch(first: int) -> Any:
        taken = np.arange(first, first + size).clip(max=count - 1)
        own = jax.tree.map(lambda array: array[taken], rows)
        with jax.enable_x64(x64):
            results = function(own) if devices == 1 else _on_each_device(function, shard(own), mesh())
            return jax.tree.map(lambda array: array[: count - first], fetch(results))

    if count <= size:
        return batch(0)
    with ThreadPoolExecutor(workers()) as pool:
        return jax.tree.map(lambda *parts: np.concatenate(parts), *pool.map(batch, range(0, count, size)))


def _sharers(count: int) -> int:
    """Rows that the devices cannot share evenly are not sharded."""
    return jax.device_count() if count % jax.device_count() == 0 else 1


def dealt(rows: Any, most: int, *, filled: bool = True) -> Any:
    """Deal the first axis out into chunks, like cards, for a loop on the device. Gaps are `filled` or zero.

    So if the rows are sharded, every chunk has up to `most` of each device's own, and none has to move.
    """

    def deal(array: Array) -> Array:
        devices = _sharers(len(array))
        chunks = -(-len(array) // (devices * most))
        shares = array.reshape(devices, len(array) // devices, *array.shape[1:])
        padding = [(0, 0), (0, -shares.shape[1] % chunks)] + [(0, 0)] * (array.ndim - 1)
        padded = jnp.pad(shares, padding, mode="edge") if filled and array.size else jnp.pad(shares, padding)
        return padded.reshape(devices * padded.shape[1] // chunks, chunks, *array.shape[1:]).swapaxes(0, 1)

    return jax.tree.map(deal, rows)


def collected(chunks: Array, count: int) -> Array:
    """The `count` rows that were `dealt`, in their order."""
    devices = _sharers(count)
    shares = chunks.swapaxes(0, 1).reshape(devices, -1, *chunks.shape[2:])
    return shares[:, : count // devices].reshape(count, *chunks.shape[2:])
