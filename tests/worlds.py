"""Random maps and paths, path integrals by SciPy's harmonics, and the real global data."""

import numpy as np
import pandas as pd
from scipy.special import sph_harm_y_all

from jtomo import globe, io
from jtomo.earth.geodesy import geocentric
from jtomo.globe.physics._map import Form

ENDS = ["event_latitude", "event_longitude", "latitude", "longitude"]
FILES = {"rayleigh": "wei_sum.02.R0040.1.txt", "love": "wei_sum.02.L0035.1.txt"}


def random_map(degrees=((0, 6), (2, 4)), size=0.01, basis="spin", seed=0):
    """`size` is about the rms anomaly of each field. The spectrum falls with degree."""
    form = Form(degrees, basis)
    entries = form.entries
    vector = np.random.default_rng(seed).normal(size=len(entries["degree"])) / (entries["degree"] + 1)
    return form.map(size * vector / np.sqrt(np.bincount(entries["spin"], vector**2))[entries["spin"]])


def places(count, seed=0):
    random = np.random.default_rng(seed)
    return np.degrees(np.arcsin(random.uniform(-1, 1, count))), random.uniform(-180, 180, count)


def vectors(latitude, longitude):
    latitude, longitude = np.radians([latitude, longitude])
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)


def degrees_of(points):
    return np.degrees(
        [
            np.arctan2(points[..., 2], np.hypot(points[..., 0], points[..., 1])),
            np.arctan2(points[..., 1], points[..., 0]),
        ]
    )


def harmonics(degree, points):
    """SciPy's, made real and 4-pi normalised, on (2, degree, order, ...)."""
    latitude, longitude = np.radians(degrees_of(points))
    values = sph_harm_y_all(degree, degree, np.pi / 2 - latitude, longitude)[:, : degree + 1]
    orders = np.arange(degree + 1).reshape(-1, *[1] * latitude.ndim)
    values *= (-1) ** orders * np.sqrt(4 * np.pi * (1 + (orders > 0)))
    return np.stack([values.real, values.imag])


def great_circles(ends, count, orbit=1):
    """Gauss and Legendre's points and weights along each path, and the azimuth of travel at each."""
    source, receiver = vectors(*ends[:2])[:, None], vectors(*ends[2:])[:, None]
    ahead, length = np.cross(np.cross(source, receiver), source), np.arccos(np.vecdot(source, receiver))
    ahead /= np.linalg.norm(ahead, axis=-1, keepdims=True)
    length = {0: 2 * np.pi + 0 * length, 1: length, 2: length - 2 * np.pi, 3: length + 2 * np.pi}[orbit]
    nodes, weights = np.polynomial.legendre.leggauss(count)
    along = (length * (nodes + 1) / 2)[..., None]
    points, heading = source * np.cos(along) + ahead * np.sin(along), ahead * np.cos(along) - source * np.sin(along)
    return points, np.abs(length) * weights / 2, np.arctan2(np.cross(points, heading)[..., 2], heading[..., 2])


def scipy_rows(ends, degree=16, azimuthal=12, count=48):
    """The paper's matrix, on (field, 2, degree, order, path): its three fields, summed along each path."""
    points, weights, azimuth = great_circles(ends, count)
    values, size = harmonics(degree, points), azimuthal + 1
    turning = (np.einsum("clmpj,pj->clmp", values[:, :size, :size], weights * f(2 * azimuth)) for f in (np.cos, np.sin))
    return np.einsum("clmpj,pj->clmp", values, weights), *turning


def ends_of(table):
    return [geocentric(table[name]) if "latitude" in name else table[name].to_numpy() for name in ENDS]


