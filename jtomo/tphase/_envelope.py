"""Observed envelopes, the function that is fitted to them (eqs 1 and 2), and the scatter about it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float
from numpy.typing import NDArray

from jtomo._errors import InputError

SCATTER = 0.25
"""Of the logarithm of a second of noise in a band of 4 Hz. It weighs data against priors; errors use the residuals."""
TYPICAL_SHAPE = (8.0, 15.0, 1.0)
_LONGEST_LAG = 30


class Envelope(NamedTuple):
    """One station's mean amplitude in each second."""

    station: str
    start: float
    """The middle of the first second, in s since 1970."""
    amplitude: NDArray
    """NaN in gaps."""
    latitude: float = math.nan
    longitude: float = math.nan


def logarithm(envelope: Envelope) -> NDArray:
    """With NaN for what is not a positive number."""
    if not isinstance(envelope, Envelope) or np.ndim(envelope.amplitude) != 1 or not math.isfinite(envelope.start):
        raise InputError("give tphase.Envelopes, each a finite start and one row: jtomo.measure.envelopes makes them")
    amplitude: NDArray = np.ma.filled(np.ma.asarray(envelope.amplitude, float), np.nan)
    return np.log(np.where(np.isfinite(amplitude) & (amplitude > 0), amplitude, np.nan))


def checked_shape(shape: Sequence[float]) -> NDArray:
    values = np.asarray(shape, float)
    if values.shape != (3,) or not ((values >= [0.1, 0.1, 0.2]) & (values <= [600, 600, 5])).all():
        raise InputError(
            f"the shape is {shape}: give growth and decay times of 0.1 to 600 s, and an exponent of 0.2 to 5"
        )
    return values


def log_model(logs: Float[Array, " 6"], times: Float[Array, "*time"]) -> Float[Array, "*time"]:
    """Of the arguments of `envelope_model`, all as logarithms but for the peak time."""
    noise, amplitude, peak_time, growth, decay, exponent = logs
    since = times - peak_time
    after = since > 1e-6  # The power has no slope at zero if its exponent is below 1.
    power = jnp.exp(jnp.minimum(jnp.exp(exponent) * (jnp.log(jnp.where(after, since, 1)) - decay), 10))
    return jnp.logaddexp(2 * noise, 2 * (amplitude - jnp.where(after, power, -since * jnp.exp(-growth)))) / 2


def envelope_model(
    times: ArrayLike,
    noise: ArrayLike,
    amplitude: ArrayLike,
    peak_time: ArrayLike,
    growth_time: ArrayLike,
    decay_time: ArrayLike,
    exponent: ArrayLike,
) -> Float[Array, "*time"]:
    """Exponential growth and stretched-exponential decay, added to noise in power. Its gradients are finite."""
    sizes = jnp.array([noise, amplitude, growth_time, decay_time, exponent], float)
    logs = jnp.log(jnp.maximum(sizes, jnp.finfo(sizes.dtype).tiny ** 0.5))
    return jnp.exp(log_model(jnp.insert(logs, 2, peak_time), jnp.asarray(times)))


def effective_variance(residual: NDArray, present: NDArray) -> NDArray:
    """Along the last axis: the variance of independent samples that would tell as little as these correlated ones.

    It is the sum of the autocovariance over all lags, out to the first that is not positive.
    """
    own = np.where(present, residual, 0)
    lags = np.array([np.sum(own[..., lag:] * own[..., :-lag], axis=-1) for lag in range(1, _LONGEST_LAG)])
    total = np.sum(own**2, axis=-1) + 2 * np.sum(lags * np.cumprod(lags > 0, axis=0), axis=0)
    return np.maximum(total / np.maximum(present.sum(axis=-1) - 4, 1), 1e-12)


def best_scale(log_power: NDArray, background: NDArray | float, shapes: NDArray) -> tuple[NDArray, NDArray]:
    """The factor of each row of `shapes` that best fits a logarithm of power with gaps, and its sum of squares."""
    present = np.isfinite(log_power)
    observed = np.where(present, log_power, 0)
    least = 1e-3 * np.min(background) / shapes.max()
    excess = present * (np.exp(observed) - background)
    scale = np.maximum(shapes @ excess / np.maximum(shapes**2 @ present, 1e-30), least)
    for _ in range(5):
        signal = scale[:, None] * shapes
        residual, slope = present * (observed - np.log(background + signal)), present * signal / (background + signal)
        scale *= np.exp(
            (np.sum(slope * residual, axis=1) / np.maximum(np.sum(slope**2, axis=1), 1e-30)).clip(-1.5, 1.5)
        )
    return scale, np.sum((present * (observed - np.log(background + scale[:, None] * shapes))) ** 2, axis=1)
