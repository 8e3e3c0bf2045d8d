"""What the picks of an event fix: a position, two of them, a bearing alone, or nothing.

The linearised ellipse of a source outside its array is no guide, since the misfit is steep toward the stations and flat
away from them. So each event is judged by all the places that fit its picks, with errors that match their scatter.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from jtomo.core.errors import warn
from jtomo.earth.geodesy import Plane, east_north, wrap
from jtomo.tphase._epicentre import SPEED_DOUBT, Epicentre
from jtomo.tphase._rings import BEARING_STEP, Arrivals, Rings, Trials, joined

_REGION, _INTERVAL = special.chdtri(2, 0.05), special.chdtri(1, 0.05)
"""The rises in chi-squared that bound 95% of positions, and of bearings."""
_REJECTED = special.chdtri(1, 0.001)
"""To place a source outside the array, a very distant one must fit this much worse: a catalogue may hold hundreds."""
_OCEAN_DOUBT = 0.01
"""How well the speed of sound is known, as a fraction. A speed that is set too low mimics a nearer source."""
_PLANE = 30.0
"""Radii of the array: the range at which a wave is nearly plane."""
_OWN_FREEDOM = 6
"""The degrees of freedom from which an event's own residuals measure its scatter."""
_OUTLIER, _NOTABLE = 5.0, 1.5
"""Times the usual scatter, for an event to be left out of the pool; times the errors, for the pool to be reported."""
_SLACK = 1.1
"""The linearised ellipse stands if it is within this factor of holding all the places that fit."""


def variances(best: Sequence[Epicentre], fit_speed: bool) -> NDArray:
    """For each event, the square of the factor by which the picks' errors are too small. It is at least 1."""
    chi2 = np.array([one.chi2 for one in best])
    freedom = np.array([len(one.residual) - 3 - fit_speed + one.at_limit for one in best])
    own, pooled = np.maximum(chi2 / np.maximum(freedom, 1), 1), 1.0
    # Three picks say nothing of their scatter, even when they happen to fit no place exactly.
    if (pool := np.array([len(one.residual) > 3 + fit_speed for one in best])).any():
        usual = np.quantile(chi2[pool] / special.chdtri(freedom[pool], 0.5), 0.5, method="lower")
        pool &= own <= _OUTLIER**2 * max(usual, 1)
        pooled = chi2[pool].sum() / freedom[pool].sum()
        if pool.sum() > 1 and pooled > max(
            _NOTABLE**2, special.chdtri(freedom[pool].sum(), 1e-3) / freedom[pool].sum()
        ):
            warn(
                f"the picks scatter by {np.sqrt(pooled):.2g} times their errors, so the errors of the results are "
                "widened to match: check peak_time_error, the speed and the stations' clocks"
            )
    return np.where(freedom < _OWN_FREEDOM, np.maximum(own, pooled), own)


def _run(values: NDArray, gap: float) -> NDArray:
    """Which values are joined to zero by steps of at most `gap`."""
    ordered = np.unique(np.r_[0, values])
    runs = np.r_[0, np.cumsum(np.diff(ordered) > gap)]
    return runs[np.searchsorted(ordered, values)] == runs[np.searchsorted(ordered, 0)]


def _same_side(bearings: NDArray, bearing: float) -> NDArray:
    """Which bearings are joined to this one, either way round."""
    turn, gap = (bearings - bearing) % 360, 2.5 * BEARING_STEP
    return _run(turn, gap) | _run((360 - turn) % 360, gap)


def _as_trials(rings: Rings, minima: Sequence[Epicentre]) -> Trials:
    time, latitude, longitude, slowness, chi2 = np.array([(*one[:4], one.chi2) for one in minima]).T
    return Trials(*rings.polar(latitude, longitude), chi2, time, slowness)


def _ellipse(covariance: NDArray, points: NDArray) -> dict[str, float]:
    """The linearised 95% ellipse if it suits the points, km east and north; or else one that holds them all."""

    def farthest(shape: NDArray) -> float:
        return float(np.sum(points * np.linalg.solve(shape, points.T).T, axis=1).max())

    shape = _REGION * covariance
    too_long = np.trace(shape) > 4 * np.sum(points**2, axis=1).max() > 0
    if farthest(shape) > _SLACK**2 or too_long:
        axes = np.linalg.eigh(points.T @ points)[1]
        extents = np.maximum(np.abs(points @ axes).max(axis=0) ** 2, np.linalg.eigvalsh(shape)[0])
        shape = axes * extents @ axes.T
        shape *= max(farthest(shape), 1)
    squares, axes = np.linalg.eigh(shape)
    minor, major = np.sqrt(squares.clip(min=0))
    return {"semi_major": major, "semi_minor": minor, "major_azimuth": np.degrees(np.arctan2(*axes[:, 1])) % 180}


