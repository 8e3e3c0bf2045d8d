"""Great circles on a sphere."""

from collections.abc import Callable
from typing import Any, Self

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import ArrayLike, NDArray

from jtomo.core.errors import InputError
from jtomo.earth.geodesy import up_north_east


def _frame(latitude: NDArray, longitude: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Up, north and east, along a last axis."""
    if not ((np.abs(latitude) <= 90) & np.isfinite(longitude)).all():
        raise InputError("a latitude is beyond 90 degrees, or a position is missing")
    return up_north_east(latitude, longitude)


def _flat(*values: ArrayLike) -> list[NDArray]:
    return [array.ravel() for array in np.broadcast_arrays(*(np.asarray(value, float) for value in values))]


class Paths(eqx.Module):
    """Arcs of great circles, given as orbits are: by their plane, and their place in it. Angles are in radians.

    The constructors work on the host. They take degrees on a sphere, broadcast, and flatten.

    Attributes:
        node: The longitude at which the circle crosses the equator northward.
        inclination: Of the circle to the equator.
        start: The angle from the node to the source.
        length: From the source to the receiver. It may be more than a turn.
        half_turns: That no length exceeds.
    """

    node: Float[Array, " path"]
    inclination: Float[Array, " path"]
    start: Float[Array, " path"]
    length: Float[Array, " path"]
    half_turns: int = eqx.field(static=True)

    @classmethod
    def _from_vectors(cls, source: NDArray, pole: NDArray, length: NDArray) -> Self:
        node = np.arctan2(pole[:, 0], -pole[:, 1])
        crossing = np.stack([np.cos(node), np.sin(node), 0 * node], axis=-1)
        start = np.arctan2(np.vecdot(np.cross(pole, crossing), source), np.vecdot(crossing, source))
        angles: Any = node, np.arctan2(np.hypot(pole[:, 0], pole[:, 1]), pole[:, 2]), start, length
        return cls(*angles, half_turns=max(int(np.ceil(length.max(initial=0) / np.pi - 1e-9)), 1))  # type: ignore[misc]

    @classmethod
    def between(
        cls,
        event_latitude: ArrayLike,
        event_longitude: ArrayLike,
        latitude: ArrayLike,
        longitude: ArrayLike,
        orbit: ArrayLike = 1,
    ) -> Self:
        """Orbit 1 is the minor arc, 2 the major arc, 3 the minor arc and a turn, and so on. 0 is one whole circle."""
        *ends, orbits = _flat(event_latitude, event_longitude, latitude, longitude, orbit)
        if not ((orbits >= 0) & (orbits % 1 == 0)).all():
            raise InputError("an orbit must be a whole number: 1 for the minor arc, 2 for the major, 0 for a circle")
        source, receiver = _frame(*ends[:2])[0], _frame(*ends[2:])[0]
        pole = np.cross(source, receiver)
        sine = np.linalg.norm(pole, axis=-1)
        if len(bad := np.flatnonzero(sine < 1e-9)):
            raise InputError(f"path {bad[0]} ends at its source or at the antipode, so it has no one great circle")
        way = np.where((orbits % 2 == 1) | (orbits == 0), 1, -1)
        length = way * np.arctan2(sine, np.vecdot(source, receiver)) + 2 * np.pi * (orbits // 2)
        return cls._from_vectors(source, pole * (way / sine)[:, None], np.where(orbits == 0, 2 * np.pi, length))

    @classmethod
    def leaving(cls, latitude: ArrayLike, longitude: ArrayLike, azimuth: ArrayLike, distance: ArrayLike = 0.0) -> Self:
        """From a point toward an azimuth, for a `distance` in degrees."""
        latitude, longitude, azimuth, distance = _flat(latitude, longitude, azimuth, distance)
        up, north, east = _frame(latitude, longitude)
        heading = np.cos(np.radians(azimuth))[:, None] * north + np.sin(np.radians(azimuth))[:, None] * east
        return cls._from_vectors(up, np.cross(up, heading), np.radians(distance))

    def __len__(self) -> int:
        return len(self.length)

    def __getitem__(self, chosen: Any) -> Self:
        return jax.tree.map(lambda angles: angles[chosen], self)


def in_groups(function: Callable[[Paths], Any], paths: Paths, size: int) -> Any:
    """Apply a pure function to a few paths at a time, so that memory is bounded. Paths are its results' first axis."""
    count = len(paths)
    if count <= size:
        return function(paths)
    grouped = paths[np.arange(count + -count % size).clip(max=count - 1).reshape(-1, size)]
    results = jax.lax.map(jax.checkpoint(function), grouped)
    return jax.tree.map(lambda array: array.reshape(-1, *array.shape[2:])[:count], results)
