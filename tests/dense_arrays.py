"""Delays at an array 100 km wide, made without jtomo: plane waves, summed along rays of a flat Earth with a crust."""

import numpy as np
import pandas as pd

CENTRE = (0.0, 20.0)
LINE = (*CENTRE, 90.0)
SPEEDS = {"P": (6.1, 8.1), "S": (3.5, 4.5)}
"""km/s, in the crust and the mantle."""
SLOWNESS = {"P": (8.85, 4.65), "S": (15.7, 9.2)}
"""s for each degree, at 30 and 90 degrees."""
KM = 111.2
CRUST, MANTLE, DEEP = (5, 25, 12), (90, 160, 25), (250, 350, 40)


def blobs(top, bottom, seed=0, section=False, size=20.0, strength=0.03):
    """dlnVp as a function of km east, north and down: Gaussian bodies of either sign between two depths."""
    random = np.random.default_rng(seed)
    reach = 60 + 0.6 * bottom
    count = int(np.ceil((reach / size) ** (1 if section else 2) * max((bottom - top) / size, 1) / 2))
    centres = random.uniform([-reach, -reach, top], [reach, reach, bottom], (count, 3))
    scale, signs = np.array([1, not section, 1]) / size, random.choice([-strength, strength], count)
    return lambda points: sum(
        sign * np.exp(-np.sum(((points - centre) * scale) ** 2, axis=-1))
        for centre, sign in zip(centres, signs, strict=True)
    )


def delays(*bodies, section=False, phase="P", back_azimuths=None, noise=0.02, seed=0):
    """Of 24 events, at 25 stations on a line or 49 in a square. Vs varies twice as much as Vp."""
    random, depth = np.random.default_rng(seed), np.arange(1.0, 500, 2)
    across = np.linspace(-50, 50, 25 if section else 7)
    east, north = np.reshape(np.meshgrid(across, [0.0] if section else across), (2, -1))
    stations = pd.DataFrame({"station": range(len(east)), "latitude": north / KM, "longitude": CENTRE[1] + east / KM})
    azimuths = np.radians(np.resize(15 * np.arange(24) + 5 if back_azimuths is None else back_azimuths, 24))
    speed, tables = np.where(depth < 35, *SPEEDS[phase]), []
    for event, (azimuth, degrees) in enumerate(zip(azimuths, 35 + 50 * (0.618 * np.arange(24) % 1), strict=True)):
        sine = speed * np.interp(degrees, (30, 90), SLOWNESS[phase]) / KM
        cosine, arc = np.sqrt(1 - sine**2), np.radians(degrees)
        offset = np.cumsum(2 * sine / cosine) - sine / cosine
        x, y = east[:, None] + offset * np.sin(azimuth), north[:, None] + offset * np.cos(azimuth)
        dlnvp = sum(body(np.stack([x, y, depth + 0 * x], axis=-1)) for body in bodies) + 0 * x
        delay = -(1 + (phase == "S")) * dlnvp @ (2 / speed / cosine)
        source = {
            "event_latitude": np.degrees(np.arcsin(np.sin(arc) * np.cos(azimuth))),
            "event_longitude": CENTRE[1] + np.degrees(np.arctan2(np.sin(arc) * np.sin(azimuth), np.cos(arc))),
        }
        tables.append(stations.assign(event=event, **source, delay=random.normal(delay, noise)))
    return pd.concat(tables, ignore_index=True).assign(event_depth=30.0, elevation=0.0, phase=phase, error=noise)


def section(*layers, seed=0, **options):
    """The delays on the line, and the bodies. Each layer is a top, a bottom and the size of its bodies, in km."""
    bodies = [blobs(top, bottom, seed + 9 * n, True, size) for n, (top, bottom, size) in enumerate(layers)]
    return delays(*bodies, section=True, seed=seed, **options), bodies


def top_error(model, bodies):
    """The rms error of a section, in per cent, in the 50 km under the stations and without each level's mean."""
    near = model["dlnvp"].sel(distance=slice(-50, 50), depth=slice(0, 50))
    depth, east = np.meshgrid(near["depth"], near["distance"], indexing="ij")
    miss = near.values - sum(body(np.stack([east, 0 * east, depth], axis=-1)) for body in bodies)
    return 100 * np.std(miss - miss.mean(axis=1, keepdims=True))
