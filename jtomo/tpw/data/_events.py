"""Each event's flattened coordinates and normalised data, and the splitting of wide events."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jtomo.earth.geodesy import Plane, along_and_across, centroid, geodesic, spreading, wrap
from jtomo.solve.robust import median_by

_WILD = 4.0
"""Times the median amplitude of its group."""
_SMALLEST_SUB_ARRAY = 10
"""Stations. The six unknowns of its waves would take most of the data of a smaller one."""


@dataclass(frozen=True)
class Groups:
    """One period's records, in groups that have waves of their own: whole events, or their sub-arrays.

    Each array has one entry a record. The coordinates are those of `Receivers`.
    """

    group: NDArray
    reference: NDArray
    """The record of the group's reference station."""
    along: NDArray
    across: NDArray
    direction: NDArray
    observed: NDArray
    """Corrected for spreading, and scaled to unit rms amplitude in each group."""
    back_azimuth: NDArray
    """Geographic, in degrees."""
    wild: NDArray
    """Whether a record is too large for any interference of waves. It then has no say in its group's scale."""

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


def rms_misfit(misfit: NDArray, by: NDArray | None = None) -> NDArray:
    """The rms of real and imaginary parts: of all records, or for each value that `by` takes, in order."""
    squares = np.abs(misfit) ** 2 / 2
    if by is None:
        return np.sqrt(squares.mean())
    return np.sqrt(pd.Series(squares).groupby(by).mean().to_numpy())


def flatten(table: pd.DataFrame, group: NDArray, plane: Plane, *, robust: bool = False) -> Groups:
    """Coordinates in which each group's wavefront is straight (Forsyth & Li 2005, section 3.1).

    The reference station is the one nearest the group's centroid, where phase and direction trade off least.
    """
    position = table["latitude"].to_numpy(), table["longitude"].to_numpy()
    off_centre = geodesic(*position, *np.array(centroid(*position, group))[:, group]).distance
    reference = pd.Series(off_centre.round(3)).groupby(group).idxmin().to_numpy()[group]
    path = geodesic(table["event_latitude"], table["event_longitude"], *position)
    along, across = along_and_across(path, reference)

    # Dividing by the largest amplitude first keeps the squares within range, whatever the unit.
    measured = table["amplitude"].to_numpy()
    largest = pd.Series(measured).groupby(group).transform("max").to_numpy()
    amplitude = measured / largest / spreading(path.distance)
    wild = robust & (amplitude > _WILD * median_by(amplitude, group))
    amplitude /= np.sqrt(np.bincount(group, ~wild * amplitude**2) / np.bincount(group, ~wild))[group]
    cycles = (table["phase_delay"] % table["period"] / table["period"]).to_numpy()
    return Groups(
        group=group,
        reference=reference,
        along=along,
        across=across,
        direction=np.radians(wrap(path.arrival_azimuth - plane.north(*position))),
        observed=amplitude * np.exp(-2j * np.pi * cycles),
        back_azimuth=(path.arrival_azimuth + 180) % 360,
        wild=wild,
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
