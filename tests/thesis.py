"""The experiments of Yang (2006, ch. 1), with full-wave records. benchmarks/thesis.py runs them at full size."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter
from scipy.signal import fftconvolve
from scipy.special import erf

from jtomo.tpw import born_kernel
from jtomo.wavefield import simulate
from tests import cylinder, synthetic

CENTRE, VELOCITY, WINDOW = (20.0, 40.0), cylinder.VELOCITY, 250.0
STATIONS = np.stack(np.meshgrid((np.arange(10) - 4.5) * 120, (np.arange(6) - 2.5) * 120)).reshape(2, -1)
SETTINGS = {"smoothing_length": 80, "damping": 0.4, "smoothing": 0, "reweight": False, "max_aperture": np.inf}
SETTINGS |= {"anisotropy": "none", "attenuation": False, "window_length": WINDOW}


def spectrum(period, samples):
    """Periods across the main lobe of the window, and their weights."""
    lobe = (2 * np.arange(samples) + 1) / samples - 1
    return zip(1 / (1 / period + lobe / WINDOW), np.sinc(lobe) / np.sinc(lobe).sum(), strict=True)


def axis(reach, spacing):
    return (np.arange(2 * round(reach / spacing)) - round(reach / spacing) + 0.5) * spacing


def behind_the_cylinder(samples=1, spacing=10.0, **kernel):
    """The log of the field over the incident wave, by the solver and by the kernel, within 600 km behind it."""
    east, north = axis(720, spacing), axis(320, spacing)
    velocity = cylinder.velocity(0.05, spacing, (len(north), len(east)))
    behind = (np.abs(north[:, None]) <= 300) & (east > 100) & (east <= 700)
    points = np.stack(np.meshgrid(east, north), axis=-1)[behind]
    # From scatterer to receiver. The kernel's singular point is inside the cylinder, where nothing is compared.
    dx, dy = (np.arange(1 - len(line), len(line)) * spacing + 1e-3 for line in (east, north))
    full, first_order = 0, 0
    for period, weight in spectrum(cylinder.PERIOD, samples):
        waves = simulate(velocity, np.array([90.0]), spacing=spacing, period=np.array(period), background=VELOCITY)
        full += weight * np.asarray(waves.at(points) / waves.incident(points))[0]
        weights = np.asarray(born_kernel(-dx[None, :], dy[:, None], 2 * np.pi / (period * VELOCITY), **kernel))
        first_order += weight * fftconvolve(velocity / VELOCITY - 1, weights * spacing**2, "same")[behind]
    return np.log(full), first_order


def checkerboard(east, north, half=(500, 300)):
    """Squares of 200 km and 5% within `half` km of the middle, with edges smoothed over 30 km."""

    def squares(x, reach):
        edges = np.arange(-reach, reach + 1, 200)
        return np.diff(erf((edges - x[..., None]) / 30)) @ (-1.0) ** np.arange(len(edges) - 1) / 2

    return 0.05 * squares(np.asarray(east, float), half[0]) * squares(np.asarray(north, float), half[1])


def in_random_medium(seed, half=(500, 300), beyond=1500):
    """The checkerboard inside anomalies 100 to 200 km across, the strongest of which is 5%."""

    def anomaly(east, north):
        east, north = np.broadcast_arrays(east, north)
        field = gaussian_filter(np.random.default_rng(seed).normal(size=east.shape), 50 / (east[0, 1] - east[0, 0]))
        outside = np.hypot(np.maximum(np.abs(east) - half[0], 0), np.maximum(np.abs(north) - half[1], 0))
        field *= np.clip(outside / 60, 0, 1) * np.clip((beyond - outside) / 100, 0, 1)
        return checkerboard(east, north, half) + 0.05 * field / np.abs(field).max()

    return anomaly


def records(
    anomaly,
    period,
    stations=STATIONS,
    reach=720,
    directions=24,
    samples=1,
    noise=0.0,
    seed=0,
    background=VELOCITY,
    **medium,
):
    """One plane wave from each direction, from a quarter of the way round the Earth, where wavefronts are straight."""
    line, azimuths = axis(reach, 20.0), np.arange(directions) * 360 / directions
    velocity, ratio = background * (1 + anomaly(line[None, :], line[:, None])), 0
    for one, weight in spectrum(period, samples):
        waves = simulate(
            velocity, azimuths, spacing=20.0, period=np.array(one), background=np.array(background), **medium
        )
        assert waves.residual.max() < 1e-4
        ratio += weight * np.asarray(waves.at(stations.T) / waves.incident(stations.T))
    wavenumbers = np.sqrt((np.asarray(waves.wavevector, complex) ** 2).sum(axis=1))
    wavenumbers = wavenumbers.real * one / period + 1j * wavenumbers.imag
    latitude, longitude = synthetic.offset(CENTRE, *stations)
    random, tables = np.random.default_rng(seed), []
    for number, azimuth in enumerate(azimuths):
        source = synthetic.GEOD.fwd(CENTRE[1], CENTRE[0], azimuth + 180, 1e7)[:2]
        distance = synthetic.GEOD.inv(*(np.full(len(latitude), x) for x in source), longitude, latitude)[2] / 1e3
        field = ratio[number] * np.exp(-1j * wavenumbers[number] * (distance - 1e4))
        field += random.normal(0, noise, (len(field), 2)) @ [1, 1j]
        tables.append(synthetic.event_table(number, source, latitude, longitude, period, field, distance))
    return pd.concat(tables, ignore_index=True)


def nodes():
    """273 nodes 50 km apart over the checkerboard, inside a rim of two rows."""
    inner = np.stack(np.meshgrid(np.arange(-500, 501, 50), np.arange(-300, 301, 50))).reshape(2, -1)
    outer = np.stack(np.meshgrid(np.arange(-700, 701, 100), np.arange(-500, 501, 100))).reshape(2, -1)
    outer = outer[:, (np.abs(outer[0]) > 500) | (np.abs(outer[1]) > 300)]
    latitude, longitude = synthetic.offset(CENTRE, *np.hstack([inner, outer]))
    return pd.DataFrame({"latitude": latitude, "longitude": longitude, "rim": np.arange(len(latitude)) >= 273})


def recovery(maps, half=(500, 300)):
    """The map's correlation with the checkerboard, the share of its amplitude, and its relative rms error."""
    east, north = synthetic.east_north(CENTRE, maps["latitude"].values[:, None], maps["longitude"].values)
    inside = (np.abs(east) < half[0]) & (np.abs(north) < half[1])
    true, found = checkerboard(east, north, half)[inside], maps["phase_velocity"].values[0][inside] / VELOCITY
    return np.corrcoef(true, found)[0, 1], np.polyfit(true, found, 1)[0], np.std(found - true) / np.std(true)
