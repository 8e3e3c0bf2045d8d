"""Surface waves of a layered model, as pure functions.

Each takes a `Model` and periods in s, in any order and shape. The result has the model's columns and then the shape of
`periods` and `mode` broadcast together. It is NaN where the mode does not exist, and then its derivatives are zero.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import jax
from jaxtyping import Array, ArrayLike

from jtomo.core.arrays import as_array
from jtomo.core.errors import InputError
from jtomo.dispersion import _quantities
from jtomo.dispersion._cases import spread
from jtomo.dispersion._love import Love
from jtomo.dispersion._rayleigh import Rayleigh
from jtomo.dispersion._secular import Wave
from jtomo.dispersion.model import Model

WaveName = Literal["rayleigh", "love"]
WAVES: dict[str, Wave] = {"rayleigh": Rayleigh, "love": Love}


def checked_wave(model: Model, wave: str, anelastic: bool, lossy: bool = False) -> Wave:
    if not isinstance(model, Model):
        raise InputError(f"the model must be a jtomo.dispersion.Model, not {type(model).__name__}")
    if not isinstance(wave, str) or wave.lower() not in WAVES:
        raise InputError(f"the wave is {wave!r}: make it rayleigh or love")
    if (anelastic or lossy) and model.qs is None and model.qp is None:
        raise InputError("the model has no Q, which attenuation and physical dispersion need: give it qs")
    if anelastic and model.reference_period is None:
        raise InputError("the model does not say at which period its velocities hold: give a reference period")
    return WAVES[wave.lower()]


@partial(jax.jit, static_argnums=(0, 1, 2))
def _compute(quantity: Callable, wave: Wave, anelastic: bool, model: Model, periods: Array, mode: Array) -> Array:
    cases, arrange = spread(model, periods, mode, anelastic)
    return arrange(quantity(cases, wave, anelastic) if cases.period.size else cases.period)


def _run(quantity: Callable, model: Model, periods: Any, wave: str, mode: Any, anelastic: bool) -> Array:
    system = checked_wave(model, wave, anelastic, quantity is _quantities.attenuation)
    return _compute(quantity, system, bool(anelastic), model, as_array("periods", periods), as_array("mode", mode))


def phase_velocity(
    model: Model, periods: ArrayLike, *, wave: WaveName = "rayleigh", mode: ArrayLike = 0, anelastic: bool = False
) -> Array:
    """km/s. Mode 0 is the fundamental. `anelastic` moves the model's velocities to each period, by their Q.

    Example:
        >>> model = jtomo.dispersion.Model([10, 0], [3**0.5, 3**0.5], [1.0, 1.0], [2.0, 2.0])  # Poisson's solid.
        >>> round(float(jtomo.dispersion.phase_velocity(model, jnp.array([20.0]))[0]), 3)
        0.919
    """
    return _run(_quantities.phase_velocity, model, periods, wave, mode, anelastic)


def group_velocity(
    model: Model, periods: ArrayLike, *, wave: WaveName = "rayleigh", mode: ArrayLike = 0, anelastic: bool = False
) -> Array:
    """d omega / d k, in km/s."""
    return _run(_quantities.group_velocity, model, periods, wave, mode, anelastic)


def attenuation(
    model: Model, periods: ArrayLike, *, wave: WaveName = "rayleigh", mode: ArrayLike = 0, anelastic: bool = False
) -> Array:
    """The gamma of exp(-gamma * distance), in 1/km: omega / 2 c^2 times the sum of v (dc/dv) / Q."""
    return _run(_quantities.attenuation, model, periods, wave, mode, anelastic)


def ellipticity(model: Model, periods: ArrayLike, *, mode: ArrayLike = 0, anelastic: bool = False) -> Array:
    """A Rayleigh wave's horizontal over its vertical motion at the top of the solid. Positive is retrograde.

    It is NaN for a mode so deeply trapped that its motion there is lost in rounding.
    """
    return _run(_quantities.ellipticity, model, periods, "rayleigh", mode, anelastic)


def status(
    model: Model, periods: ArrayLike, *, wave: WaveName = "rayleigh", mode: ArrayLike = 0, anelastic: bool = False
) -> Array:
    """The `Status` of each root, as integers. Under `jit` it takes the place of an error."""
    return _run(_quantities.status, model, periods, wave, mode, anelastic)
