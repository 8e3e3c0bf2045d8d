"""The misfit of one event's picks on rings about the centre of its stations: the profile likelihood of the range."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jtomo.earth.geodesy import RADIUS, Plane, geodesic, up_north_east

BEARING_STEP = 5.0
"""Degrees between the places that are tried all around a ring."""
_BEARINGS = np.arange(0, 360, BEARING_STEP)
_REACH, _RINGS = 15_000.0, 72
"""km beyond the stations. Farther off, every source has an image near its antipode that fits few stations as well."""
_ZOOMS = 6
_ACROSS = np.linspace(-2.44, 2.44, 21)
"""Standard errors to each side of a valley. They reach just short of the 95% limits for one unknown and for two."""


class Arrivals(NamedTuple):
    latitude: NDArray
    longitude: NDArray
    time: NDArray
    error: NDArray
    speed: NDArray

    def where(self, chosen: NDArray) -> "Arrivals":
        return Arrivals._make(column[chosen] for column in self)


class Trials(NamedTuple):
    """Places, each with the origin time and the slowness that suit it best."""

    range: NDArray
    bearing: NDArray
    chi2: NDArray
    time: NDArray
    slowness: NDArray

    def where(self, chosen: NDArray) -> "Trials":
        return Trials._make(column[chosen] for column in self)


def joined(*parts: Trials) -> Trials:
    return Trials._make(np.concatenate([np.ravel(own) for own in column]) for column in zip(*parts, strict=True))


def _unit_vectors(distance: ArrayLike, bearing: ArrayLike) -> NDArray:
    """On a sphere whose pole is the centre of the rings."""
    return up_north_east(*np.broadcast_arrays(90 - np.degrees(np.divide(distance, RADIUS)), bearing))[0]


class Rings:
    """The stations lie on a sphere, at their true distances and bearings from their centre.

    Args:
        arrivals: Of one event.
        speed_doubt: The prior error of the speed, as a fraction. Zero holds it.
        exact_at: A place where the distances are corrected to those on the ellipsoid.
    """

    def __init__(self, arrivals: Arrivals, speed_doubt: float, exact_at: Plane | None = None) -> None:
        self.arrivals, self.speed_doubt = arrivals, speed_doubt
        self.centre = Plane.around(*np.unique(np.array(arrivals[:2]), axis=1))
        distance, bearing = self.polar(*arrivals[:2])
        self.radius, self._stations = float(distance.max()), _unit_vectors(distance, bearing)
        self.ranges = np.geomspace(self.radius / 30, min(_REACH + self.radius, 0.99 * np.pi * RADIUS), _RINGS)
        self._correction = np.zeros(len(distance))
        if exact_at is not None:
            place = exact_at.latitude, exact_at.longitude
            self._correction = geodesic(*place, *arrivals[:2]).distance - self._distances(*self.polar(*place))

    def polar(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[NDArray, NDArray]:
        """The range in km and the bearing in degrees."""
        path = geodesic(self.centre.latitude, self.centre.longitude, latitude, longitude)
        return path.distance, path.azimuth % 360

    def _distances(self, distance: ArrayLike, bearing: ArrayLike) -> NDArray:
        cosine = _unit_vectors(distance, bearing) @ self._stations.T
        return RADIUS * np.arccos(cosine.clip(-1, 1)) + self._correction

    def _fitted(self, distance: ArrayLike, bearing: ArrayLike) -> tuple[Trials, NDArray]:
        """The origin time and the slowness are a linear fit. The weighted residuals are on a last axis."""
        time, error, speed = self.arrivals[2:]
        travel, share = self._distances(distance, bearing) / speed, error**-2 / np.sum(error**-2)
        mean, doubt = travel @ share, self.speed_doubt**2
        slope = (travel - mean[..., None]) / error
        residual = (time - time @ share) / error - slope
        pull = np.sum(slope * residual, axis=-1) / (1 + doubt * np.sum(slope**2, axis=-1)) if doubt else 0 * mean
        residual -= (doubt * pull)[..., None] * slope
        chi2, slowness = np.sum(residual**2, axis=-1) + doubt * pull**2, 1 + doubt * pull
        places = np.broadcast_arrays(distance, np.mod(bearing, 360))
        return Trials._make([*places, chi2, time @ share - slowness * mean, slowness]), residual

    def _around(self, ranges: NDArray) -> Trials:
        return self._fitted(ranges[:, None], _BEARINGS)[0]

    def _floors(self, around: Trials) -> Trials:
        chi2, ranges = around.chi2, around.range[:, :1]
        lowest = (chi2 <= np.roll(chi2, 1, axis=1)) & (chi2 < np.roll(chi2, -1, axis=1))
        order = np.argsort(np.where(lowest, chi2, np.inf), axis=1)[:, :2]
        bearing = _BEARINGS[np.where(lowest.sum(axis=1, keepdims=True) > 1, order, order[:, :1])]
        for zoom in range(_ZOOMS):
            offsets = BEARING_STEP / 4**zoom * np.linspace(-0.75, 0.75, 7)
            bearing = (
                bearing + offsets[self._fitted(ranges[..., None], bearing[..., None] + offsets)[0].chi2.argmin(-1)]
            )
        floors = self._fitted(ranges, bearing)[0]
        return Trials._make(np.take_along_axis(column, floors.chi2.argsort(axis=1), 1) for column in floors)

    def floors(self, ranges: NDArray) -> Trials:
        """The best two bearings of each ring, on (ring, 2): a line of stations has a valley on each side."""
        return self._floors(self._around(ranges))

    def survey(self, ranges: NDArray, variance: float) -> Trials:
        """All around each ring, and closely across its valleys, as wide as they are for errors of this variance."""
        floors = self._floors(around := self._around(ranges))
        left, right = (self._fitted(floors.range, floors.bearing + turn)[1] for turn in (-0.05, 0.05))
        steepness = np.linalg.norm(right - left, axis=-1) / 0.1 / np.sqrt(variance)
        width = 1 / np.maximum(steepness, 1 / BEARING_STEP)
        across = self._fitted(floors.range[..., None], floors.bearing[..., None] + width[..., None] * _ACROSS)[0]
        return joined(around, across)
