"""Records of an array from the full-wave solver, which shares no approximation with the kernels."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

from jtomo.core.errors import InputError
from jtomo.tpw.data._events import Groups
from jtomo.wavefield import simulate

_CELLS_A_WAVELENGTH = 5
_MAX_CELLS, _MAX_DIRECTIONS = 1024, 720
_CHUNK = 24
"""Directions whose whole fields are in memory together."""


class Earth(NamedTuple):
    """A model in an array's plane."""

    velocity: float
    anomaly: Callable[[NDArray], NDArray]
    """dc/c at points east and north, km."""
    reach: float
    """km east, west, north and south, beyond which there is no anomaly."""
    scale: float
    """km across the smallest anomaly."""
    anisotropy: tuple[float, float] = (0.0, 0.0)
    attenuation: float = 0.0


def distortion(earth: Earth, period: float, stations: NDArray, directions: int | None = None) -> NDArray:
    """The field over the incident wave, by station and for evenly spaced directions of travel from north."""
    wavelength = earth.velocity * period
    spacing = min(wavelength / _CELLS_A_WAVELENGTH, earth.scale / 4)
    cells = 16 * math.ceil(max(earth.reach, np.abs(stations).max()) / spacing / 8)
    if cells > _MAX_CELLS:
        raise InputError(
            f"{period:g} s: full waves through this test need {cells:,} cells a side, over {_MAX_CELLS:,}: "
            "widen anomaly_size, or divide the array"
        )
    # From one direction to the next, the far side of the model moves by about half an anomaly.
    wanted = 4 * np.pi * (earth.reach + np.abs(stations).max()) / max(earth.scale, wavelength / 2)
    directions = directions or min(_CHUNK * math.ceil(wanted / _CHUNK), _MAX_DIRECTIONS)
    axis = (np.arange(cells) - (cells - 1) / 2) * spacing
    velocity = earth.velocity * (1 + earth.anomaly(np.stack(np.meshgrid(axis, axis), axis=-1)))
    uniform = {"background": earth.velocity, "anisotropy": earth.anisotropy, "attenuation": earth.attenuation}
    # Single precision is twice as fast, and as arrays these values do not become constants of the program.
    medium: Any = {
        name: np.asarray(value, "f4") for name, value in (uniform | {"spacing": spacing, "period": period}).items()
    }
    ratios = []
    for azimuths in np.array_split(np.arange(directions) * 360 / directions, math.ceil(directions / _CHUNK)):
        waves = simulate(velocity.astype("f4"), azimuths, tolerance=1e-3, **medium)
        if not np.asarray(waves.residual).max() < 1e-2:
            raise InputError(f"{period:g} s: the full waves of this test did not converge: divide the array")
        ratios.append(np.asarray(waves.at(stations)) / np.asarray(waves.incident(stations)))
    return np.vstack(ratios).T.astype(complex)


def arriving(
    earth: Earth,
    period: float,
    table: NDArray,
    groups: Groups,
    station: NDArray,
    amplitude: NDArray,
    deviation: NDArray,
) -> NDArray:
    """Each record of waves with these amplitudes and deviations, which have a row for each group.

    The waves cross the sphere as plane waves in each event's coordinates, times the `table` of `distortion`.
    """
    amplitude, deviation = amplitude[groups.group].T, deviation[groups.group].T
    heading = 2 * (groups.direction[groups.reference] + deviation)
    cosine, sine = 2 * np.array(earth.anisotropy) / earth.velocity
    stretch = np.sqrt(1 + cosine * np.cos(heading) + sine * np.sin(heading))
    path = (groups.along * np.cos(deviation) + groups.across * np.sin(deviation)) / stretch
    plane = np.exp(-(2j * np.pi / (earth.velocity * period) + earth.attenuation) * path)
    column = (groups.direction + deviation) * table.shape[1] / (2 * np.pi)
    return (amplitude * plane * map_coordinates(table, np.broadcast_arrays(station, column), mode="grid-wrap")).sum(0)
