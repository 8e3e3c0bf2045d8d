"""Exact rays through an anisotropic map, by shooting.

The map is turned so that the path lies along the equator, and longitude is the variable of integration. No ray then
meets a pole, and every trial ends at the receiver's longitude. The Hamiltonian is |p| (1 + dc / c).
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from jtomo.core.errors import InputError
from jtomo.earth.geodesy import RADIUS
from jtomo.globe.physics._forward import in_one_precision
from jtomo.globe.physics._map import Map
from jtomo.globe.physics._paths import Paths, in_groups
from jtomo.globe.physics._rotations import meridian_series, multiples, turned
from jtomo.solve.numerics import full_precision

_SHOTS, _WIDEST_TURN = 7, 0.15
_FOCUSED, _NARROW = 0.3, 0.15
"""A ray tube is near a caustic below this share of its width on a uniform sphere, or this many radians for each."""
_CELLS = {"cpu": 2**17}
_ACCELERATOR_CELLS = 2**23


class Rays(NamedTuple):
    """Angles are in degrees, clockwise from the great circle."""

    delay: Float[Array, " path"]
    """s."""
    arrival_angle: Float[Array, " path"]
    """Of the ray."""
    phase_angle: Float[Array, " path"]
    """Of the wave's normal."""
    offset: Float[Array, "path step"]
    """Degrees to the right of the great circle, after each of the even steps along it."""
    spreading: Float[Array, " path"]
    """The ray tube's width at the receiver, over that on a uniform sphere."""
    caustic: Bool[Array, " path"]
    """The receiver is near or past a caustic, or no ray was found. The other values are then not to be trusted."""
    drift: Float[Array, " path"]
    """The largest relative change of the Hamiltonian, which measures the error of the integration."""


def _series(model: Map, paths: Paths, highest: int) -> tuple[list[tuple[int, int]], Array]:
    """Each term of the azimuth as a double Fourier series in the path's frame, on (term, 2, m, 2, k, path)."""
    terms, series = [], []
    for spin, field in model.fields.items():
        own = turned(field.transpose(2, 1, 3, 0)[spin:, ..., None], -paths.node, -paths.inclination, -paths.start)
        table = meridian_series(field.shape[-1] - 1, spin)[spin:].astype(own.dtype)
        by_longitude = jnp.stack([own, jnp.stack([own[:, 1], -own[:, 0]], axis=1)])
        for sine in range(1 + (spin > 0)):
            mixed = jnp.stack([table[:, :, :, 1], -table[:, :, :, 0]], axis=3) if sine else table
            grown = (0, highest + 1 - field.shape[-1])
            one = jnp.einsum("alcmqp,lcmqbk->ambkp", by_longitude, mixed)
            terms.append((spin, sine))
            series.append(jnp.pad(one, ((0, 0), grown, (0, 0), grown, (0, 0))))
    return terms, jnp.stack(series)


def _hamiltonian(terms: list[tuple[int, int]], local: Array, state: Array) -> Array:
    """`local` has the series in colatitude and their slopes in longitude. The state's longitude is from there."""
    colatitude, longitude, southward, eastward = state
    eastward = eastward / jnp.sin(colatitude)
    values = (local * multiples(local.shape[-2] - 1, colatitude)[None, None]).sum(axis=(2, 3))
    azimuthal = multiples(terms[-1][0], jnp.arctan2(eastward, southward))
    anomaly = sum(
        (values[0, t] + longitude * values[1, t]) * azimuthal[sine, spin] for t, (spin, sine) in enumerate(terms)
    )
    return jnp.hypot(southward, eastward) * (1 + anomaly)


