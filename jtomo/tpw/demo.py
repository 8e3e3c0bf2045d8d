"""The synthetic study of `jtomo demo`.

Its records come from the full-wave solver, so the kernels that invert them did not make them.
"""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from jtomo.earth.geodesy import Plane, destination, east_north, geodesic, spreading
from jtomo.solve import checkerboard
from jtomo.tpw.data._events import flatten
from jtomo.tpw.physics._full_wave import Earth, arriving, distortion

_PLANE = Plane(40.0, -4.0)
_PERIOD, _VELOCITY, _ANISOTROPY, _FAST, _ATTENUATION = 35.0, 3.8, 1.5, 60.0, 2e-4
_EVENTS, _NOISE, _SQUARE = 48, 0.05, 220.0


def _anomaly(points: NDArray) -> NDArray:
    """dc/c: a checkerboard of 220 km and 3% that fades beyond the array."""
    fade = np.exp(-((np.hypot(points[..., 0], points[..., 1]) / 560) ** 8))
    return 0.03 * checkerboard(points, _SQUARE) * fade


def demo_table() -> pd.DataFrame:
    """Records of two interfering waves from each of 48 earthquakes, with site terms and noise."""
    random = np.random.default_rng(1)
    grid = np.stack(np.meshgrid(*[np.arange(-4.5, 5) * 84] * 2), axis=-1).reshape(-1, 2)
    grid = grid[np.hypot(*grid.T) < 440]
    points = grid + random.normal(0, 18, grid.shape)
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
    sine, cosine = east_north(2 * _FAST, _VELOCITY * _ANISOTROPY / 200)
    earth = Earth(_VELOCITY, _anomaly, 700.0, _SQUARE, (cosine, sine), _ATTENUATION)
    size = np.stack([np.ones(_EVENTS), random.uniform(0.1, 0.5, _EVENTS)], axis=1)
    waves = size * np.exp(2j * np.pi * random.random(size.shape)), np.radians(random.normal(0, [3, 14], size.shape))
    field = arriving(earth, _PERIOD, distortion(earth, _PERIOD, points), frame, station, *waves)
    field += random.normal(0, _NOISE, (len(table), 2)) @ [1, 1j]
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
