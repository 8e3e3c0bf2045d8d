"""The two-plane-wave model as a problem for the engine."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float, Int

from jtomo.solve import Problem
from jtomo.solve.numerics import full_precision
from jtomo.tpw.physics._forward import (
    Background,
    Medium,
    Receivers,
    Waves,
    displacement,
    exponents,
    interference,
    interpolate,
)
from jtomo.tpw.settings import Data

BACKGROUND = 4
"""The shared unknowns are velocity, two terms of anisotropy and attenuation; the sites; and the map."""


class Records(NamedTuple):
    """Some records of one event."""

    receivers: Receivers
    observed: Complex[Array, " record"]
    weight: Float[Array, " record"]
    """One over the error of the real and of the imaginary part. Zero for padding."""
    ratio: Float[Array, " record"] | None = None
    """If the two parts have different errors, that of the real part over that of the imaginary."""


def unpack_waves(local: Float[Array, " local"]) -> Waves:
    """An event's unknowns are the real parts of its amplitudes, their imaginary parts, and its angles."""
    real, imaginary, deviation = local.reshape(3, -1)
    return Waves(jax.lax.complex(real, imaginary), deviation)


def pack_waves(waves: Waves) -> Float[Array, " local"]:
    return jnp.concatenate([waves.amplitude.real, waves.amplitude.imag, waves.deviation])


def _background(values: Float[Array, " 4"]) -> Background:
    return Background(values[0], values[1:3], values[3])


def _response(parts: Float[Array, "part *station"]) -> Array:
    return parts[0] if len(parts) == 1 else jax.lax.complex(parts[0], parts[1])


def _modulus(value: Array) -> Array:
    """Rounded at zero, where the waves start."""
    return jnp.sqrt(value.real**2 + value.imag**2 + 1e-8)


class WaveProblem(Problem):
    """Real and imaginary parts of one period's records. A block is an event, and its tiles are `Records`."""

    period: Float[Array, ""]
    sensitivity: Float[Array, "station direction 2 parameter"]
    ties: Int[Array, "part station"]
    """Among the site terms of log amplitude, and of phase if there is a second row, the one that each station takes."""
    data: Data = eqx.field(static=True, default="both")

    @full_precision
    def prepare(self, shared: Array) -> Medium:
        uniform, site, structure = jnp.split(shared, [BACKGROUND, BACKGROUND + self.ties.size])
        site = _response(jnp.take_along_axis(site.reshape(self.ties.shape), self.ties, axis=1))
        scattering = self.sensitivity.reshape(-1, len(structure)) @ structure
        return Medium(self.period, _background(uniform), site, scattering.reshape(self.sensitivity.shape[:3]))

    def _misfit(self, predicted: Array, waves: Waves, tile: Records) -> Float[Array, "record 2"]:
        """For one kind of data, the prediction borrows the other kind, so that the misfit keeps its unit."""
        if self.data == "phase":  # The data have unit amplitude. The waves' norm takes up their scale.
            predicted *= _modulus(waves.amplitude).sum() / _modulus(predicted)
        elif self.data == "amplitude":
            predicted = _modulus(predicted) * tile.observed / _modulus(tile.observed)
        misfit = tile.weight * (predicted - tile.observed)
        return jnp.stack([misfit.real, misfit.imag if tile.ratio is None else tile.ratio * misfit.imag], axis=1)

    def residual(self, prepared: Medium, local: Array, tile: Records) -> Array:
        waves = unpack_waves(local)
        return self._misfit(displacement(prepared, waves, tile.receivers), waves, tile).ravel()

    def jacobian(self, shared: Array, prepared: Medium, local: Array, tile: Records) -> Array:
        """Differentiate each record in its few own inputs, and chain that with the linear sensitivity."""
        waves, receivers = unpack_waves(local), tile.receivers
        site = prepared.site[receivers.station]
        scattering = interpolate(prepared.scattering, receivers, waves.deviation)

        # No record depends on another's inputs, so one nudge to all of them differentiates each.
        def predict(uniform: Array, site_nudge: Array, nudge: Float[Array, "wave 2"]) -> Array:
            inputs = _background(uniform), site + _response(site_nudge), scattering + nudge[:, None]
            gain, phase = exponents(self.period, *inputs, receivers, waves.deviation)
            return self._misfit(interference(waves.amplitude, gain, phase), waves, tile)

        at = shared[:BACKGROUND], jnp.zeros(len(self.ties), shared.dtype), jnp.zeros_like(scattering[:, 0])
        by_uniform, by_site, by_scattering = jax.jacfwd(predict, (0, 1, 2))(*at)
        kernels = interpolate(self.sensitivity, receivers, waves.deviation)
        by_structure = sum(
            by_scattering[:, :, wave, part, None] * kernels[wave, :, None, part, :]
            for wave in range(len(waves.deviation))
            for part in range(2)
        )
        own = jax.nn.one_hot(self.ties[:, receivers.station], len(prepared.site), dtype=shared.dtype)
        by_sites = [by_site[:, :, part, None] * own[part, :, None, :] for part in range(len(self.ties))]
        rows = jnp.concatenate([by_uniform, *by_sites, by_structure], axis=2)
        return rows.reshape(-1, len(shared))
