"""Temperature, melt, velocity and Q in the upper mantle.

Temperatures are in degrees Celsius, and depths in km below the sea floor. All arguments broadcast.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erf
from jaxtyping import Array, ArrayLike

from jtomo.core.arrays import as_jax
from jtomo.core.errors import InputError

_KELVIN, _GAS, _KM_PER_GPA, _MYR = 273.15, 8.314462618, 29.8, 3.15576e13

# Faul & Jackson (2005), Table 1, as anelasticity/ANEL_MODELS/FJ2005.m of github.com/eilonzach/seis_tools lists it.
_REFERENCE_KELVIN, _REFERENCE_GRAIN = 1223.0, 0.01
"""K and mm."""
_COMPLIANCE, _BY_PRESSURE, _COLD_SLOPE, _HOT_SLOPE = 0.0149, 1.8, 0.0136, 9.1e-4
"""1/GPa; the modulus's rise with pressure; its fall in GPa/K below the reference; the compliance's in 1/K above."""
_STRENGTH, _ALPHA = 1.4, 0.27
_SHORTEST, _LONGEST, _MAXWELL = 3.981e-3, 5.26e6, 4.31e6
"""Relaxation times at the reference, s."""
_M_COMPLIANCE, _M_ANELASTIC, _M_VISCOUS = 0.16, 1.09, 2.1
"""Exponents of grain size."""
_ENERGY, _VOLUME = 5.05e5, 1.2e4
"""J/mol, and J/mol for each GPa."""


def _arrays(*values: ArrayLike) -> list[Array]:
    arrays = [as_jax("each argument", value) for value in values]
    dtype = jnp.result_type(*arrays, 1.0)
    try:
        return jnp.broadcast_arrays(*(array.astype(dtype) for array in arrays))
    except ValueError:
        raise InputError(f"the arguments' shapes do not broadcast: {[array.shape for array in arrays]}") from None


def _integral(function: Callable[[Array], Array], low: Array, high: Array, points: int) -> Array:
    """By Gauss and Legendre's rule."""
    nodes, weights = (jnp.asarray(part, low.dtype) for part in np.polynomial.legendre.leggauss(points))
    terms = jax.vmap(lambda node, weight: weight * function(low + (high - low) * (node + 1) / 2))(nodes, weights)
    return terms.sum(axis=0) * (high - low) / 2


def geotherm(
    depth: ArrayLike,
    age: ArrayLike,
    potential_temperature: ArrayLike = 1300.0,
    *,
    diffusivity: ArrayLike = 1e-6,
    expansivity: ArrayLike = 2.9e-5,
    heat_capacity: ArrayLike = 1350.0,
) -> Array:
    """The temperature in degrees Celsius, by half-space cooling on an adiabat (Yang 2006, chapter 3, eqs 2 and 3).

    `depth` is in km below the sea floor, and `potential_temperature` in degrees Celsius. `age` is in Myr, and zero
    gives the adiabat. The keywords are in m2/s, 1/K and J/kg/K.
    """
    depth, age, potential, diffusivity, expansivity, heat_capacity = _arrays(
        depth, age, potential_temperature, diffusivity, expansivity, heat_capacity
    )
    adiabat = potential + (potential + _KELVIN) * expansivity * 9.8e3 * depth / heat_capacity
    cooled = erf(500 * depth / jnp.sqrt(diffusivity * _MYR * jnp.where(age == 0, 1, age)))
    return adiabat * jnp.where(age == 0, 1, cooled)


def anharmonic_velocity(depth: ArrayLike, temperature: ArrayLike) -> Array:
    """Vs in km/s with no anelasticity, near the low-velocity zone (Yang 2006, chapter 3, eq. 5).

    `depth` is in km below the sea floor, and `temperature` in degrees Celsius.
    """
    depth, temperature = _arrays(depth, temperature)
    return 4.77 + 0.0380 * depth / _KM_PER_GPA - 0.000378 * (temperature + _KELVIN - 300)


def anelastic_velocity(velocity: ArrayLike, q: ArrayLike, exponent: ArrayLike = 0.15) -> Array:
    """An anharmonic velocity, slowed by a Q that grows as frequency to the `exponent` (Yang 2006, chapter 3, eq. 4)."""
    velocity, q, exponent = _arrays(velocity, q, exponent)
    return velocity * (1 - 0.5 / (q * jnp.tan(jnp.pi * exponent / 2)))


