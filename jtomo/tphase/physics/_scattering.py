"""The envelope that a rough, flat sea floor scatters from an earthquake's waves and their echoes in the water."""

from functools import partial
from numbers import Integral
from typing import Literal, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float
from numpy.typing import NDArray

from jtomo.core.arrays import as_jax
from jtomo.core.errors import InputError
from jtomo.tphase._settings import SourceWave

VP, VS, DENSITY = 6.5, 3.75, 2.7
WATER_SPEED, WATER_DENSITY = 1.5, 1.0
_SPEEDS = {"P": VP, "SV": VS, "sound": WATER_SPEED}
SCATTERED = 0.01
"""Of the sound at each meeting with the sea floor; half as much at the first."""
_STEEP_RAYS, _FLAT_RAYS, _BINS, _TAPS = 2048, 6144, 2048, 20
_GOLDEN = (np.sqrt(5) - 1) / 2


def _vertical(slowness: Array, speed: float) -> Array:
    """Imaginary beyond the critical angle, with a finite slope at it."""
    square = speed**-2 - slowness**2
    return jnp.sqrt(jnp.maximum(jnp.abs(square), 1e-20)) * jnp.where(square >= 0, 1, 1j)


def sea_floor_energy(angle: ArrayLike, wave: Literal["P", "SV", "sound"]) -> Float[Array, "3 *angle"]:
    """The shares of a plane wave's energy that leave the sea floor as P, as SV and as sound (figure 13).

    Args:
        angle: Of incidence, in degrees from the vertical.
        wave: P or SV from below, or sound from above.
    """
    if wave not in list(_SPEEDS):
        raise InputError(f"the wave is {wave!r}: give P, SV or sound")
    return _shares(as_jax("angle", angle), wave)


@partial(jax.jit, static_argnames="wave")
def _shares(angle: Array, wave: str) -> Array:
    slowness = jnp.sin(jnp.radians(angle)) / _SPEEDS[wave]
    in_p, in_s, in_water = (_vertical(slowness, speed) for speed in _SPEEDS.values())
    # The impedance that each outgoing wave presents to the floor's vertical motion, times a common factor.
    loads = jnp.stack(
        [
            DENSITY * in_water * (1 - 2 * (VS * slowness) ** 2) ** 2,
            DENSITY * in_water * 4 * VS**4 * slowness**2 * in_p * in_s,
            WATER_DENSITY * in_p,
        ]
    )
    own, total = list(_SPEEDS).index(wave), loads.sum(axis=0, keepdims=True)
    reflected = total[0] - 2 * loads[own]
    shares = (4 * (loads * loads[own][None].conj()).real).at[own].set((reflected * reflected.conj()).real)
    return shares / (total * total.conj()).real


