"""The nodes of a model: a box under an array, or a vertical section."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jtomo.core.errors import InputError
from jtomo.earth.geodesy import Plane, east_north
from jtomo.earth.travel_times import DEEPEST


@dataclass(frozen=True, eq=False)
class Grid:
    """Fields on it have the shape (depth, y, x), and are linear between the nodes. Each axis has even steps, in km.

    Attributes:
        latitude: Of the point where x and y are zero.
        longitude: The same.
        x: Toward `azimuth`.
        y: To the left of that. With one value the grid is a section, and the model does not vary across it.
        depth: From zero, at sea level.
        azimuth: Degrees.
    """

    latitude: float
    longitude: float
    x: NDArray
    y: NDArray
    depth: NDArray
    azimuth: float = 90.0

    def __post_init__(self) -> None:
        for name in ("x", "y", "depth"):
            axis = np.atleast_1d(np.asarray(getattr(self, name), float))
            steps = np.diff(axis)
            if axis.ndim > 1 or len(axis) < 2 - (name == "y") or not ((steps > 0) & np.isclose(steps, steps[:1])).all():
                raise InputError(f"the grid's {name} must rise in even steps")
            object.__setattr__(self, name, axis)
        if self.depth[0] != 0 or self.depth[-1] > DEEPEST:
            raise InputError(f"the grid's depths must begin at 0, and end by {DEEPEST:g} km")

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.depth), len(self.y), len(self.x)

    @property
    def is_section(self) -> bool:
        return len(self.y) == 1

    @property
    def _axes(self) -> NDArray:
        return east_north([self.azimuth, self.azimuth - 90])

    def project(self, latitude: ArrayLike, longitude: ArrayLike) -> NDArray:
        """x and y, along a last axis."""
        return Plane(self.latitude, self.longitude).project(latitude, longitude) @ self._axes.T

    def locate(self, points: NDArray) -> tuple[NDArray, NDArray]:
        """The latitudes and longitudes of points given as x and y."""
        return Plane(self.latitude, self.longitude).locate(points @ self._axes)

    def north(self, latitude: ArrayLike, longitude: ArrayLike) -> NDArray:
        """What must be taken from a true azimuth at these points to give one in the grid's map."""
        return Plane(self.latitude, self.longitude).north(latitude, longitude)
