"""The grid that a set of rays calls for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jtomo.body._settings import Settings
from jtomo.body.data._table import in_company
from jtomo.body.physics._grid import Grid
from jtomo.body.physics._rays import crossings, descend
from jtomo.core.errors import InputError, counted, warn
from jtomo.core.tables import first_row, leave_out
from jtomo.earth.geodesy import Plane, wrap

_DEEPEST, _WIDEST, _FARTHEST = 660.0, 6000.0, 5.0
"""km, km, and the times farther from the middle than three quarters of the others that a station may be."""
_ACROSS = 40
"""Nodes across the array."""
_MOST_NODES, _LEVELS = 2_000_000, 6
_MOST_CROSSINGS = 200_000_000
"""Rays times levels."""
_WORTH_DEEPENING = 1.25
"""Times the depth: the least step."""
_TURNING = 0.99
"""The sine of the angle of incidence at which a ray is about to turn."""
_SPILT = 2.0
"""Per cent of the rays may leave by each side."""


def _round(value: float) -> float:
    steps = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10]) * 10 ** np.floor(np.log10(value))
    return float(steps[np.abs(np.log(steps / value)).argmin()])


def _axis(values: NDArray, spacing: float) -> NDArray:
    return spacing * np.arange(np.floor(values.min() / spacing) - 1, np.ceil(values.max() / spacing) + 2)


def _within_bounds(table: pd.DataFrame, bounds: tuple[float, ...]) -> tuple[pd.DataFrame, NDArray]:
    """The rows inside, and the latitudes and longitudes of points around the box."""
    south, north, west, east = bounds
    east = west + (east - west) % 360
    inside = table["latitude"].between(south, north) & (wrap(table["longitude"], west + 180) <= east)
    box = np.reshape(np.meshgrid(np.linspace(south, north, 9), np.linspace(west, east, 9)), (2, -1))
    return leave_out(table, ~inside, "at stations outside the bounds"), box


def _width(table: pd.DataFrame, points: NDArray, is_section: bool) -> float:
    """Of the array, km."""
    places = np.unique(points, axis=0)
    apart = np.linalg.norm(points - np.median(places, axis=0), axis=1)
    usual = np.percentile(np.linalg.norm(places - np.median(places, axis=0), axis=1), 75)
    if apart.max() > min(_WIDEST / 2, _FARTHEST * usual + 100):
        raise InputError(
            f"{first_row(table.iloc[[apart.argmax()]])}: this station is {apart.max():.0f} km from the array's middle, "
            "outside any grid for it: mend its position, or set bounds"
        )
    width = np.ptp(places[:, :1] if is_section else places, axis=0).max()
    if len(places) < 3 or width < 1:
        raise InputError("tomography needs three stations or more, spread along the section if there is one")
    return float(width)


def _check_nodes(count: float, spacing: float) -> None:
    if count > _MOST_NODES:
        raise InputError(
            f"a node_spacing of {spacing:g} km would give over {_MOST_NODES:,} nodes: widen it, or shrink the grid"
        )


def lay_out(table: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, Grid]:
    """The rows that can be used, and their grid."""
    box = None
    if settings.bounds is not None:
        table, box = _within_bounds(table, settings.bounds)
    middle = Plane.around(*table.drop_duplicates("station")[["latitude", "longitude"]].to_numpy().T)
    latitude, longitude, azimuth = settings.line or (middle.latitude, middle.longitude, 90.0)
    frame, is_section = Grid(latitude, longitude, np.arange(2), np.zeros(1), np.arange(2), azimuth), bool(settings.line)
    stations = frame.project(table["latitude"], table["longitude"])
    width = _width(table, stations, is_section)
    if is_section and np.abs(np.median(stations, axis=0)).max() > 2 * width:
        raise InputError(
            f"the line's point is {np.hypot(*np.median(stations, axis=0)):.0f} km from the stations: mend it"
        )
    if is_section and (aside := np.abs(stations[:, 1]) > width / 2).any():
        warn(
            f"moved {counted(table['station'][aside].nunique(), 'station')} onto the section from up to "
            f"{np.abs(stations[:, 1]).max():.0f} km beside it (the first: {first_row(table[aside])})"
        )
    deepest = settings.max_depth or max(min(width / 2, _DEEPEST), settings.squeezing_depth or 0, 300 * settings.search)
    spacing = settings.node_spacing or _round(min(width / _ACROSS, deepest / _LEVELS))
    levels = max(int(deepest / spacing + 0.25), 1)
    depth = np.linspace(0, settings.max_depth or spacing * levels, levels + 1)
    _check_nodes(len(depth) * (2 * width / spacing) ** (1 if is_section else 2), spacing)
    if len(table) * len(depth) > _MOST_CROSSINGS:
        raise InputError(
            f"{len(table):,} rays through {len(depth):,} levels are over the limit of {_MOST_CROSSINGS:,} crossings: "
            "widen node_spacing"
        )

    descent = descend(settings.reference, (table["wave"] == "S").to_numpy(), table["parameter"].to_numpy(), depth)
    turns = np.isnan(descent.time).any(axis=1)
    bottoms = crossings(frame, table, descent)[0][~turns, -1]
    table = in_company(leave_out(table, turns, f"whose ray turns above the grid's bottom, at {depth[-1]:g} km"))
    reach = (
        np.vstack([stations, np.percentile(bottoms, [_SPILT, 100 - _SPILT], axis=0)])
        if box is None
        else frame.project(*box)
    )
    y = np.zeros(1) if is_section else _axis(reach[:, 1], spacing)
    x = _axis(reach[:, 0], spacing)
    # Wide bounds or deep rays can reach far beyond the array.
    _check_nodes(len(x) * len(y) * len(depth), spacing)
    return table, Grid(latitude, longitude, x, y, depth, azimuth)


def may_deepen(settings: Settings) -> bool:
    """The search keeps its depth: until it has found the fabric, a misfit is no sign of deeper structure."""
    return settings.max_depth is None and settings.squeezing_depth is None and not settings.search


def deeper_grids(table: pd.DataFrame, first: Grid, settings: Settings) -> Iterator[Grid]:
    """Each twice as deep as the last, down to where the first ray turns, and while it is not too large.

    The default spacing grows as the root of the depth, since deeper structure is seen less sharply.
    """
    flattest, levels = table["parameter"].abs().groupby(table["wave"]).max(), np.arange(0, _DEEPEST + 1, 10)
    sine = descend(settings.reference, flattest.index == "S", flattest.to_numpy(), levels).sine.max(axis=0)
    grid, deepest = first, levels[np.maximum.accumulate(sine) < _TURNING].max(initial=0)
    while (depth := min(2 * grid.depth[-1], deepest)) >= _WORTH_DEEPENING * grid.depth[-1]:
        spacing = settings.node_spacing or _round(first.depth[1] * np.sqrt(depth / first.depth[-1]))
        if (depth := spacing * min(round(depth / spacing), deepest // spacing)) <= grid.depth[-1]:
            return
        try:
            grid = lay_out(table, replace(settings, max_depth=float(depth), node_spacing=spacing))[1]
        except InputError:
            return
        yield grid
