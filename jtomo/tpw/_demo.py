"""The synthetic study of `jtomo demo`.

Its records sum the single-frequency kernel over fine cells of the true map, with none of the inversion's
nodes, lattice or tables. They share its theory, so they show the workflow and do not validate it.
"""

import jax
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from jtomo.earth._geodesy import Plane, destination, east_north, geodesic, spreading
from jtomo.tpw._events import flatten
from jtomo.tpw._kernels import born_kernel

_PLANE = Plane(40.0, -4.0)
_PERIOD, _VELOCITY, _ANISOTROPY, _FAST, _ATTENUATION = 35.0, 3.8, 1.5, 60.0, 2e-4
_EVENTS, _NOISE, _CELL = 48, 0.05, 14.0


def _anomaly(points: NDArray) -> NDArray:
    """dc/c: a checkerboard of 220 km and 3% that fades beyond the array."""
    fade = np.exp(-((np.hypot(points[..., 0], points[..., 1]) / 560) ** 8))
    return 0.03 * np.sin(np.pi * points / 220).prod(axis=-1) * fade


@jax.jit
def _scattering(stations: jax.Array, directions: jax.Array, cells: jax.Array, strength: jax.Array) -> jax.Array:
    """The change in the logarithm of a plane wave at each station, which has its own direction of travel."""

    def one(inputs: tuple[jax.Array, jax.Array]) -> jax.Array:
        station, (sine, cosine) = inputs
        east, north = (cells - station[None]).T
        kernel = born_kernel(
            east * sine + north * cosine, east * cosine - north * sine, 2 * np.pi / (_VELOCITY * _PERIOD)
        )
        return (kernel * strength).sum()

    return jax.lax.map(one, (stations, directions), batch_size=64)


def demo_table() -> pd.DataFrame:
    """Records of two interfering waves from each of 48 earthquakes, with site terms and noise."""
    random = np.random.default_rng(1)
    grid = np.stack(np.meshgrid(*[np.arange(-4.5, 5) * 84] * 2), axis=-1).reshape(-1, 2)
    grid = grid[np.hypot(*grid.T) < 440]
    # Stations stand at the corners of cells, away from the kernel's singularity.
    points = _CELL * np.round((grid + random.normal(0, 18, grid.shape)) / _CELL)
    azimuths = (np.arange(_EVENTS) + random.random(_EVENTS)) * 360 / _EVENTS
    epicentres = destination(_PLANE.latitude, _PLANE.longitude, azimuths, random.uniform(4000, 12000, _EVENTS))
    event, station = np.divmod(np.arange(_EVENTS * len(points)), len(points))
    latitude, longitude = _PLANE.locate(points[station])
    table = pd.DataFrame(
        {
            "event": [f"E{number:02d}" for number in event],
            "event_latitude": epicentres[0][event],
            "event_longitude": epicentres[1][event],
            "station": [f"S{number:02d}" for number in station],
            "latitude": latitude,
            "longitude": longitude,
            "period": _PERIOD,
        }
    )
    frame = flatten(table.assign(amplitude=1.0, phase_delay=0.0), event, _PLANE)
    cells = np.stack(np.meshgrid(*[np.arange(-49.5, 50) * _CELL] * 2), axis=-1).reshape(-1, 2)

    field = random.normal(0, _NOISE, (len(table), 2)) @ [1, 1j]
    for size, scatter in ((np.ones(_EVENTS), 3.0), (random.uniform(0.1, 0.5, _EVENTS), 14.0)):
        deviation = np.radians(random.normal(0, scatter, _EVENTS))[event]
        velocity = _VELOCITY * (
            1 + _ANISOTROPY / 200 * np.cos(2 * (frame.direction[frame.reference] + deviation - np.radians(_FAST)))
        )
        path = frame.along * np.cos(deviation) + frame.across * np.sin(deviation)
        directions = east_north(np.degrees(frame.direction + deviation))
        change = np.asarray(_scattering(points[station], directions, cells, _anomaly(cells) * _CELL**2))
        cycles = random.random(_EVENTS)[event] + path / (velocity * _PERIOD)
        field += size[event] * np.exp(change - _ATTENUATION * path - 2j * np.pi * cycles)
    distance = geodesic(table["event_latitude"], table["event_longitude"], latitude, longitude).distance
    field *= spreading(distance) * random.lognormal(0, 0.08, len(points))[station]
    return table.assign(amplitude=np.abs(field), phase_delay=-np.angle(field) / (2 * np.pi) % 1 * _PERIOD)


def recovery(maps: xr.Dataset) -> str:
    """The truth, and how well the map matches it where it is resolved."""
    truth = _anomaly(_PLANE.project(maps["latitude"].values[:, None], maps["longitude"].values))
    resolved = maps["resolved"].values[0]
    correlation = np.corrcoef(truth[resolved], maps["phase_velocity"].values[0][resolved])[0, 1]
    return (
        f"Truth: {_VELOCITY:.3f} km/s, anisotropy {_ANISOTROPY:.2f}% toward {_FAST:.0f} degrees, and a checkerboard. "
        f"The map correlates with it at {correlation:.3f}."
    )
