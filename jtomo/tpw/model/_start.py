"""A user's starting map, read at the nodes."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.spatial import KDTree

from jtomo.core.errors import InputError
from jtomo.earth.geodesy import Plane
from jtomo.tpw.model._nodes import Nodes

_PLAUSIBLE = 1.3
"""The largest ratio of the map's mean to the velocity of the data."""


def start_at(start: xr.DataArray, period: float, nodes: Nodes, plane: Plane, velocity: float) -> NDArray:
    """Each node's velocity, from the four nearest points of a map with latitude and longitude coordinates.

    A map with periods is interpolated between them. Beyond its periods or its edges, the nearest values hold.
    """
    if not isinstance(start, xr.DataArray) or not {"latitude", "longitude"} <= set(start.coords):
        raise InputError("the starting map must be a DataArray of velocities with coordinates latitude and longitude")
    if "period" in start.dims:
        start = start.sortby("period")
        clipped = np.clip(period, start["period"].values[0], start["period"].values[-1])
        start = start.sel(period=clipped) if clipped in start["period"].values else start.interp(period=clipped)
    values, latitude, longitude = (
        array.values.ravel() for array in xr.broadcast(start, start["latitude"], start["longitude"])
    )
    if np.abs(latitude).max() > 90:
        raise InputError("the starting map has a latitude beyond 90: are latitude and longitude swapped?")
    known = np.isfinite(values + latitude + longitude)
    if known.sum() < 4 or (values[known] <= 0).any():
        raise InputError(f"the starting map at {period:g} s needs at least 4 velocities, and all above zero")
    points = plane.project(latitude[known], longitude[known])
    tree = KDTree(points)
    distance, nearest = tree.query(nodes.points, 4)
    if distance.min() > max(nodes.spacing, 2 * tree.query(points[nearest[:, 0]], 4)[0].max()):
        raise InputError("the starting map is far from the array: check its latitudes and longitudes")
    weights = 1 / (distance**2 + 1e-6)
    at_nodes = (values[known][nearest] * weights).sum(axis=1) / weights.sum(axis=1)
    if not 1 / _PLAUSIBLE < at_nodes.mean() / velocity < _PLAUSIBLE:
        raise InputError(
            f"the starting map averages {at_nodes.mean():.4g} at {period:g} s, but the data show {velocity:.2f} km/s: "
            "give it as phase velocity in km/s"
        )
    return at_nodes
