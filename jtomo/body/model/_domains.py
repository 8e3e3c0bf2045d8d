"""Domains of anisotropy: the user's, and those of the paper's search."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jtomo.body.physics._grid import Grid
from jtomo.core.errors import InputError
from jtomo.core.tables import as_numbers, check_positions, first_row, refuse, require_columns
from jtomo.earth.geodesy import RADIUS
from jtomo.earth.outlines import inside

WIDTHS, DEPTHS, DIPS = (80.0, 160.0, 320.0), (80.0, 180.0, 280.0), (-60.0, -30.0, 0.0, 30.0, 60.0, 90.0)
FLANK_DEPTH, _TOP_WIDTH = 200.0, 40.0
FIRST_STRENGTH, FREE_STRENGTH, FREE_DIP = 3.0, 1.0, 90.0
"""Per cent; and the prior errors of an unknown strength's logarithm and of an unknown dip."""
_FINER, _MOST_DOMAINS = 4, 20
_FARTHEST = 20_000.0


class Domains(NamedTuple):
    """The start of a `Fabric`, and how far each value may move from it."""

    share: NDArray
    strength: NDArray
    azimuth: NDArray
    dip: NDArray
    strength_std: NDArray
    """Of its logarithm, which keeps it positive."""
    dip_std: NDArray
    first_turn: Any = 0.0
    """Degrees from `dip` at which the iteration starts, if the dip is free."""


def _fine(axis: NDArray) -> NDArray:
    """Points that fill each node's cell."""
    step = axis[1] - axis[0] if len(axis) > 1 else 0
    return (axis[:, None] + step * ((np.arange(_FINER) + 0.5) / _FINER - 0.5)).ravel()


def _covered(corners: NDArray, first: NDArray, second: NDArray) -> NDArray:
    """The share of each cell, on (second, first)."""
    points = np.stack(np.meshgrid(_fine(first), _fine(second)), axis=-1)
    return inside(points.reshape(-1, 2), corners).reshape(len(second), _FINER, len(first), _FINER).mean(axis=(1, 3))


def _in_section(corners: NDArray, grid: Grid) -> NDArray:
    """Half of the top row's cell is in the air, which counts as its other half does."""
    share = _covered(corners, grid.x, grid.depth) + _covered(corners * [1, -1], grid.x, grid.depth)
    return share.clip(0, 1)[:, None]


def _stacked(shares: list[NDArray]) -> NDArray:
    """Where domains overlap, the earlier one counts."""
    return np.diff(np.cumsum(np.stack(shares, axis=-1), axis=-1).clip(0, 1), axis=-1, prepend=0)


def ridge(grid: Grid, width: float, depth: float, dip: float, flanks: NDArray | None) -> Domains:
    """Figure 5: a trapezoid under the axis, and then the flanks behind and ahead. A positive dip is down ahead."""
    middle = np.array([[-_TOP_WIDTH / 2, 0], [_TOP_WIDTH / 2, 0], [width / 2, depth], [-width / 2, depth]])
    sides = [np.array([[0, 0], [far, 0], [far, FLANK_DEPTH], [0, FLANK_DEPTH]]) for far in (-1e5, 1e5)]
    share = _stacked([_in_section(corners, grid) for corners in (middle, *sides)])
    strength = np.r_[FIRST_STRENGTH, [FIRST_STRENGTH] * 2 if flanks is None else flanks]
    free = np.array([True, flanks is None, flanks is None])
    return Domains(share, strength, np.full(3, grid.azimuth), np.array([dip, 0, 0]), FREE_STRENGTH * free, np.zeros(3))


def from_table(table: pd.DataFrame, grid: Grid) -> tuple[list[str], Domains]:
    """Rows are the corners of polygons. A domain's other values are the first that it gives."""
    corners = ["distance", "depth"] if grid.is_section else ["latitude", "longitude"]
    required = [*corners, *([] if grid.is_section else ["top", "bottom", "azimuth"])]
    require_columns(table, ["domain", *required], "the table of domains")
    defaults = {"strength": FIRST_STRENGTH, "azimuth": grid.azimuth, "dip": 0, "strength_error": np.nan, "dip_error": 0}
    numbers = list(dict.fromkeys([*required, *defaults]))
    table = as_numbers(table, numbers)
    for name in ("domain", *corners):
        refuse(table, table[name].isna(), name, "give it for every corner")
    if not grid.is_section:
        check_positions(table)
    for name in {"distance", "depth", "top", "bottom"} & set(required):
        most = _FARTHEST if name == "distance" else RADIUS
        refuse(table, table[name].abs() > most, name, "give it in km, not metres")
    limits = {
        "strength": (1e-3, 20),
        "azimuth": (-360, 360),
        "dip": (-90, 90),
        "strength_error": (0, 100),
        "dip_error": (0, 180),
    }
    for name, (low, high) in limits.items():
        refuse(table, table[name].notna() & ~table[name].between(low, high), name, f"give it from {low:g} to {high:g}")
    groups, shares = table.groupby("domain", sort=False), []
    values = groups[numbers].first()
    if len(values) > _MOST_DOMAINS:
        raise InputError(f"there are {len(values)} domains, over {_MOST_DOMAINS}: join some")
    for name, rows in groups:
        if len(rows) < 3 or values.loc[name, required].isna().any():
            raise InputError(
                f"{first_row(rows)}: the domain {name} needs three corners or more, and {', '.join(required)}"
            )
        if grid.is_section:
            shares.append(_in_section(rows[corners].to_numpy(), grid))
        else:
            depth = np.abs(_fine(grid.depth))
            between = ((depth > values.loc[name, "top"]) & (depth < values.loc[name, "bottom"])).reshape(-1, _FINER)
            shares.append(
                between.mean(axis=1)[:, None, None]
                * _covered(grid.project(*rows[corners].to_numpy().T), grid.x, grid.y)
            )
        if not _stacked(shares)[..., -1].any():
            raise InputError(f"{first_row(rows)}: the domain {name} holds no node of the grid")
    values = values.fillna(defaults)
    spread = (values["strength_error"] / values["strength"]).fillna(FREE_STRENGTH)
    columns = (
        own.to_numpy(float)
        for own in (values["strength"], values["azimuth"], values["dip"], spread, values["dip_error"])
    )
    return list(map(str, values.index)), Domains(_stacked(shares), *columns)