def _shoot(terms: list[tuple[int, int]], local: Array, length: Array, takeoff: Array) -> tuple[Array, Array, Array]:
    """Runge-Kutta steps. `local` holds each step's ends and middle. Returns the states, their rates and H."""
    step = (length / (len(local) // 2))[None]

    def rates(local: Array, state: Array) -> tuple[Array, Array]:
        """Of the colatitude, the time and the two momenta."""
        energy, pull = jax.vjp(partial(_hamiltonian, terms, local), state.at[1].set(0))
        (slopes,) = pull(jnp.ones_like(energy))
        return jnp.stack([slopes[2], energy, -slopes[0], -slopes[1]]) / slopes[3:], energy

    def advance(state: Array, places: Any) -> tuple[Array, Array]:
        first, energy = rates(places[0], state)
        second = rates(places[1], state + step / 2 * first)[0]
        third = rates(places[1], state + step / 2 * second)[0]
        state += step / 6 * (first + 2 * second + 2 * third + rates(places[2], state + step * third)[0])
        return state, jnp.stack([state[0], energy])

    start = jnp.stack([jnp.full_like(takeoff, jnp.pi / 2), 0 * takeoff, jnp.sin(takeoff), jnp.cos(takeoff)])
    start = start.at[2:].divide(_hamiltonian(terms, local[0], start)[None])
    places: Any = local[:-1:2], local[1::2], local[2::2]
    end, steps = jax.lax.scan(advance, start, places)
    colatitudes, energies = steps.swapaxes(0, 1)
    angles = jnp.arctan(jnp.stack([rates(local[-1], end)[0][0], end[2] / end[3]]))
    return colatitudes - jnp.pi / 2, jnp.concatenate([end[1:2], angles]), jnp.abs(energies - 1).max(axis=0)


@full_precision
def _trace(model: Map, steps: int, paths: Paths) -> Rays:
    highest = max(degree for _, degree in model.form.degrees)
    terms, series = _series(model, paths, highest)
    longitudes = jnp.linspace(0, paths.length, 2 * steps + 1)
    waves = jnp.stack(jax.jvp(partial(multiples, highest), (longitudes,), (jnp.ones_like(longitudes),)))
    shoot = partial(_shoot, terms, jnp.einsum("damjp,tambkp->jdtbkp", waves, series), paths.length)

    def aim(takeoff: Array, _: None) -> tuple[Array, tuple]:
        found, (widths, _, _) = jax.jvp(shoot, (takeoff,), (jnp.ones_like(takeoff),))
        return takeoff - (found[0][-1] / widths[-1]).clip(-_WIDEST_TURN, _WIDEST_TURN), (*found, widths)

    shots = jax.lax.scan(aim, jnp.zeros_like(paths.length), length=_SHOTS)[1]
    offsets, (time, group, phase), drift, widths = jax.tree.map(lambda array: array[-1], shots)
    spreading, crossings = widths[-1] / jnp.sin(paths.length), (widths[1:] * widths[:-1] < 0).sum(axis=0)
    arrived = jnp.abs(offsets[-1]) < jnp.finfo(time.dtype).eps ** 0.5
    wide = (spreading > _FOCUSED) & ((jnp.abs(widths[-1]) > _NARROW) | (paths.length < 1))
    regular = arrived & wide & (crossings == paths.length // jnp.pi)
    return Rays(
        time - paths.length, *jnp.degrees(jnp.stack([group, phase])), jnp.degrees(offsets.T), spreading, ~regular, drift
    )  # type: ignore[call-arg]


@partial(jax.jit, static_argnums=2)
def _traced(model: Map, paths: Paths, steps: int) -> Rays:
    cells = steps * sum((1 + (spin > 0)) * (degree + 1) for spin, degree in model.form.degrees)
    size = max(_CELLS.get(jax.default_backend(), _ACCELERATOR_CELLS) // cells // 8 * 8, 8)
    return in_groups(partial(_trace, model, steps), paths, size)


def trace(model: Map, paths: Paths, velocity: ArrayLike, *, steps: int | None = None) -> Rays:
    """The ray nearest to each great circle, with no linearisation. It is pure, and differentiable.

    Args:
        model: In the spin basis, if it is anisotropic.
        paths: Of any orbit.
        velocity: The reference, km/s.
        steps: Along each path. By default eight to the map's shortest wavelength, on the longest path.
    """
    paths = in_one_precision(model, paths)
    if model.basis == "scalar" and len(model.fields) > 1:
        raise InputError("azimuthal terms in the scalar basis are singular at the poles: trace rays in the spin basis")
    steps = 4 * max(8, *(degree for _, degree in model.form.degrees)) * paths.half_turns if steps is None else steps
    if not isinstance(steps, int) or not 2 <= steps <= 100_000:
        raise InputError(f"steps is {steps!r}: make it a whole number from 2 to 100,000")
    rays = _traced(model, paths, steps)
    return rays._replace(delay=rays.delay * RADIUS / velocity)
