"""The arguments of forward models, which may be traced, as arrays."""

from contextlib import suppress
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jtomo.core.errors import InputError


def as_array(name: str, value: Any) -> Any:
    """What is JAX's stays so. The rest becomes NumPy floats, which keep their precision and can be checked."""
    if isinstance(value, jax.Array):
        return value
    with suppress(TypeError, ValueError):
        if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(value)):
            return jnp.asarray(value)
        if value is not None and (array := np.asarray(value)).dtype.kind in "biufO":
            return array if array.dtype == np.float32 else array.astype(float)
    raise InputError(f"{name} must be an array of numbers, not {value!r:.60}")


def as_jax(name: str, value: Any) -> jax.Array:
    """Plain numbers and integers keep their types, so that they widen no float32 beside them."""
    array = as_array(name, value)
    whole = isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "iu"
    return jnp.asarray(value if whole or isinstance(value, int | float) else array)
