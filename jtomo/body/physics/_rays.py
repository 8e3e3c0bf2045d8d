"""Fixed rays of a radial Earth, where they cross each level of a grid."""

from typing import Any, NamedTuple, Self

import equinox as eqx
import numpy as np
import pandas as pd
from jaxtyping import Array, Bool, Float, Int
from numpy.typing import ArrayLike, NDArray

from jtomo.body.physics._grid import Grid
from jtomo.core.tables import as_numbers, refuse, require_columns
from jtomo.earth.geodesy import RADIUS, arc, east_north, geocentric, geodesic
from jtomo.earth.travel_times import Reference, arrivals, leg, parse_phase, velocity

ENDS = ["event_latitude", "event_longitude", "latitude", "longitude"]
_TABULATED = 400
"""Ray parameters at which the leg under a station is worked out."""


def with_arrivals(table: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Add `wave`, `distance`, `back_azimuth`, and the ray's `parameter`, which is NaN if there is no such ray.

    The parameter is negative for a ray that comes the long way round, from the side opposite to the back azimuth.
    """
    phases = {name: parse_phase(str(name)) for name in table["phase"].unique()}
    unknown = table["phase"].isin([name for name, phase in phases.items() if phase is None])
    refuse(table, unknown, "phase", "give a teleseismic phase, such as P, S, pP, Pdiff, PKIKP or SKS")
    ends = [table[name].to_numpy() for name in ENDS]
    distance, parameter = arc(geocentric(ends[0]), ends[1], geocentric(ends[2]), ends[3]), np.zeros(len(table))
    for (name, depth), rows in table.groupby(["phase", "event_depth"]).indices.items():
        parameter[rows] = arrivals(reference, phases[name], depth, distance[rows])[1]  # type: ignore[arg-type]
    waves = table["phase"].map({name: phase.wave for name, phase in phases.items() if phase})
    back_azimuth = geodesic(ends[2], ends[3], ends[0], ends[1]).azimuth % 360
    return table.assign(wave=waves, distance=distance, back_azimuth=back_azimuth, parameter=parameter)


class Descent(NamedTuple):
    """Rays at each level, on (ray, level). NaN from where a ray has turned.

    The offset and the sine have the sign of the ray parameter: they are negative for a ray from the far side.
    """

    offset: NDArray
    """km along the surface, toward the source."""
    time: NDArray
    """s, shared between the levels as a field that is linear between them would weigh it."""
    sine: NDArray
    """Of the angle of incidence."""


def descend(reference: str, is_s: NDArray, parameter: NDArray, depth: NDArray) -> Descent:
    found, side, parameter = np.zeros((3, len(parameter), len(depth))), np.sign(parameter), np.abs(parameter)
    for wave, own in (("P", ~is_s), ("S", is_s)):
        tabulated = np.linspace(0, parameter[own].max(initial=1), _TABULATED)
        edges, distance, time = leg(reference, wave, tabulated, depth[-1], min(depth[1] / 4, 2.5))
        shares = (1 - np.abs(np.subtract.outer((edges[1:] + edges[:-1]) / 2, depth)) / depth[1]).clip(0)
        above = ((depth[None] - edges[:-1, None]) / np.diff(edges)[:, None]).clip(0, 1)
        for row, table in zip(found, (RADIUS * distance @ above, time @ shares), strict=False):
            row[own] = np.transpose([np.interp(parameter[own], tabulated, column) for column in table.T])
        found[2, own] = parameter[own, None] * velocity(reference, wave, depth) / (RADIUS - depth)
    return Descent(found[0] * side[:, None], found[1], found[2] * side[:, None])


def crossings(grid: Grid, table: pd.DataFrame, descent: Descent) -> tuple[NDArray, NDArray]:
    """x and y on (ray, level, 2); and each ray's back azimuth in the grid's map."""
    azimuth = table["back_azimuth"].to_numpy() - grid.north(table["latitude"], table["longitude"])
    toward = east_north(azimuth - grid.azimuth + 90)[:, None]
    return grid.project(table["latitude"], table["longitude"])[:, None] + descent.offset[..., None] * toward, azimuth


def _neighbours(axis: NDArray, values: NDArray) -> tuple[NDArray, NDArray]:
    """The two nodes beside each value, and their weights, which fade to zero in one step outside the axis."""
    if len(axis) == 1:
        return np.zeros((*values.shape, 1), np.int32), np.ones((*values.shape, 1))
    place = ((values - axis[0]) / (axis[1] - axis[0]))[..., None]
    index = np.floor(place).astype(np.int32) + np.arange(2, dtype=np.int32)
    return index.clip(0, len(axis) - 1), (1 - np.abs(place - index)) * ((index >= 0) & (index < len(axis)))


class Rays(eqx.Module):
    """Make them with `of` or `vertical`, which work on the host.

    Attributes:
        node: The nodes around each crossing, in its flattened level.
        weight: Theirs.
        time: s that the ray spends at each level.
        direction: A unit vector along the ray: north, east and down in the grid's map.
        is_s: Whether it is an S wave.
    """

    node: Int[Array, "level corner ray"]
    weight: Float[Array, "level corner ray"]
    time: Float[Array, "level ray"]
    direction: Float[Array, "level 3 ray"]
    is_s: Bool[Array, " ray"]
    shape: tuple[int, int, int] = eqx.field(static=True)

    @classmethod
    def of(cls, table: pd.DataFrame, grid: Grid, reference: Reference = "iasp91") -> Self:
        """From a table of `event_latitude, event_longitude, event_depth, latitude, longitude, phase`."""
        require_columns(table, [*ENDS, "event_depth", "phase"], "the table of rays")
        table = as_numbers(table, [*ENDS, "event_depth"])
        refuse(table, ~table["event_depth"].between(0, 800), "event_depth", "give it in km, from 0 to 800")
        table = with_arrivals(table, reference)
        refuse(table, table["parameter"].isna(), "phase", "it does not exist at this distance")
        return cls.through(table, grid, reference)

    @classmethod
    def vertical(cls, latitude: ArrayLike, longitude: ArrayLike, grid: Grid, reference: Reference = "iasp91") -> Self:
        """S waves from straight below, for `splitting`."""
        places = pd.DataFrame({"latitude": np.atleast_1d(latitude), "longitude": np.atleast_1d(longitude)})
        return cls.through(places.assign(wave="S", back_azimuth=0.0, parameter=0.0), grid, reference)

    @classmethod
    def through(cls, table: pd.DataFrame, grid: Grid, reference: str) -> Self:
        """From `latitude, longitude, wave, back_azimuth`, and the ray `parameter` in s for each radian."""
        is_s = (table["wave"] == "S").to_numpy()
        descent = descend(reference, is_s, table["parameter"].to_numpy(), grid.depth)
        refuse(table, pd.Series(np.isnan(descent.time).any(axis=1)), "parameter", "this ray turns within the grid")
        points, azimuth = crossings(grid, table, descent)
        (column, along), (row, across) = _neighbours(grid.x, points[..., 0]), _neighbours(grid.y, points[..., 1])
        node, weight = row[..., None] * len(grid.x) + column[..., None, :], across[..., None] * along[..., None, :]
        east, north = east_north(azimuth).T[..., None] * descent.sine
        by_ray = node, weight, np.stack([north, east, np.sqrt(1 - descent.sine**2)], axis=-1)
        node, weight, direction = (np.moveaxis(own.reshape(*east.shape, -1), 0, -1).copy() for own in by_ray)
        arrays: Any = node, weight, descent.time.T.copy(), direction, is_s
        return cls(*arrays, shape=grid.shape)  # type: ignore[misc]
