"""Records made without jtomo: geodesics from pyproj, and first-order scattering with the exact Green's function."""

import numpy as np
import pandas as pd
from pyproj import Geod
from scipy.special import hankel2

GEOD = Geod(ellps="WGS84")


def offset(centre, east, north):
    """Latitudes and longitudes of points given in km from a centre."""
    east, north = np.broadcast_arrays(np.asarray(east, float), np.asarray(north, float))
    start = np.full(east.shape, centre[1], float), np.full(east.shape, centre[0], float)
    longitude, latitude, _ = GEOD.fwd(*start, np.degrees(np.arctan2(east, north)), 1e3 * np.hypot(east, north))
    return latitude, longitude


def east_north(centre, latitude, longitude):
    latitude, longitude = np.broadcast_arrays(np.asarray(latitude, float), np.asarray(longitude, float))
    start = np.full(latitude.shape, centre[1], float), np.full(latitude.shape, centre[0], float)
    azimuth, _, metres = GEOD.inv(*start, longitude.copy(), latitude.copy())
    return metres / 1e3 * np.sin(np.radians(azimuth)), metres / 1e3 * np.cos(np.radians(azimuth))


def square_array(side=6, spacing=90.0, seed=0):
    line = (np.arange(side) - (side - 1) / 2) * spacing
    grid = np.stack(np.meshgrid(line, line)).reshape(2, -1)
    return grid + np.random.default_rng(seed).normal(0, spacing / 8, grid.shape)


def blobs(east, north):
    """dc/c: a fast and a slow patch."""
    return 0.03 * sum(
        sign * np.exp(-((east - sign * 100) ** 2 + (north - sign * 40) ** 2) / 100**2) for sign in (1, -1)
    )


def event_table(number, source, latitude, longitude, period, field, distance):
    """One event's rows, with spreading. `source` is longitude and latitude."""
    columns = {
        "event": f"{number:03d}",
        "event_latitude": source[1],
        "event_longitude": source[0],
        "station": [f"S{station:03d}" for station in range(len(field))],
        "latitude": latitude,
        "longitude": longitude,
        "period": period,
        "amplitude": np.abs(field) / np.sqrt(np.sin(distance / 6371)),
        "phase_delay": -np.angle(field) * period / (2 * np.pi),
    }
    return pd.DataFrame(columns)


def records(
    centre=(20.0, 40.0),
    stations=None,
    events=24,
    period=40.0,
    velocity=3.9,
    anisotropy=(0.0, 0.0),
    attenuation=0.0,
    anomaly=None,
    gains=1.0,
    second=0.35,
    noise=0.02,
    seed=0,
    back_azimuths=None,
):
    """A table of two waves an event. `anisotropy` is per cent and azimuth; `attrs["waves"]` holds the truth."""
    random = np.random.default_rng(seed)
    east, north = square_array() if stations is None else stations
    latitude, longitude = offset(centre, east, north)
    if anomaly is not None:
        cell = velocity * period / 10
        cells = np.stack(np.meshgrid(*[np.arange(-30.5, 31) * cell] * 2)).reshape(2, -1)
        k = 2 * np.pi / (velocity * period)
        dx, dy = cells[0] - east[:, None], cells[1] - north[:, None]
        # The mean of the Green's function over a cell is its value at about 0.35 cells.
        green = 0.5j * k**2 * hankel2(0, k * np.maximum(np.hypot(dx, dy), 0.35 * cell)) * anomaly(*cells) * cell**2
    tables, truth = [], []
    for number in range(events):
        back_azimuth, distance = (number + random.random()) * 360 / events, random.uniform(5000, 12000)
        if back_azimuths is not None:  # The events take these in turn.
            back_azimuth = back_azimuths[number % len(back_azimuths)]
        source = GEOD.fwd(centre[1], centre[0], back_azimuth, 1e3 * distance)
        azimuth, _, metres = GEOD.inv(*(np.full(len(east), value) for value in source[:2]), longitude, latitude)
        along = metres / 1e3 - distance
        across = 6371 * np.sin(metres / 6371e3) * np.radians((azimuth - source[2] + 180) % 360 - 180)
        deviations = random.normal(0, 2), random.choice([-1, 1]) * random.uniform(15, 25)
        field = random.normal(0, noise, (len(east), 2)) @ [1, 1j]
        for size, deviation in zip((1.0, second), np.radians(deviations), strict=True):
            heading = np.radians(back_azimuth + 180) + deviation
            speed = velocity * (1 + anisotropy[0] / 200 * np.cos(2 * (heading - np.radians(anisotropy[1]))))
            path = along * np.cos(deviation) + across * np.sin(deviation)
            exponent = -attenuation * path - 2j * np.pi * (random.random() + path / (speed * period))
            if anomaly is not None:
                exponent += (green * np.exp(-1j * k * (dx * np.sin(heading) + dy * np.cos(heading)))).sum(axis=1)
            field += size * np.exp(exponent)
        field *= gains * 10 ** random.uniform(-7, -4)
        truth.append(deviations)
        tables.append(event_table(number, source, latitude, longitude, period, field, metres / 1e3))
    table = pd.concat(tables, ignore_index=True)
    table.attrs["waves"] = truth
    return table


def correlation(maps, anomaly, centre=(20.0, 40.0), within=230.0):
    """Correlation and slope of the first map against a true dc/c, near the centre."""
    east, north = east_north(centre, maps["latitude"].values[:, None], maps["longitude"].values)
    near = np.hypot(east, north) < within
    found, true = maps["phase_velocity"].values[0][near], anomaly(east, north)[near]
    return np.corrcoef(found, true)[0, 1], np.polyfit(true, found / found.mean(), 1)[0]
