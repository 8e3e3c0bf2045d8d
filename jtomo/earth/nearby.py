"""Distances on the ellipsoid from a point that moves, as a pure JAX function. km and degrees.

The far points are put on a sphere at their true distances and azimuths from where the point starts. So the distances
and their slopes are exact there, and a search that starts again from where it ended converges to the true answer.
The offset is stereographic, east and north, which is smooth everywhere but at the antipode.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import NDArray

from jtomo.earth.geodesy import RADIUS, Plane


def distances_after(
    offset: Float[Array, " 2"], distance: Float[Array, " point"], azimuth: Float[Array, " point"]
) -> Float[Array, " point"]:
    """To the points that lay at this `distance` and `azimuth` before the move."""
    angle, turn, (east, north) = distance / RADIUS, jnp.radians(azimuth), offset / RADIUS
    far = jnp.stack([jnp.sin(angle) * jnp.sin(turn), jnp.sin(angle) * jnp.cos(turn), jnp.cos(angle)], axis=1)
    here = jnp.stack([east, north, 1 - (east**2 + north**2) / 4])[None]
    sine = jnp.sqrt((jnp.cross(far, here) ** 2).sum(axis=1) + 1e-24)  # With a finite slope on a point itself.
    return RADIUS * jnp.arctan2(sine, (far * here).sum(axis=1))


def moved(plane: Plane, offset: NDArray) -> Plane:
    """The plane about the place that an offset from this one's centre reaches."""
    half = max(np.hypot(*offset) / (2 * RADIUS), 1e-30)
    return Plane(*map(float, plane.locate(offset * np.arctan(half) / half)))
