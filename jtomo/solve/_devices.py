"""Where arrays live. Every device of every process that JAX sees lies along one axis of one mesh.

All processes run the same program on the same input, and each puts only its own share on its own devices.
"""

from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec

AXIS = "device"
_SHARE = 1 / 8
"""Of a device's memory, for one chunk: chunks nest, and XLA needs room of its own."""


def mesh() -> Mesh:
    return Mesh(np.array(jax.devices()), (AXIS,))


def _placed(tree: Any, spec: PartitionSpec) -> Any:
    if jax.device_count() == 1:
        return jax.device_put(tree)
    sharding = NamedSharding(mesh(), spec)

    def place(leaf: Any) -> jax.Array:
        if isinstance(leaf, jax.Array) and len(leaf.sharding.device_set) > 1:
            return jax.device_put(leaf, sharding)
        return jax.make_array_from_callback(np.shape(leaf), sharding, np.asarray(leaf).__getitem__)

    return jax.tree.map(place, tree)


def shard(tree: Any) -> Any:
    """Divide the first axis of each array among the devices, whose number must divide its length."""
    return _placed(tree, PartitionSpec(AXIS))


def replicate(tree: Any) -> Any:
    """Copy each array to every device."""
    return _placed(tree, PartitionSpec())


def fetch(tree: Any) -> Any:
    """Each array whole, in NumPy. Every process must call it."""

    def whole(leaf: Any) -> np.ndarray:
        at_hand = not isinstance(leaf, jax.Array) or leaf.is_fully_addressable or leaf.is_fully_replicated
        return np.asarray(leaf if at_hand else multihost_utils.process_allgather(leaf, tiled=True))

    return jax.tree.map(whole, tree)


def is_first_process() -> bool:
    return jax.process_index() == 0


def all_agree(content: bytes) -> bool:
    """Whether every process has the same bytes. All must have as many."""
    gathered = multihost_utils.process_allgather(np.frombuffer(content, np.uint8))
    return bool((gathered == gathered[0]).all())


def from_first_process(content: bytes) -> bytes:
    """What the first process has, in all of them."""
    if jax.process_count() == 1:
        return content
    length = int(multihost_utils.broadcast_one_to_all(np.int32(len(content))))
    own = np.frombuffer(content.ljust(length + 1)[: length + 1], np.uint8)
    return np.asarray(multihost_utils.broadcast_one_to_all(own), np.uint8).tobytes()[:length]


def memory() -> int | None:
    """The bytes that JAX may use on one accelerator. None on a CPU."""
    return (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit")


def room(bytes_each: float, on_a_cpu: int) -> int:
    """How many things of this size one device should work on at a time.

    A CPU is fastest with the few that stay in its cache, and an accelerator with as many as its memory holds. That
    number is rounded down to a power of two, so that similar devices run the same program.
    """
    if (limit := memory()) is None:
        return on_a_cpu
    return 1 << max(int(_SHARE * limit / bytes_each).bit_length() - 1, 0)
