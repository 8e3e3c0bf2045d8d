"""What follows from a root and its derivatives, lane by lane. Each is NaN, with no slope, where there is no root."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jtomo.dispersion._lanes import Lanes, Status, at_period, lossy_shift
from jtomo.dispersion._layers import layers
from jtomo.dispersion._rayleigh import Rayleigh
from jtomo.dispersion._roots import harmless, in_chunks, root
from jtomo.dispersion._secular import Wave, surface_state

_SWAMPED = 1e-3
"""The traction that is left at the surface, relative to the wave's inertia, when rounding has swamped a mode that is
trapped far below."""


def _root(lanes: Lanes, wave: Wave, anelastic: bool, period: Array | None = None, loss: Array | None = None) -> Array:
    lanes = lanes if period is None else lanes._replace(period=period)
    model = at_period(lanes, anelastic)
    return root(
        wave, layers(model if loss is None else lossy_shift(model, loss)), 2 * jnp.pi / lanes.period, lanes.mode
    )


def _where_found(lanes: Lanes, velocity: Array, formula: Callable[[Array], Array]) -> Array:
    found = lanes.found(velocity)
    return jnp.where(found, formula(jnp.where(found, velocity, 1)), jnp.nan)


def _group(lanes: Lanes, velocity: Array, by_log_period: Array) -> Array:
    return _where_found(lanes, velocity, lambda c: c**2 / (c + by_log_period))


def _gamma(lanes: Lanes, velocity: Array, by_loss: Array) -> Array:
    return _where_found(lanes, velocity, lambda c: jnp.pi * by_loss / (lanes.period * c**2))


def _ratio(lanes: Lanes, velocity: Array, anelastic: bool) -> Array:
    """The motion with no shear traction, from the minors at the top of the solid."""
    stack = layers(at_period(lanes, anelastic))
    omega, at = 2 * jnp.pi / lanes.period, harmless(Rayleigh, stack, velocity)
    floor, top = in_chunks(partial(surface_state, Rayleigh), stack, omega, at)
    swamped = jnp.abs(top[4]) > _SWAMPED * stack.density[-1] * at**2 * (jnp.abs(top[1]) + jnp.abs(top[2]))
    return _where_found(lanes, jnp.where(swamped, jnp.nan, velocity), lambda _: floor[3] / floor[2])


def _status(lanes: Lanes, velocity: Array) -> Array:
    searched = jnp.isinf(velocity) * int(Status.ABSENT) + jnp.isnan(velocity) * int(Status.FAILED)
    return jnp.where(lanes.fault > 0, lanes.fault, searched)


def phase_velocity(lanes: Lanes, wave: Wave, anelastic: bool) -> Array:
    return _where_found(lanes, _root(lanes, wave, anelastic), lambda c: c)


def group_velocity(lanes: Lanes, wave: Wave, anelastic: bool) -> Array:
    return _group(lanes, *jax.jvp(partial(_root, lanes, wave, anelastic), (lanes.period,), (lanes.period,)))


def attenuation(lanes: Lanes, wave: Wave, anelastic: bool) -> Array:
    zero = jnp.zeros_like(lanes.period)
    return _gamma(lanes, *jax.jvp(partial(_root, lanes, wave, anelastic, None), (zero,), (zero + 1,)))


def ellipticity(lanes: Lanes, wave: Wave, anelastic: bool) -> Array:
    return _ratio(lanes, _root(lanes, wave, anelastic), anelastic)


def status(lanes: Lanes, wave: Wave, anelastic: bool) -> Array:
    return _status(lanes, _root(lanes, wave, anelastic))


def everything(lanes: Lanes, wave: Wave, anelastic: bool) -> dict[str, Array]:
    """All that the model and the wave have, from one search."""
    zero, lossy = jnp.zeros_like(lanes.period), lanes.model.qs is not None or lanes.model.qp is not None
    velocity, slope = jax.linearize(partial(_root, lanes, wave, anelastic), lanes.period, zero if lossy else None)
    found = {
        "phase_velocity": _where_found(lanes, velocity, lambda c: c),
        "group_velocity": _group(lanes, velocity, slope(lanes.period, zero if lossy else None)),
        "status": _status(lanes, velocity),
    }
    if lossy:
        found["attenuation"] = _gamma(lanes, velocity, slope(zero, zero + 1))
    if wave is Rayleigh:
        found["ellipticity"] = _ratio(lanes, velocity, anelastic)
    return found
