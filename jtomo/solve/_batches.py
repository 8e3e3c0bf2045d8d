"""Many independent problems, in batches of one size."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import joblib
import numpy as np


def workers() -> int:
    """XLA keeps short loops on one core of a CPU, so there the batches are shared among threads."""
    return joblib.cpu_count() if jax.default_backend() == "cpu" else 1


def in_batches(function: Callable[[Any], Any], rows: Any, size: int) -> Any:
    """Apply a function to `size` rows of a tree of NumPy arrays at a time, and join its results on the host.

    The last batch is filled with copies of the last row, so that one compiled program serves them all.
    """
    count, x64 = len(jax.tree.leaves(rows)[0]), jax.enable_x64.value

    def batch(first: int) -> Any:
        taken = np.arange(first, first + size).clip(max=count - 1)
        with jax.enable_x64(x64):
            results = function(jax.tree.map(lambda array: array[taken], rows))
            return jax.tree.map(lambda array: np.asarray(array)[: count - first], results)

    if count <= size:
        return batch(0)
    with ThreadPoolExecutor(workers()) as pool:
        return jax.tree.map(lambda *parts: np.concatenate(parts), *pool.map(batch, range(0, count, size)))
