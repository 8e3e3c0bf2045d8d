"""Thin shells for a spherical model: the equations' coefficients are taken as constant within each one."""

import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import NDArray

CORE_RADIUS = 3480.0
_GROWTH, _SHALLOW = 0.15, 7.0
"""A shell is at most 0.15 times as thick as its depth plus 7 km: only long waves reach the thick ones."""
_UNKNOWN = 8
"""Shells in a layer whose thickness is being traced."""


def needed(top: NDArray, bottom: NDArray) -> NDArray:
    return np.maximum(np.ceil(np.log((bottom + _SHALLOW) / (top + _SHALLOW)) / math.log1p(_GROWTH) - 1e-9), 1)


def count_pieces(thickness: NDArray | None, layers: int, radius: float) -> tuple[int, ...]:
    """The shells of each layer, for all columns. Those of the last carry the half-space down to the core."""
    if thickness is None:
        return (_UNKNOWN,) * (layers - 1) + (4 * _UNKNOWN,)
    tops = np.cumsum(np.insert(thickness[..., :-1], 0, 0, axis=-1), axis=-1).reshape(-1, layers)
    bottoms = np.column_stack([tops[:, 1:], np.maximum(tops[:, -1], radius - CORE_RADIUS)])
    return tuple(needed(tops, bottoms).max(axis=0).astype(int).tolist())


def depth_within(top: NDArray, bottom: NDArray, fraction: NDArray) -> NDArray:
    """Shells thicken with depth in a geometric series."""
    return (top + _SHALLOW) * ((bottom + _SHALLOW) / (top + _SHALLOW)) ** fraction - _SHALLOW


def shells(thickness: Float[Array, "case layer"], pieces: tuple[int, ...], radius: float) -> tuple[Array, NDArray]:
    """The thickness of each shell, and its layer. The last shell is the half-space, and has no thickness."""
    top = jnp.cumsum(jnp.pad(thickness[:, :-1], ((0, 0), (1, 0))), axis=1)
    whole = jnp.concatenate([thickness[:, :-1], jnp.maximum(radius - CORE_RADIUS - top[:, -1:], 0)], axis=1)
    parent = np.repeat(np.arange(len(pieces)), pieces)
    place = jnp.asarray(np.concatenate([np.arange(count) for count in pieces])[None], thickness.dtype)
    rate = (jnp.log1p(whole / (top + _SHALLOW)) / jnp.asarray([pieces], thickness.dtype))[:, parent]
    own = (top + _SHALLOW)[:, parent] * jnp.exp(place * rate) * jnp.expm1(rate)
    return jnp.pad(own, ((0, 0), (0, 1))), np.append(parent, len(pieces) - 1)
