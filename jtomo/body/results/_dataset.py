"""From a solved case to the variables of a study."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter

from jtomo.body._setup import Choice, Setup
from jtomo.body.physics._grid import Grid
from jtomo.body.physics._problem import Outcome
from jtomo.earth.geodesy import KM_PER_DEGREE

COVERED = 1.5
"""Rays around a node."""
_SHALLOWEST, _DEEPEST = 50.0, 250.0
"""km between which anomalies are put down to temperature and melt."""
_COLUMNS = ["event", "station", "phase", "wave", "distance", "back_azimuth", "correction"]


def ray_counts(setup: Setup, choice: Choice) -> NDArray:
    """On (wave, depth, y, x). Each ray counts by its weight, spread over the next nodes as the prior spreads it.

    The count is for a cell one node wide, or half a smoothing length if that is more. So finer nodes lose no coverage.
    """
    cell = max(choice.smoothing_length / (2 * setup.grid.depth[1]), 1)
    (levels, *plane), rays = setup.grid.shape, setup.rays
    node = rays.node + plane[0] * plane[1] * (np.arange(levels)[:, None, None] + levels * setup.is_s)
    counts = np.bincount(np.ravel(node), np.ravel(rays.weight * setup.trust), 2 * levels * plane[0] * plane[1])
    spread = gaussian_filter(counts.reshape(2, *setup.grid.shape), (0, 0, cell, cell))
    return spread * cell ** (1 if setup.grid.is_section else 2)


def explained(setup: Setup, residual: NDArray, prefix: str = "") -> dict[str, float]:
    """Of the delays as given. Each event's plain mean is taken from them and from the residuals, and all rays count."""
    before, after = (
        own - pd.Series(own).groupby(setup.group).transform("mean").to_numpy()
        for own in (setup.table["delay"].to_numpy(), residual)
    )
    chosen = {"": np.full(len(before), True)} | {
        f"_{wave.lower()}": setup.is_s == (wave == "S") for wave in setup.waves
    }
    return {
        f"{prefix}variance_reduction{ending}": 1 - np.sum(after[own] ** 2) / (np.sum(before[own] ** 2) or np.nan)
        for ending, own in chosen.items()
    }


def fit_variables(setup: Setup, choice: Choice, found: Outcome) -> dict[str, Any]:
    table, residual = setup.table, setup.demeaned(setup.observed - found.delays)
    observed = setup.demeaned(table["delay"].to_numpy())
    rows = table[[*_COLUMNS, "error"]].assign(
        observed=observed, predicted=observed - residual, used_error=setup.error, weight=setup.trust
    )
    variables: dict[str, Any] = {
        f"datum_{name}": ("datum", own.to_numpy(None if pd.api.types.is_numeric_dtype(own) else object))
        for name, own in rows.items()
    }
    terms = found.stations[setup.station]
    rows = rows.assign(term=terms, corrected=setup.demeaned(setup.observed))
    places = table.groupby("station").agg(
        latitude=("latitude", "first"), longitude=("longitude", "first"), records=("delay", "size")
    )
    variables |= {f"station_{name}": ("station", own.to_numpy()) for name, own in places.items()}
    for wave, own in rows.groupby("wave"):
        means = own.groupby("station")[["corrected", "term"]].mean().reindex(places.index)
        variables[f"station_delay_{wave.lower()}"] = "station", means["corrected"].to_numpy()
        variables[f"station_term_{wave.lower()}"] = "station", means["term"].to_numpy()
    return (
        variables
        | explained(setup, residual)
        | choice._asdict()
        | {
            "station": places.index.to_numpy(str),
            "chi2": np.mean((residual / table["error"]) ** 2),
            "weighted_chi2": np.average((residual / setup.error) ** 2, weights=setup.trust),
            "rays": len(table),
            "rejected": np.sum(setup.trust < 0.5),
            "events": setup.event.max() + 1,
            "node_spacing": setup.grid.x[1] - setup.grid.x[0],
            "converged": bool(found.converged),
        }
    )


def greatest_anomalies(grid: Grid, velocities: NDArray, covered: NDArray) -> dict[str, float]:
    """The spread of Vp and Vs in per cent, at the level where that of Vs is greatest. It spans 90% of the nodes."""
    levels = [
        level for level, depth in enumerate(grid.depth) if _SHALLOWEST <= depth <= _DEEPEST and covered[level].sum() > 4
    ]
    spreads = [
        100 * np.ptp(np.percentile(velocities[:, level, covered[level]], [5, 95], axis=1), axis=0) for level in levels
    ]
    if not levels:
        return {}
    greatest = int(np.argmax([spread[1] for spread in spreads]))
    return {
        "p_anomaly": spreads[greatest][0],
        "s_anomaly": spreads[greatest][1],
        "anomaly_depth": grid.depth[levels[greatest]],
    }


def placed(grid: Grid, fields: dict[str, NDArray]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Variables and coordinates: on depth and distance, or on an even grid of latitude and longitude."""
    if grid.is_section:
        latitude, longitude = grid.locate(np.column_stack([grid.x, 0 * grid.x]))
        along = {"distance": grid.x, "latitude": ("distance", latitude), "longitude": ("distance", longitude)}
        return {name: (("depth", "distance"), field[:, 0]) for name, field in fields.items()}, {
            "depth": grid.depth,
            **along,
        }
    step = float(f"{(grid.x[1] - grid.x[0]) / 2 / KM_PER_DEGREE:.1g}")
    axes, nodes = [], grid.locate(np.stack(np.meshgrid(grid.x, grid.y), axis=-1))
    for values, own in zip(nodes, (1, np.cos(np.radians(nodes[0])).max()), strict=True):
        wider = step * max(round(1 / max(own, 0.05)), 1)
        axes.append((wider * np.arange(np.ceil(values.min() / wider), np.floor(values.max() / wider) + 1)).round(9))
    points = grid.project(*np.meshgrid(*axes, indexing="ij"))[..., ::-1]
    variables = {}
    for name, field in fields.items():
        between = RegularGridInterpolator((grid.y, grid.x), np.moveaxis(field, 0, -1), bounds_error=False)
        variables[name] = ("depth", "latitude", "longitude"), np.moveaxis(between(points), -1, 0)
    return variables, {"depth": grid.depth, "latitude": axes[0], "longitude": axes[1]}
