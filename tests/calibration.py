"""Whether errors are as large as they claim. benchmarks/calibration.py runs these at full size."""

import dataclasses

import jax
import numpy as np

from jtomo.tpw import Settings, displacement, invert
from jtomo.tpw.data._table import clean
from jtomo.tpw.model._arrays import receivers
from jtomo.tpw.model._geometry import Network
from jtomo.tpw.physics._problem import BACKGROUND, Waves
from tests import plain, synthetic, thesis

ANISOTROPY, FAST, ATTENUATION = 2.0, 30.0, 3e-4


def planted(seed, contrast=1 / 3, noise=0.05):
    """The misses of what was planted in full-wave records, each in its own errors."""
    random, stations = np.random.default_rng([seed, 1]), synthetic.square_array()
    terms = thesis.VELOCITY * ANISOTROPY / 200 * np.array([np.cos(np.radians(2 * FAST)), np.sin(np.radians(2 * FAST))])

    def anomaly(east, north):
        return contrast * synthetic.blobs(east, north)

    options = {"anisotropy": terms, "attenuation": ATTENUATION, "noise": noise, "seed": seed}
    table = thesis.records(anomaly, 40.0, stations, reach=400, **options)
    log_gain, delay = (values - values.mean() for values in random.normal(0, [[0.15], [1.0]], (2, stations.shape[1])))
    station = table["station"].str[1:].astype(int)
    table["amplitude"] *= np.exp(log_gain)[station]
    table["phase_delay"] += delay[station]
    maps = invert(table, Settings(site_phases="station")).isel(period=0)
    truth = {"mean_anisotropy": ANISOTROPY, "mean_fast_azimuth": FAST, "attenuation": ATTENUATION}
    truth |= {"site_response": np.exp(log_gain), "site_delay": delay}
    return {name: ((maps[name] - value) / maps[f"{name}_std"]).values for name, value in truth.items()}


def coverage(runs, damping=None, noise=0.1):
    """For each run, the map's miss in its own errors at every resolved point. The maps are drawn from the prior."""
    table = clean(synthetic.records(stations=synthetic.square_array(5), events=20))
    settings, random = Settings(damping=damping, reject_stations=False), np.random.default_rng(0)
    # The kernels follow the beam, which each map moves. Nodes and damping are held, so that the prior stays the same.
    with jax.enable_x64(True):
        inversion, problem, _, _ = plain.set_up(table, settings)
        plan, prior = inversion.plan, jax.tree.map(np.asarray, problem.prior)
        events = inversion.put(receivers(plan, plan.groups.slots(20, 25)))
        predict = jax.jit(lambda p, m, *both: jax.vmap(displacement, (None, 0, 0))(p.prepare(m), *both))
    lengths = {"node_spacing": plan.nodes.spacing, "smoothing_length": plan.nodes.length}
    settings = dataclasses.replace(settings, damping=damping or 0.05 * plan.velocity, **lengths)
    first = BACKGROUND + inversion.shape.stations
    free = np.flatnonzero(prior.free & (np.arange(len(prior.free)) >= first))
    root, plane = np.linalg.cholesky(np.linalg.inv(prior.precision[np.ix_(free, free)])), Network.of(table).plane
    spreading = table["amplitude"].to_numpy() / np.abs(plan.groups.observed)
    for _ in range(runs):
        shared = prior.mean.copy()
        shared[free] = root @ random.normal(size=len(free))
        amplitude = np.exp(2j * np.pi * random.random((20, 2))) * [1, 0.35]
        deviation = np.radians(random.normal(0, 2, (20, 2)) + np.outer(random.choice([-20, 20], 20), [0, 1]))
        with jax.enable_x64(True):
            field = np.array(predict(problem, shared, Waves(amplitude, deviation), events))
        field = (field / np.sqrt(np.mean(np.abs(field) ** 2, axis=1, keepdims=True))).ravel()
        field += random.normal(0, noise, (len(field), 2)) @ [1, 1j]
        drawn = table.assign(amplitude=np.abs(field) * spreading, phase_delay=-np.angle(field) * 40 / (2 * np.pi))
        maps = invert(drawn, settings).isel(period=0)
        at = plane.project(maps["latitude"].values[:, None], maps["longitude"].values)[maps["resolved"].values]
        slowness = (
            1 / shared[0] - plan.nodes.weights(at) @ plan.fields @ shared[first:][: len(plan.harmonic)] / plan.velocity
        )
        found, error = (maps[name].values[maps["resolved"].values] for name in ("phase_velocity", "phase_velocity_std"))
        yield (found - 1 / slowness) / error