def synthetic_table(model, events=60, stations=40, noise=2.0, seed=0):
    """Delays and angles with noise; and the turn of each sensor, which the angles include."""
    random, sources, sites = np.random.default_rng(seed), places(events, 1), places(stations, 2)
    event, station = (index.ravel() for index in np.indices((events, stations)))
    table = pd.DataFrame(dict(zip(ENDS, [*np.array(sources)[:, event], *np.array(sites)[:, station]], strict=True)))
    paths, turns = globe.Paths.between(*ends_of(table)), np.random.default_rng(3).normal(0, 5, stations)
    table = table.assign(
        station=[f"S{number:02d}" for number in station],
        period=50.0,
        wave="rayleigh",
        reference_velocity=4.0,
        delay=np.asarray(globe.phase_delay(model, paths, 4.0)) + random.normal(0, noise, len(table)),
        error=noise,
        arrival_angle=np.asarray(globe.arrival_angle(model, paths)) - turns[station] + random.normal(0, 1, len(table)),
        arrival_angle_error=1.0,
    )
    return table[(paths.length > 0.3) & (paths.length < 2.7)].reset_index(drop=True), turns


def real_paths(folder, wave):
    return io.read_paths(folder / "etl97-phase" / FILES[wave])


def trampert_woodhouse(folder, name):
    return globe.Map(io.read_coefficients(folder / f"trampert-woodhouse-maps/grl96/model.{name}.abs.gsh"))


def agreement(maps, other):
    return globe.correlation(globe.Map.of(maps), other)["overall"].sel(field="isotropic", degree=16).item()


def plume_correlation(folder, period=50, millihertz=20, degree=60):
    """Between the events' median angles at Hawaii and those that a published map predicts; and the slope."""
    grid = pd.read_csv(folder / f"ma2014-maps/map_rayleigh_{millihertz}.txt", sep=r"\s+", header=None)
    grid = grid.pivot(index=1, columns=0, values=2)
    model = globe.Map.from_grid(grid.index, grid.columns, grid / grid.to_numpy().mean() - 1, degree)
    table = pd.read_csv(folder / "plume-arrival-angles/all_arrival_angles.csv").dropna(subset="anomaly_deg")
    table = table[(table["period_s"] - period).abs() < 1]
    paths = globe.Paths.between(*(table[name] for name in ("ev_lat", "ev_lon", "sta_lat", "sta_lon")))
    medians = table.assign(ours=np.asarray(globe.arrival_angle(model, paths, "phase")))
    medians = medians.groupby("event")[["ours", "anomaly_deg"]].median()
    return medians["ours"].corr(medians["anomaly_deg"]), np.polyfit(medians["ours"], medians["anomaly_deg"], 1)[0]


def linear_against_rays(folder, count, degree=16):
    """In a real map at 80 s with 2% of anisotropy, peak to peak on average: the differences, and the rays."""
    isotropic = trampert_woodhouse(folder, "r80").isotropic[:, : degree + 1, : degree + 1]
    azimuthal = random_map(((0, 1), (2, 12)))
    cos, sin = (
        globe.anomaly(globe.Map(np.zeros((2, 1, 1)), azimuthal.two_psi), globe.Paths.leaving(*places(2000), a))
        for a in (0, 45)
    )
    model = globe.Map(isotropic, azimuthal.two_psi * 0.01 / float(np.hypot(cos, sin).mean()))
    paths = globe.Paths.between(*ends_of(real_paths(folder, "rayleigh")))
    paths = paths[np.random.default_rng(0).choice(np.flatnonzero(paths.length < np.radians(140)), count, replace=False)]
    rays = globe.trace(model, paths, 4.0186)
    return np.abs(globe.arrival_angle(model, paths) - rays.arrival_angle), rays


def with_angles(table, model, share=0.4, error=1.0):
    """Real paths, some of which are also given the angles of a map."""
    paths, random = globe.Paths.between(*ends_of(table)), np.random.default_rng(0)
    angles = np.asarray(globe.arrival_angle(model, paths)) + random.normal(0, error, len(table))
    return table.assign(
        arrival_angle=np.where(random.random(len(table)) < share, angles, np.nan), arrival_angle_error=error
    )
