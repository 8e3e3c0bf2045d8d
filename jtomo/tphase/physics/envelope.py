"""Observed envelopes, the function that is fitted to them (eqs 1 and 2), and the scatter about it."""

import math
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float
from numpy.typing import NDArray

from jtomo.core.arrays import as_array, as_jax
from jtomo.core.errors import InputError

PARAMETERS = ("noise", "amplitude", "peak_time", "growth_time", "decay_time", "exponent")
SCATTER = 0.25
"""Of the logarithm of a second of noise in a band of 4 Hz. It weighs data against priors; errors use the residuals."""
TYPICAL_SHAPE = (8.0, 15.0, 1.0)
_LONGEST_LAG = 30
_LATEST = 9e9
"""s from 1970 that a time in nanoseconds can hold."""


class Envelope(NamedTuple):
    """One station's mean amplitude in each second, as `jtomo.measure.envelopes` makes it.

    Attributes:
        station: Its name.
        start: The middle of the first second, in s since 1970.
        amplitude: In any unit, with NaN in gaps.
        latitude: Of the station, in degrees. NaN if it is not known.
        longitude: Likewise.
    """

    station: str
    start: float
    amplitude: NDArray
    latitude: float = math.nan
    longitude: float = math.nan


def several(envelopes: Any) -> Iterable[Envelope]:
    """One envelope is itself a tuple, and must not be taken for several."""
    return envelopes if isinstance(envelopes, Iterable) and not isinstance(envelopes, Envelope) else [envelopes]


def logarithm(envelope: Envelope) -> NDArray:
    """With NaN for what is not a positive number."""
    if isinstance(envelope, Envelope) and isinstance(envelope.start, Real) and abs(envelope.start) < _LATEST:
        with suppress(TypeError, ValueError):
            amplitude: NDArray = np.ma.filled(np.ma.asarray(envelope.amplitude, float), np.nan)
            if amplitude.ndim == 1:
                return np.log(np.where(np.isfinite(amplitude) & (amplitude > 0), amplitude, np.nan))
    raise InputError("give tphase.Envelopes, each a start in s and one row: jtomo.measure.envelopes makes them")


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
    """A T phase's envelope: exponential growth and stretched-exponential decay, added to noise in power.

    It is a pure function with finite gradients (Yang 2006, appendix, eqs 1 and 2).

    Args:
        times: s.
        noise: Its amplitude, in any unit.
        amplitude: Of the peak, in the same unit.
        peak_time: s.
        growth_time: s in which the amplitude grows by a factor of e.
        decay_time: s after the peak at which it has fallen by a factor of e.
        exponent: Of the decay; 1 is exponential.
    """
    sizes = as_array("the amplitudes and the shape", [noise, amplitude, growth_time, decay_time, exponent])
    sizes = jnp.asarray(sizes, float)
    logs = jnp.log(jnp.maximum(sizes, jnp.finfo(sizes.dtype).tiny ** 0.5))
    return jnp.exp(log_model(jnp.insert(logs, 2, as_jax("peak_time", peak_time)), as_jax("times", times)))


def effective_variance(residual: NDArray, present: NDArray) -> NDArray:
    """Along the last axis: the variance of independent samples that would tell as little as these correlated ones.

    It is the sum of the autocovariance over all lags, out to the first that is not positive.
    """
    own = np.where(present, residual, 0)
    lags = np.array([np.sum(own[..., lag:] * own[..., :-lag], axis=-1) for lag in range(1, _LONGEST_LAG)])
    total = np.sum(own**2, axis=-1) + 2 * np.sum(lags * np.cumprod(lags > 0, axis=0), axis=0)
    return np.maximum(total / np.maximum(present.sum(axis=-1) - 4, 1), 1e-12)
