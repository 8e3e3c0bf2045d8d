"""The depth of a source, from the shape of one envelope."""

from dataclasses import asdict
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import xarray as xr
from jax.tree_util import Partial
from jaxtyping import Array

from jtomo.core.errors import InputError, noting_warnings, warn
from jtomo.core.frames import as_variables
from jtomo.core.labels import labelled
from jtomo.core.times import as_times
from jtomo.solve import Prior, dense_fit
from jtomo.solve.small_fits import best_scale
from jtomo.tphase._fitting import fit
from jtomo.tphase._settings import DepthSettings
from jtomo.tphase.data._window import Window, find_window
from jtomo.tphase.physics._scattering import scattered_power
from jtomo.tphase.physics.envelope import SCATTER, Envelope, effective_variance, logarithm
from jtomo.tphase.results._variables import DEPTH

_TIMES = np.arange(-170, 310, 0.25)
_DEPTHS, _SHIFTS = np.geomspace(0.5, 32, 13), np.arange(-25, 15, 0.5)
_PRIOR_STD = [2, 5, 100, 3]
_AVERAGING = 12**-0.5
"""s: the standard deviation of the second over which an observed envelope is averaged."""
_POOR = 2.0
"""Times the variance about eqs 1 and 2, for a warning that the scattering model does not fit."""


def _curve(log_depth: Array, model: dict[str, Any]) -> Array:
    """With a mean of 1, so that the scale hardly trades off with the depth."""
    power = scattered_power(_TIMES, jnp.exp(log_depth), **model)
    return power / power.mean()


def _residual(window: Window, model: dict[str, Any], parameters: Array) -> Array:
    noise, scale, zero, log_depth = parameters
    # One derivative of the costly part serves all the columns of the Jacobian.
    held = jax.lax.stop_gradient(log_depth)
    curve, slope = jax.jvp(lambda own: _curve(own, model), (held,), (jnp.ones_like(held),))
    power = jnp.interp(window.times - zero, _TIMES, curve + slope * (log_depth - held))
    return window.present * (jnp.log(jnp.exp(noise) + jnp.exp(scale) * power) / 2 - window.observed) / SCATTER


def _start(window: Window, model: dict[str, Any]) -> np.ndarray:
    """The best of a grid of depths and times, since the echoes give the misfit many minima."""
    observed, noise = np.where(window.present, 2 * window.observed, np.nan), 2 * window.guess[0]
    zeros, trials = window.guess[2] + _SHIFTS, []
    for log_depth in np.log(_DEPTHS):
        shapes = np.interp(window.times - zeros[:, None], _TIMES, _curve(log_depth, model))
        scale, misfit = best_scale(observed, np.exp(noise), shapes)
        trials.append((misfit.min(), noise, np.log(scale[misfit.argmin()]), zeros[misfit.argmin()], log_depth))
    return np.array(min(trials)[1:])


def _fitted(envelope: Envelope, settings: DepthSettings) -> xr.Dataset:
    if (pick := fit([envelope]).to_dataframe().iloc[0])["status"] != "ok":
        raise InputError(f"{envelope.station}: cannot fit a depth to this record: {pick['status']}")
    model = asdict(settings) | {"pulse_width": np.hypot(settings.pulse_width, _AVERAGING)}
    window = find_window(logarithm(envelope))
    with jax.enable_x64(True):
        start = _start(window, model)
        found = dense_fit(Partial(_residual, window, model), Prior.minimum_length(start, _PRIOR_STD), tolerance=0.01)
        residual, parameters, covariance = map(np.asarray, (found.residual, found.parameters, found.covariance))
    variance, depth = float(effective_variance(residual, window.present)), float(np.exp(parameters[3]))
    misfit = SCATTER * float(np.sqrt(np.mean(residual[window.present] ** 2)))
    if misfit**2 > _POOR * pick["misfit"] ** 2 or not _DEPTHS[0] / 2 < depth < 2 * _DEPTHS[-1]:
        warn(f"{envelope.station}: scattering from a flat sea floor does not explain this envelope: distrust the depth")
    table = pd.DataFrame(
        {
            "time": as_times(pd.Series(envelope.start + window.times)),
            "observed": np.exp(window.observed),
            "predicted": np.exp(window.observed + SCATTER * residual),
        }
    )
    error = depth * float(np.sqrt(variance * covariance[3, 3]))
    curves = xr.Dataset(as_variables(table[window.present], "time"))
    return curves.assign(station=pick["station"], depth=depth, depth_std=error, misfit=misfit)


def fit_depth(envelope: Envelope, settings: DepthSettings | None = None) -> xr.Dataset:
    """Fit `scattered_power` to the largest arrival of one envelope, for its depth, time, amplitude and noise.

    Args:
        envelope: From `jtomo.measure.envelopes`.
        settings: By default, `DepthSettings()`. They are taken as known, and the error does not allow for them.

    Returns:
        `depth` and `depth_std`, in km below the sea floor; and the `observed` and `predicted` envelopes on `time`.
    """
    settings = DepthSettings.given(settings)
    with noting_warnings() as warnings:
        found = _fitted(envelope, settings)
    return labelled(found, DEPTH, "tphase synth", "Depth of a source from its T phase", settings, warnings)
