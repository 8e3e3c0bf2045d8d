"""One epicentre on the ellipsoid, from times of arrival."""

from typing import NamedTuple

import jax
import numpy as np
from jax.tree_util import Partial
from jaxtyping import Array
from numpy.typing import NDArray

from jtomo.earth._geodesy import Plane, east_north, geodesic
from jtomo.earth._nearby import distances_after, moved
from jtomo.solve import Fit, Prior, dense_fit

CHI2_95 = -2 * np.log(0.05)
"""For two degrees of freedom."""
_SPEED_DOUBT = 0.05
"""A prior on a fitted speed, as a fraction. It matters only where the stations cannot tell speed from distance."""
_ANYWHERE = 3e4
"""km and s: a prior that only keeps the errors finite."""
_RANGES, _AZIMUTHS, _SECTORS = np.geomspace(3, 15000, 24), np.arange(0, 360, 7.5), 6
_ROUNDS, _EVALUATIONS, _FEWEST_ROWS = 6, 200, 32
_SETTLED = 1.0
"""km: after a shorter move the distances are those on the ellipsoid."""


class Arrivals(NamedTuple):
    latitude: NDArray
    longitude: NDArray
    time: NDArray
    error: NDArray
    speed: NDArray


class Epicentre(NamedTuple):
    time: float
    latitude: float
    longitude: float
    slowness: float
    """Over that which was assumed."""
    covariance: NDArray
    """Of east and north in km, the time, and the slowness."""
    residual: NDArray
    chi2: float


def _residual(rows: Array, parameters: Array) -> Array:
    distance, azimuth, time, slowness, weight = rows
    origin, factor = parameters[2:]
    return weight * (origin + factor * slowness * distances_after(parameters[:2], distance, azimuth) - time)


@jax.jit
def _fit(rows: Array, prior: Prior, start: Array, evaluations: int) -> Fit:
    return dense_fit(Partial(_residual, rows), prior, start, max_evaluations=evaluations, tolerance=1e-6)


def _descend(arrivals: Arrivals, plane: Plane, fit_speed: bool) -> Epicentre:
    """From the centre of the plane."""
    count, slowness = len(arrivals.time), 1.0
    padding = max(_FEWEST_ROWS, 1 << (count - 1).bit_length()) - count  # Few shapes compile.

    def from_centre(evaluations: int) -> Fit:
        path = geodesic(plane.latitude, plane.longitude, *arrivals[:2])
        rows = np.array([path.distance, path.azimuth, arrivals.time, 1 / arrivals.speed, 1 / arrivals.error])
        origin = np.average(arrivals.time - slowness * path.distance / arrivals.speed, weights=arrivals.error**-2)
        prior = Prior.minimum_length([0, 0, origin, 1], [*[_ANYWHERE] * 3, _SPEED_DOUBT * fit_speed])
        with jax.enable_x64(True):
            found = _fit(np.pad(rows, ((0, 0), (0, padding))), prior, np.array([0, 0, origin, slowness]), evaluations)
        return Fit._make(map(np.asarray, found))

    for _ in range(_ROUNDS):
        found = from_centre(_EVALUATIONS)
        plane, slowness = moved(plane, np.asarray(found.parameters[:2])), float(found.parameters[3])
        if np.hypot(*found.parameters[:2]) < _SETTLED:
            break
    found = from_centre(1)
    chi2, residual = float(found.objective), -np.asarray(found.residual)[:count] * arrivals.error
    covariance = np.asarray(found.covariance) * max(1, chi2 / max(count - 3 - fit_speed, 1))
    return Epicentre(float(found.parameters[2]), plane.latitude, plane.longitude, slowness, covariance, residual, chi2)


def _starts(arrivals: Arrivals) -> list[Plane]:
    """The best point in each sector of rings about the stations."""
    points = east_north(_AZIMUTHS[:, None], _RANGES).reshape(_SECTORS, -1, 2)
    latitude, longitude = Plane.around(*arrivals[:2]).locate(points)
    origin = (
        arrivals.time - geodesic(latitude[..., None], longitude[..., None], *arrivals[:2]).distance / arrivals.speed
    )
    return [Plane(latitude[row, at], longitude[row, at]) for row, at in enumerate(origin.std(axis=-1).argmin(axis=1))]


def epicentres(arrivals: Arrivals, near: Plane | None, fit_speed: bool) -> list[Epicentre]:
    """The best, and then any others outside its ellipse that fit as well. Of equals, the nearest is best."""
    zero = arrivals.time.min()
    arrivals = arrivals._replace(time=arrivals.time - zero)
    found = [_descend(arrivals, plane, fit_speed) for plane in ([near] if near else _starts(arrivals))]
    least = min(one.chi2 for one in found)
    limit = least + CHI2_95 * max(1, least / max(len(arrivals.time) - 3, 1))
    # The point opposite a source sees the same differences of distance, reversed; with few stations it can fit too.
    best, *rest = sorted((one for one in found if one.chi2 <= limit), key=lambda one: (round(one.chi2, 1), -one.time))
    plane, weight = Plane(best.latitude, best.longitude), np.linalg.inv(best.covariance[:2, :2])
    others = [one for one in rest if (away := plane.project(one.latitude, one.longitude)) @ weight @ away > CHI2_95]
    return [one._replace(time=one.time + zero) for one in (best, *others)]