def _ranges(rings: Rings, minima: Sequence[Epicentre], variance: float) -> NDArray:
    """The usual rings, and closer ones about each minimum, so that a small region is sampled too."""
    close = [
        rings.polar(one.latitude, one.longitude)[0]
        + np.sqrt(variance * np.linalg.eigvalsh(one.covariance[:2, :2])[1]) * np.linspace(-3.5, 3.5, 29)
        for one in minima
        if not one.at_limit
    ]
    return np.unique(np.concatenate([rings.ranges, *close]).clip(0, rings.ranges[-1]))


def described(
    arrivals: Arrivals, minima: Sequence[Epicentre], variance: float, *, fit_speed: bool, relative: bool
) -> dict[str, Any]:
    """The columns of the catalogue that the picks fix, and the `status`.

    An event that is located `relative` to another is taken to lie near it, and not at a second place that fits.
    """
    best = minima[0]
    minima = [one for one in minima if one.chi2 <= best.chi2 + _REGION * variance]
    place, doubt = Plane(best.latitude, best.longitude), SPEED_DOUBT * fit_speed
    rings = Rings(arrivals, max(doubt, _OCEAN_DOUBT * (not relative) / np.sqrt(variance)), place)
    found = _as_trials(rings, minima)
    distance, bearing = found.range[0], found.bearing[0]
    far = rings.floors(np.minimum([_PLANE * rings.radius, np.inf], rings.ranges[-1]))
    endless = far.chi2[1, 0] <= best.chi2 + variance * (_REGION if distance < rings.radius else _REJECTED)
    rings = rings if endless else Rings(arrivals, doubt, place)

    trials = joined(found, rings.survey(_ranges(rings, minima, variance), variance))
    trials = trials._replace(chi2=(trials.chi2 - best.chi2) / variance)
    fitting = trials.where(trials.chi2 <= _REGION)
    if endless and len(plane_waves := far.bearing[0, far.chi2[0] <= best.chi2 + _REGION * variance]):
        # The bearing of a nearly plane wave does not depend on a range that is unknown.
        bearing = plane_waves[np.abs(wrap(plane_waves - bearing)).argmin()]
    same_side = _same_side(fitting.bearing, bearing)
    steps = np.log(np.maximum(fitting.range, rings.ranges[0]) / max(distance, rings.ranges[0]))
    joined_to_best = same_side & _run(steps, 1.5 * np.log(rings.ranges[1] / rings.ranges[0]))
    seconds = [one for one, same in zip(minima, joined_to_best, strict=False) if not same]
    if not (relative or seconds or endless):
        same_side = joined_to_best = np.full(len(steps), True)

    # Among the stations a short step changes the bearing at will, so a distant source's error ignores those places.
    counts = (
        same_side
        & (fitting.chi2 <= _INTERVAL)
        & (fitting.range >= (rings.radius if endless and distance > rings.radius else 0))
    )
    turn = np.abs(wrap(fitting.bearing - bearing))[counts].max(initial=0)
    row: dict[str, Any] = {
        "bearing": bearing,
        "bearing_error": turn / np.sqrt(_INTERVAL),
        "array_latitude": rings.centre.latitude,
        "array_longitude": rings.centre.longitude,
    }
    own = fitting.where(joined_to_best)
    region = own if relative and not endless else fitting
    row["range_min"] = 0.0 if region.range.min() <= rings.ranges[0] < region.range.max() else region.range.min()
    if endless or own.range.max() - distance > max(distance, rings.radius):
        if not (relative or same_side.all()):
            row["other_bearing"] = fitting.bearing[~same_side][fitting.chi2[~same_side].argmin()]
        status = "range unresolved" if turn < 90 else "unresolved"
        return row | {"status": status, "range_max": np.nan if endless else region.range.max()}

    points = place.project(*rings.centre.locate(east_north(region.bearing, region.range)))
    spread = np.abs(region.time - best.time).max() / np.sqrt(_REGION)
    row |= _ellipse(variance * best.covariance[:2, :2], points)
    row |= {"time": best.time, "time_error": max(np.sqrt(variance * best.covariance[2, 2]), spread)}
    row |= {"latitude": best.latitude, "longitude": best.longitude, "range": distance, "range_max": region.range.max()}
    if relative or not seconds:
        return row | {"status": "ok"}
    second = seconds[0].latitude, seconds[0].longitude
    others = dict(zip(("other_latitude", "other_longitude"), second, strict=True))
    return row | others | {"status": "ambiguous", "other_bearing": float(rings.polar(*second)[1])}