def radiation(takeoff: ArrayLike, bearing: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> Float[Array, "3 ..."]:
    """A double couple's energy of P, SV and SH per solid angle. Radians: from straight up, and from the strike."""
    normal = jnp.array([0, jnp.sin(dip), -jnp.cos(dip)])
    slip = jnp.array([jnp.cos(rake), -jnp.cos(dip) * jnp.sin(rake), -jnp.sin(dip) * jnp.sin(rake)])
    out, up, along, across = jnp.sin(takeoff), jnp.cos(takeoff), jnp.cos(bearing), jnp.sin(bearing)
    motions = [(out * along, out * across, -up), (up * along, up * across, out), (-across, along, 0 * up)]
    on_normal, on_slip = (
        jnp.stack([x * axis[0] + y * axis[1] + z * axis[2] for x, y, z in motions]) for axis in (normal, slip)
    )
    return ((on_normal * on_slip[:1] + on_slip * on_normal[:1]) ** 2).at[1:].multiply((VP / VS) ** 5)


def _rays(depth: ArrayLike) -> tuple[Array, NDArray, Array, Array]:
    """Rows of takeoff, bearing from the receiver's, solid angle, and offset where a ray meets the floor.

    They cover the half of the upper focal hemisphere to one side of the receiver. Steep rays keep their angles as the
    depth changes, so none crosses the critical angle. The rest keep their spacing on the floor: far ones would sweep
    across it, and their graininess would swamp the derivative.
    """
    depth = jnp.maximum(depth, 1e-6)
    steep, flat = ((np.arange(count) + 0.5) / count for count in (_STEEP_RAYS, _FLAT_RAYS))
    beyond = depth + 4 * np.expm1(5 * flat)
    takeoff = jnp.concatenate([np.pi / 4 * steep, jnp.arctan2(beyond, depth)])
    widths = 20 * np.exp(5 * flat) / _FLAT_RAYS * depth / (depth**2 + beyond**2)
    solid_angle = np.pi * jnp.sin(takeoff) * jnp.concatenate([np.full(_STEEP_RAYS, np.pi / 4 / _STEEP_RAYS), widths])
    offset = jnp.concatenate([depth * np.tan(np.pi / 4 * steep), beyond])
    return takeoff[None], np.pi * (np.arange(len(takeoff)) * _GOLDEN % 1)[None], solid_angle[None], offset[None]


def _spread(times: Array, arrival: Array, energy: Array, pulse_width: ArrayLike) -> Array:
    """Energy per second at `times`. Each arrival is shared among three bins by a spline, and then blurred."""
    first, last = jax.lax.stop_gradient((times.min(), times.max()))
    step = jnp.maximum((last - first) / (_BINS - 4 * _TAPS), jax.lax.stop_gradient(pulse_width) / 4)
    first -= 2 * _TAPS * step
    place = jnp.clip((arrival.ravel() - first) / step, 0, _BINS - 1)
    nearest = jnp.round(place)
    past = place - nearest
    weights = jnp.stack([(0.5 - past) ** 2 / 2, 0.75 - past**2, (0.5 + past) ** 2 / 2], axis=1)
    early, own, late = jnp.zeros((_BINS, 3)).at[nearest.astype(int)].add(weights * energy.reshape(-1, 1)).T
    bins = jnp.roll(early, -1) + own + jnp.roll(late, 1)
    blur = jnp.exp(-((jnp.arange(-_TAPS, _TAPS + 1) * step / pulse_width) ** 2) / 2)
    power = jnp.convolve(bins, blur / (blur.sum() * step), "same", precision="highest")
    return jnp.interp(times, first + step * jnp.arange(_BINS), power)


def scattered_power(
    times: ArrayLike,
    depth: ArrayLike,
    *,
    water_depth: ArrayLike = 3.0,
    strike: ArrayLike = 0.0,
    dip: ArrayLike = 90.0,
    rake: ArrayLike = 0.0,
    azimuth: ArrayLike = 0.0,
    distance: ArrayLike = 650.0,
    reverberations: int = 40,
    wave: SourceWave = "both",
    pulse_width: ArrayLike = 0.5,
) -> Float[Array, "*time"]:
    """The square of a T phase's envelope, on one arbitrary scale. It is differentiable in every number but the count.

    Args:
        times: In s after sound from the epicentre, leaving at the origin time at 1.5 km/s, would arrive.
        depth: Of the source below the sea floor, in km.
        water_depth: km.
        strike: Of the fault, in degrees.
        dip: Of the fault, in degrees.
        rake: Of its slip, in degrees.
        azimuth: From the source to the receiver, in degrees.
        distance: To the receiver, in km.
        reverberations: Returns from the sea surface. With 0 the floor scatters once.
        wave: Which of the source's waves to follow: both, P or S.
        pulse_width: The standard deviation in s of the pulse that each ray brings.
    """
    if wave not in get_args(SourceWave) or not isinstance(reverberations, Integral) or reverberations < 0:
        raise InputError(f"wave is {wave!r} and reverberations {reverberations}: give both, P or S, and 0 or more")
    numbers = depth, water_depth, strike, dip, rake, azimuth, distance, pulse_width
    model = [as_jax("each argument", number) for number in numbers]
    if any(number.ndim for number in model):
        raise InputError("every argument but the times must be one number: use jax.vmap for many")
    return _power(as_jax("times", times), model, int(reverberations), wave)


@partial(jax.jit, static_argnames=("reverberations", "wave"))
def _power(times: Array, model: list[Array], reverberations: int, wave: SourceWave) -> Array:
    depth, water_depth, strike, dip, rake, azimuth, distance, pulse_width = model
    takeoff, turn, solid_angle, first_offset = _rays(depth)
    bearings = jnp.radians(jnp.subtract(azimuth, strike)) + np.stack([turn, -turn])
    radiated = radiation(takeoff[None], bearings, jnp.radians(dip), jnp.radians(rake)).sum(axis=1)
    bounce, arrivals, energies = np.arange(reverberations + 1)[:, None], [], []
    for row in {"P": [0], "S": [1], "both": [0, 1]}[wave]:
        steep = jnp.arcsin(jnp.sin(takeoff) * WATER_SPEED / (VP, VS)[row])
        entering = radiated[row] * solid_angle * sea_floor_energy(jnp.degrees(takeoff), "SV" if row else "P")[2]
        kept = sea_floor_energy(jnp.degrees(steep), "sound")[2] * (1 - SCATTERED)
        share = jnp.where(bounce == 0, 0.5, (1 - SCATTERED / 2) * jnp.exp(jnp.log(kept) * (bounce - 1))) * SCATTERED
        offset = first_offset + 2 * water_depth * bounce * jnp.tan(steep)
        onward = jnp.sqrt((distance - offset) ** 2 + 4 * distance * offset * np.sin(turn / 2) ** 2 + 1e-6)
        in_water = 2 * water_depth * bounce / jnp.cos(steep) + onward - distance
        arrivals.append(jnp.hypot(depth, first_offset) / (VP, VS)[row] + in_water / WATER_SPEED)
        energies.append(entering * share / jnp.maximum(onward, water_depth))
    return _spread(jnp.asarray(times, float), jnp.stack(arrivals), jnp.stack(energies), pulse_width)
