"""Errors from resampling whole earthquakes, which needs no assumption that their records are independent."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jtomo.solve import curvature
from jtomo.solve.appraisal import resampled_weights
from jtomo.tpw._fit import Inversion
from jtomo.tpw.results._maps import MEANS, Map


def bootstrap(inversion: Inversion, map_: Map, grid: tuple[NDArray, NDArray]) -> xr.Dataset:
    """An earthquake that is drawn n times has n times the weight, so every resample has the same shapes."""
    fitted, earthquake, settings = map_.fit, map_.plan.earthquake, inversion.settings
    samples = []
    prior, start = inversion.put((fitted.prior, fitted.parameters))
    for drawn in resampled_weights(earthquake, settings.resamples, settings.seed):
        with np.errstate(divide="ignore"):
            problem = inversion.problem(prior, fitted.error / np.sqrt(drawn))[0]
        samples.append(np.asarray(inversion.refine(problem, start, curvature(problem, start)).shared, float))

    covariance: Any = np.cov(samples, rowvar=False)
    held = np.ix_(~fitted.prior.free, ~fitted.prior.free)
    covariance[held] = fitted.posterior.covariance[held]
    spread = Map(
        map_.plan,
        fitted._replace(posterior=fitted.posterior._replace(covariance=covariance), calibrated=None),
        map_.plane,
    )
    mean, at_stations = spread.values(map_.mean_weights[None], 0.0), map_.plan.nodes.weights(map_.plan.stations)
    resampled, formal = (one.formal.velocity_std(at_stations) for one in (spread, map_))
    return xr.Dataset(
        {f"{new}_bootstrap_std": mean[f"{old}_std"][0] for new, old in MEANS.items()}
        | {
            "phase_velocity_bootstrap_std": (("latitude", "longitude"), spread.on_grid(*grid)["phase_velocity_std"]),
            "attenuation_bootstrap_std": np.sqrt(spread.fit.covariance[3, 3]),
            "bootstrap_ratio": np.median(resampled / formal) if formal.all() else np.nan,
        }
    )
