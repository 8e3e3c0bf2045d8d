"""One epicentre on the ellipsoid, from times of arrival."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from jtomo.earth._geodesy import Plane, east_north, geodesic

CHI2_95 = -2 * np.log(0.05)
"""For two degrees of freedom."""
_SPEED_DOUBT = 0.05
"""A prior on a fitted speed, as a fraction. It matters only where the stations cannot tell speed from distance."""
_RANGES, _AZIMUTHS, _SECTORS = np.geomspace(3, 15000, 24), np.arange(0, 360, 7.5), 6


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
    """Of east and north in km, the time, and the slowness if it was fitted."""
    residual: NDArray
    chi2: float


def _descend(arrivals: Arrivals, plane: Plane, fit_speed: bool) -> Epicentre:
    """From the centre of the plane."""
    unknowns = 3 + fit_speed

    @lru_cache(1)
    def state(plane: Plane, *values: float) -> tuple[NDArray, NDArray]:
        moved = np.array(values)
        path, slowness = geodesic(*plane.locate(moved[:2]), *arrivals[:2]), 1 + moved[3:].sum()
        travel = path.distance / arrivals.speed
        rows = np.column_stack([-east_north(path.azimuth, slowness / arrivals.speed), np.ones(len(travel)), travel])
        residual = (moved[2] + slowness * travel - arrivals.time) / arrivals.error
        return (
            np.append(residual, moved[3:] / _SPEED_DOUBT),
            np.vstack([rows[:, :unknowns] / arrivals.error[:, None], np.eye(unknowns)[3:] / _SPEED_DOUBT]),
        )

    moved = np.zeros(unknowns)
    for _ in range(3):  # The slopes are for true east and north, which are the plane's only near its centre.
        here = partial(state, plane)
        found = optimize.least_squares(
            lambda x, at=here: at(*x)[0], moved, lambda x, at=here: at(*x)[1], method="lm", max_nfev=30
        )
        plane, moved = Plane(*map(float, plane.locate(found.x[:2]))), np.r_[0, 0, found.x[2:]]
        if np.hypot(*found.x[:2]) < 1:
            break
    residual, rows = state(plane, *moved)
    chi2, count = float(residual @ residual), len(arrivals.time)
    covariance = np.linalg.inv(rows.T @ rows + 1e-9 * np.eye(unknowns)) * max(1, chi2 / max(count - unknowns, 1))
    place = plane.latitude, plane.longitude
    return Epicentre(moved[2], *place, 1 + moved[3:].sum(), covariance, -residual[:count] * arrivals.error, chi2)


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