def faul_jackson(
    depth: ArrayLike, temperature: ArrayLike, period: ArrayLike, grain_size: ArrayLike = 1.0, density: ArrayLike = 3.3
) -> tuple[Array, Array]:
    """Vs in km/s and 1 / Q of melt-free olivine, by the extended Burgers model of Faul & Jackson (2005).

    `depth` is in km below the sea floor, `temperature` in degrees Celsius, `period` in s, `grain_size` in mm and
    `density` in g/cm3. The inverse of Q stays finite in cold rock, where Q does not.
    """
    depth, temperature, period, grain_size, density = _arrays(depth, temperature, period, grain_size, density)
    kelvin, pressure, grain = temperature + _KELVIN, depth / _KM_PER_GPA, jnp.log(grain_size / _REFERENCE_GRAIN)
    # Times are logarithms of omega tau: tau itself overflows in cold rock.
    scale = (
        jnp.log(2 * jnp.pi / period) + ((_ENERGY + pressure * _VOLUME) / kelvin - _ENERGY / _REFERENCE_KELVIN) / _GAS
    )
    low, high = (float(np.log(time)) + _M_ANELASTIC * grain + scale for time in (_SHORTEST, _LONGEST))

    def relaxation(power: int, time: Array) -> Array:
        share = _STRENGTH * _ALPHA * jnp.exp(_ALPHA * (time - high)) / (1 - (_SHORTEST / _LONGEST) ** _ALPHA)
        return share * jnp.exp(power * time - jax.nn.softplus(2 * time))

    stored, lost = (_integral(partial(relaxation, power), low, high, 96) for power in (0, 1))
    unrelaxed, excess = 1 / _COMPLIANCE + _BY_PRESSURE * pressure, kelvin - _REFERENCE_KELVIN
    stored += 1 + excess * jnp.where(excess < 0, _COLD_SLOPE / unrelaxed, _HOT_SLOPE * jnp.exp(-_M_COMPLIANCE * grain))
    lost += jnp.exp(-_M_VISCOUS * grain - scale) / _MAXWELL
    return jnp.sqrt(unrelaxed / jnp.hypot(stored, lost) / density), lost / stored


def melt_fraction(observed: ArrayLike, melt_free: ArrayLike, slowing: ArrayLike = 7.9) -> Array:
    """The melt that explains a deficit of velocity, as a fraction. It is negative where there is no deficit.

    `slowing` is the relative fall of velocity for each fraction of melt. The default is that of S waves in films.
    """
    observed, melt_free, slowing = _arrays(observed, melt_free, slowing)
    return (1 - observed / melt_free) / slowing


def velocity_anomalies(
    warming: ArrayLike,
    melt: ArrayLike,
    temperature: ArrayLike = 1300.0,
    *,
    q_factor: ArrayLike = 1.0,
    p_slowing: ArrayLike = 3.6,
    s_slowing: ArrayLike = 7.9,
    enthalpy: ArrayLike = 500.0,
) -> tuple[Array, Array]:
    """dlnVp and dlnVs of mantle that is `warming` K over `temperature` (Celsius), and holds a fraction of `melt`.

    These are eqs 29-32 of Hammond & Toomey (2003). The slope with temperature is an anharmonic constant, less
    H / (pi Q R T^2). `q_factor` multiplies their Q, and the activation `enthalpy` H is in kJ/mol.
    """
    warming, melt, temperature, q_factor, p_slowing, s_slowing, enthalpy = _arrays(
        warming, melt, temperature, q_factor, p_slowing, s_slowing, enthalpy
    )

    def slope(celsius: Array) -> Array:
        q = q_factor * 1.6e3 * jnp.exp(-3.466e-3 * celsius)
        return 1e3 * enthalpy / (jnp.pi * q * _GAS * (celsius + _KELVIN) ** 2)

    # Qp is 9/4 of Qs, in a Poisson solid with no loss in bulk.
    anelastic = _integral(slope, temperature, temperature + warming, 8)
    return -0.62e-4 * warming - anelastic / 2.25 - p_slowing * melt, -0.76e-4 * warming - anelastic - s_slowing * melt
