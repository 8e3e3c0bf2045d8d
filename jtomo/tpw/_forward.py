"""The two-plane-wave forward model (Forsyth & Li 2005, eq. 4; Yang 2006, ch. 2).

Angles are in radians, clockwise. Directions are those of travel, measured from the array's north.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Complex, Float, Int

from jtomo.tpw._sensitivity import at_direction


class Background(eqx.Module):
    """The uniform part of the medium, which enters the plane waves exactly."""

    velocity: Float[Array, ""]
    """Mean over azimuth, km/s."""
    anisotropy: Float[Array, " 2"]
    """The cos 2 psi and sin 2 psi terms, km/s."""
    attenuation: Float[Array, ""]
    """Amplitude falls as exp(-attenuation * distance), 1/km."""

    def phase_velocity(self, direction: Array) -> Array:
        """Forsyth & Li (2005), eq. 1."""
        cosine, sine = self.anisotropy
        return self.velocity + cosine * jnp.cos(2 * direction) + sine * jnp.sin(2 * direction)


class Medium(eqx.Module):
    """What the Earth beneath the array does to a wave of one period."""

    period: Float[Array, ""]
    background: Background
    site: Float[Array, " station"]
    """Logarithm of each station's amplification."""
    scattering: Float[Array, "station direction 2"]
    """Change in the logarithm of a plane wave by the lateral variations, as splines in direction."""


class Waves(NamedTuple):
    """The plane waves that arrive from one event."""

    amplitude: Complex[Array, " wave"]
    """At the origin of the event's coordinates."""
    deviation: Float[Array, " wave"]
    """From the great circle."""


class Receivers(NamedTuple):
    """Stations in the flattened coordinates of one event (Forsyth & Li 2005, section 3.1)."""

    heading: Float[Array, ""]
    """Direction of the great circle at the origin."""
    station: Int[Array, " record"]
    along: Float[Array, " record"]
    """Epicentral distance less that of the origin, km."""
    across: Float[Array, " record"]
    """Distance along the wavefront, to the right of the great circle through the origin, km."""
    direction: Float[Array, " record"]
    """Direction of the great circle at each station."""


def interpolate(table: Array, receivers: Receivers, deviation: Float[Array, " wave"]) -> Array:
    """A table by station and direction, at each record (first axis) and wave (second axis)."""
    direction = receivers.direction[:, None] + deviation[None, :]
    return jax.vmap(jax.vmap(at_direction, (None, None, 0)), (None, 0, 0))(
        table, receivers.station, direction
    )


def plane_waves(
    period: ArrayLike,
    background: Background,
    site: Float[Array, " record"],
    scattering: Float[Array, "record wave 2"],
    receivers: Receivers,
    deviation: Float[Array, " wave"],
) -> Complex[Array, "record wave"]:
    """Plane waves of unit amplitude, given the site and scattering terms of each record."""
    wavenumber = 2 * jnp.pi / (period * background.phase_velocity(receivers.heading + deviation))
    path = jnp.outer(receivers.along, jnp.cos(deviation)) + jnp.outer(receivers.across, jnp.sin(deviation))
    gain = site[:, None] - background.attenuation * path + scattering[..., 0]
    return jnp.exp(jax.lax.complex(gain, scattering[..., 1] - wavenumber[None, :] * path))


def steering(
    medium: Medium, receivers: Receivers, deviation: Float[Array, " wave"]
) -> Complex[Array, "record wave"]:
    """What each station records of unit plane waves from these directions."""
    scattering = interpolate(medium.scattering, receivers, deviation)
    site = medium.site[receivers.station]
    return plane_waves(medium.period, medium.background, site, scattering, receivers, deviation)


def displacement(medium: Medium, waves: Waves, receivers: Receivers) -> Complex[Array, " record"]:
    """Vertical displacement of one event's interfering waves, without geometrical spreading.

    The convention is amplitude * exp(-2 pi i delay / period). It is differentiable in every float.
    """
    return (steering(medium, receivers, waves.deviation) * waves.amplitude[None, :]).sum(axis=1)
