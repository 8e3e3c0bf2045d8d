"""The latitudes and longitudes at which maps are given."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jtomo.core.errors import InputError
from jtomo.earth.geodesy import KM_PER_DEGREE, Plane
from jtomo.tpw.model._geometry import Plan

_ROUND_STEPS = (2, 1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.025, 0.01, 0.005, 0.001)
_MAX_GRID_POINTS = 1_000_000


def grid_spacing(plans: Sequence[Plan], given: float | None) -> float:
    """In degrees: by default a round number under half of the least node spacing."""
    half_spacing = min(plan.nodes.spacing for plan in plans) / 2 / KM_PER_DEGREE
    return given or next((step for step in _ROUND_STEPS if step <= half_spacing), half_spacing)


def output_grid(plans: Sequence[Plan], plane: Plane, step: float) -> tuple[NDArray, NDArray]:
    """Round latitudes and longitudes that cover the inner nodes of every period."""
    inner = np.vstack([plan.nodes.points[~plan.nodes.rim] for plan in plans])
    latitude, longitude = plane.locate(inner)
    pole = np.copysign(90.0, plane.latitude)
    if np.ptp(longitude) > 180:  # The array surrounds a pole.
        latitude, longitude = np.append(latitude, pole), plane.longitude + np.array([-180, 180 - step])
    spans = [(np.floor(v.min() / step + 1e-6), np.ceil(v.max() / step - 1e-6) + 1) for v in (latitude, longitude)]
    if (count := np.ptp(spans, axis=1).prod()) > _MAX_GRID_POINTS:
        raise InputError(f"a grid_spacing of {step:g} gives {count:,.0f} points, over {_MAX_GRID_POINTS:,}: widen it")
    latitude, longitude = (np.round(step * np.arange(*span), 9) for span in spans)
    return latitude[np.abs(latitude) <= 90], longitude
