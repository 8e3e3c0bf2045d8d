"""Nodes tied together in groups: by region, or by distance from a ridge."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jtomo.core.errors import InputError, listed, warn
from jtomo.core.tables import checked_points, first_row, require_columns, source
from jtomo.earth.geodesy import Plane
from jtomo.earth.outlines import inside, line_distance
from jtomo.solve import Prior
from jtomo.tpw.model._nodes import Nodes

OUTSIDE = "(outside)"
_RIM_LOOSENESS = np.sqrt(10)
"""The rim's prior variance is ten times the interior's, to absorb what two plane waves cannot describe."""


class Ties(NamedTuple):
    """A field's free values, and how the nodes follow them."""

    matrix: NDArray
    """From the free values to the nodes."""
    looseness: NDArray
    """Each value's prior standard deviation, relative to an interior node's."""
    neighbours: NDArray

    def prior(self, std: float, smoothing: float) -> Prior:
        prior = Prior.minimum_length(0.0, std * self.looseness)
        return prior.smoothed(self.neighbours, std * self.looseness / smoothing) if smoothing else prior


def tie(how: str, nodes: Nodes, region: NDArray | None, ridge_distance: NDArray | None) -> Ties:
    """The ties that a value of the setting `velocity` or `anisotropy` names."""
    if how == "node":
        return Ties(np.eye(len(nodes.rim)), np.where(nodes.rim, _RIM_LOOSENESS, 1.0), nodes.neighbours())
    if how == "region":
        assert region is not None
        matrix = (region[:, None] == np.unique(region)).astype(float)
        return Ties(matrix, np.ones(matrix.shape[1]), np.zeros((matrix.shape[1],) * 2))
    if how == "ridge":
        # Values one node spacing apart, linear in between: a ridge oblique to the grid leaves no staircase.
        assert ridge_distance is not None
        position = np.round(ridge_distance / nodes.spacing, 6)
        knots = np.arange(np.floor(position.min()), np.ceil(position.max()) + 1)
        matrix = np.maximum(0, 1 - np.abs(position[:, None] - knots))
        looseness = np.where(matrix[~nodes.rim].any(axis=0), 1.0, _RIM_LOOSENESS)
        return Ties(matrix, looseness, (np.abs(knots[:, None] - knots) == 1).astype(float))
    return Ties(np.zeros((len(nodes.rim), 0)), np.zeros(0), np.zeros((0, 0)))


def _outline(corners: pd.DataFrame) -> tuple[NDArray, NDArray]:
    """Points all along a polygon whose edges are straight in latitude and longitude, as a user draws a box."""
    closed = corners.iloc[np.r_[: len(corners), 0]]
    knots, steps = np.arange(len(closed)), np.arange(0, len(corners), max(1 / 32, len(corners) / 2000))
    steps = np.union1d(steps, knots)
    longitude = np.unwrap(closed["longitude"].to_numpy(), period=360)
    return np.interp(steps, knots, closed["latitude"]), np.interp(steps, knots, longitude)


def region_of(nodes: Nodes, regions: pd.DataFrame, plane: Plane) -> NDArray:
    """The name of the polygon that holds each node. Where polygons overlap, the first one does."""
    require_columns(regions, ["region", "latitude", "longitude"], "the regions")
    regions = checked_points(regions, "the regions", 3)
    if len(unnamed := regions[regions["region"].isna()]):
        raise InputError(f"{first_row(unnamed)}: this corner has no region: name it")
    names = np.full(len(nodes.points), OUTSIDE, object)
    for name, corners in regions.groupby("region", sort=False):
        if len(corners) < 3:
            raise InputError(f"{first_row(corners)}: region {name} has fewer than 3 corners: list them all, in order")
        within = inside(nodes.points, plane.project(*_outline(corners)))
        names[within & (names == OUTSIDE)] = str(name)
    if (names == OUTSIDE).all():
        raise InputError(f"{source(regions, 'the regions')}: no region holds a node: check latitude and longitude")
    if empty := sorted(set(regions["region"].astype(str)) - set(names)):
        warn(f"left out the regions that hold no node: {listed(empty)}")
    return names.astype(str)


def distance_from(nodes: Nodes, ridge: pd.DataFrame, plane: Plane) -> NDArray:
    """Each node's distance from a ridge, in km, positive on the right of it as its points are listed.

    The first and last segments continue in straight lines.
    """
    ridge = checked_points(ridge, "the ridge", 2)
    line = plane.project(ridge["latitude"], ridge["longitude"])
    line = line[np.r_[True, np.hypot(*np.diff(line, axis=0).T) > 1e-3]]
    if len(line) < 2:
        raise InputError(f"{source(ridge, 'the ridge')}: its points are all one place: give at least 2")
    if (gap := np.abs(line_distance(nodes.points, line)).min()) > np.hypot(*nodes.points.T).max():
        warn(f"{source(ridge, 'the ridge')}: it is {gap:,.0f} km from the nearest node: check latitude and longitude")
    for end, previous in ((0, 1), (-1, -2)):
        line[end] += 2e4 * (line[end] - line[previous]) / np.linalg.norm(line[end] - line[previous])
    return line_distance(nodes.points, line)
