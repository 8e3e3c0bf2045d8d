"""Each event's flattened coordinates and normalised data, and the splitting of wide events."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jtomo.earth._geodesy import RADIUS, Plane, centroid, geodesic, spreading, wrap

_SMALLEST_SUB_ARRAY = 10
"""Stations. The six unknowns of its waves would take most of the data of a smaller one."""


@dataclass(frozen=True)
class Groups:
    """One period's records, in groups that have waves of their own: whole events, or their sub-arrays.

    Each array has one entry a record. The coordinates are those of `Receivers`.
    """

    group: NDArray
    heading: NDArray
    along: NDArray
    across: NDArray
    direction: NDArray
    observed: NDArray
    """Corrected for spreading, and scaled to unit rms amplitude in each group."""
    back_azimuth: NDArray
    """Geographic, in degrees, at the origin of the group."""

    @property
    def sizes(self) -> NDArray:
        return np.bincount(self.group)

    def mean(self, values: NDArray) -> NDArray:
        """The mean of each group's values."""
        return np.bincount(self.group, values) / self.sizes

    def slots(self, count: int, width: int) -> NDArray:
        """Row g holds the indices of the records of group g, and then -1."""
        order = np.argsort(self.group, kind="stable")
        sizes, group = self.sizes, self.group[order]
        slots = np.full((count, width), -1)
        slots[group, np.arange(len(order)) - (np.cumsum(sizes) - sizes)[group]] = order
        return slots


def flatten(table: pd.DataFrame, group: NDArray, plane: Plane) -> Groups:
    """Coordinates in which each group's wavefront is straight (Forsyth & Li 2005, section 3.1).

    The origin is the centroid of the group's stations, where amplitude and direction trade off least.
    """
    position = table["latitude"].to_numpy(), table["longitude"].to_numpy()
    epicentre = table["event_latitude"].to_numpy(), table["event_longitude"].to_numpy()
    origin = centroid(*position, group)
    first = np.unique(group, return_index=True)[1]
    to_origin = geodesic(epicentre[0][first], epicentre[1][first], *origin)
    to_station = geodesic(*epicentre, *position)
    turn = np.radians(wrap(to_station.azimuth - to_origin.azimuth[group]))

    # Dividing by the largest amplitude first keeps the squares within range, whatever the unit.
    measured = table["amplitude"].to_numpy()
    largest = pd.Series(measured).groupby(group).transform("max").to_numpy()
    amplitude = measured / largest / spreading(to_station.distance)
    amplitude /= np.sqrt(np.bincount(group, amplitude**2) / np.bincount(group))[group]
    cycles = (table["phase_delay"] % table["period"] / table["period"]).to_numpy()
    return Groups(
        group=group,
        heading=np.radians(wrap(to_origin.arrival_azimuth - plane.north(*origin)))[group],
        along=to_station.distance - to_origin.distance[group],
        across=RADIUS * np.sin(to_station.distance / RADIUS) * turn,
        direction=np.radians(wrap(to_station.arrival_azimuth - plane.north(*position))),
        observed=amplitude * np.exp(-2j * np.pi * cycles),
        back_azimuth=((to_origin.arrival_azimuth + 180) % 360)[group],
    )


def split(events: Groups, aperture: float) -> NDArray:
    """Number sub-arrays no wider than `aperture` km, along or across the path, where the stations allow.

    The cuts follow each event's own coordinates, so they fall in other places for other azimuths and leave
    no seam in the map.
    """
    # To the metre, so that stations in a row stay in the order of their names under rounding errors.
    position = np.round([events.along, events.across], 3)

    def divide(members: NDArray) -> list[NDArray]:
        extent = np.ptp(position[:, members], axis=1)
        parts = min(int(np.ceil(extent.max() / aperture)), len(members) // _SMALLEST_SUB_ARRAY)
        if parts < 2:
            return [members]
        ordered = members[np.argsort(position[extent.argmax(), members], kind="stable")]
        return [piece for part in np.array_split(ordered, parts) for piece in divide(part)]

    group = np.empty_like(events.group)
    slots = events.slots(len(events.sizes), events.sizes.max())
    for number, members in enumerate(piece for row in slots for piece in divide(row[row >= 0])):
        group[members] = number
    return group
