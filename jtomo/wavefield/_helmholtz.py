"""The Helmholtz equation, solved as an integral equation with FFTs. It needs no absorbing edge."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.sparse.linalg import bicgstab
from jaxtyping import Array, ArrayLike, Complex, Float

from jtomo.core.arrays import as_array
from jtomo.core.errors import InputError
from jtomo.solve.devices import capacity
from jtomo.solve.numerics import full_precision
from jtomo.wavefield._green import green_spectrum

_STENCIL = 6
"""Points of the interpolating polynomial, each way."""
_FEWEST_CELLS, _CONTRAST = 3, 10
_BATCH_CELLS, _CELL_BYTES = 2**16, 1024
"""A CPU solves directions together up to this many cells; and the memory of each."""


class Wavefield(eqx.Module):
    """Waves of one period from several directions. The convention is amplitude * exp(-2 pi i delay / period).

    Positions are in km east and north of the middle of the grid, where each incident wave is 1.
    """

    scattered: Complex[Array, "direction north east"]
    """The field on the grid, less the incident wave."""
    wavevector: Complex[Array, "direction 2"]
    """Of each incident wave, east and north, in rad/km."""
    spacing: Float[Array, ""]
    """The side of a cell, km."""
    residual: Float[Array, " direction"]
    """What is left of the equation, relative to its source. Above the tolerance, the solver has not converged."""

    @eqx.filter_jit
    @full_precision
    def incident(self, points: Float[ArrayLike, "point 2"]) -> Complex[Array, "direction point"]:
        """The plane waves as they would be in the background alone."""
        return jnp.exp(-1j * self.wavevector @ jnp.atleast_2d(jnp.asarray(points, self.spacing.dtype)).T)

    @eqx.filter_jit
    @full_precision
    def at(self, points: Float[ArrayLike, "point 2"]) -> Complex[Array, "direction point"]:
        """The whole field at rows of east and north, in km. NaN outside the grid."""
        east, north = jnp.atleast_2d(jnp.asarray(points, self.spacing.dtype)).T / self.spacing
        rows, by_row = _lagrange(north, self.scattered.shape[1])
        columns, by_column = _lagrange(east, self.scattered.shape[2])
        nearby = self.scattered[:, rows[:, :, None], columns[:, None, :]]
        return self.incident(points) + jnp.einsum("dpij,pi,pj->dp", nearby, by_row, by_column)


def _lagrange(offset: Float[Array, " point"], size: int) -> tuple[Array, Array]:
    """The cells around each offset from the middle of an axis, and their weights."""
    position, knots = offset + (size - 1) / 2, np.arange(_STENCIL)
    first = jnp.clip(jnp.floor(position).astype(jnp.int32) - _STENCIL // 2 + 1, 0, size - _STENCIL)
    others = np.array([np.delete(knots, knot) for knot in knots], np.int32)
    factors = ((position - first)[:, None, None] - others[None]) / (knots[:, None] - others).astype(np.int32)[None]
    inside = jnp.abs(offset) <= size / 2
    return first[:, None] + knots[None].astype(np.int32), jnp.where(inside[:, None], factors.prod(axis=2), jnp.nan)


def simulate(
    velocity: Float[ArrayLike, "north east"],
    azimuths: Float[ArrayLike, " direction"],
    *,
    spacing: ArrayLike,
    period: ArrayLike,
    background: ArrayLike,
    anisotropy: Float[ArrayLike, " 2"] | tuple[float, float] = (0.0, 0.0),
    attenuation: ArrayLike = 0.0,
    tolerance: float = 1e-5,
    max_iterations: int = 500,
) -> Wavefield:
    """Send plane waves through a map: solve laplacian(u) + (omega / velocity)^2 u = 0.

    It is differentiable, forward and in reverse, in every argument but the last two. The derivatives are
    implicit, so they cost one more solution and store no iteration.

    Args:
        velocity: km/s at the centres of square cells, with rows from south to north. Five cells to a wavelength
            serve a smooth map. For a sharp edge take ten, and average each cell.
        azimuths: The directions that the waves travel toward, in degrees clockwise from north.
        spacing: The side of a cell, km.
        period: s.
        background: The velocity everywhere outside the grid, km/s.
        anisotropy: Uniform cos 2 psi and sin 2 psi terms of the background, km/s. They make its slowness
            curve an ellipse, which has these terms to first order.
        attenuation: In the background, amplitude falls as exp(-attenuation * distance), 1/km.
        tolerance: Of `Wavefield.residual`.
        max_iterations: Of BiCGSTAB.

    Example:
        >>> waves = jtomo.wavefield.simulate(jnp.full((16, 16), 3.9), [90.0], spacing=20.0, period=40.0, background=4.0)
        >>> behind = jnp.array([[150.0, 0.0]])  # A slow square delays the wave behind it.
        >>> bool(jnp.angle(waves.at(behind) / waves.incident(behind)).item() < 0)
        True
    """
    names = "velocity", "azimuths", "spacing", "period", "background", "anisotropy", "attenuation"
    arrays = list(map(as_array, names, (velocity, azimuths, spacing, period, background, anisotropy, attenuation)))
    dtype = jnp.result_type(arrays[0], 1.0)
    if any(array.ndim for array in arrays[2:5]) or arrays[5].shape != (2,):
        raise InputError("spacing, period and background must each be one number, and anisotropy two")
    _check(*arrays[:5])
    return _solve([jnp.asarray(array, dtype) for array in arrays], tolerance, max_iterations)


def _check(velocity: Array, azimuths: Array, *scalars: Array) -> None:
    if velocity.ndim != 2 or min(velocity.shape) < _STENCIL or azimuths.ndim != 1 or not azimuths.size:
        raise InputError(
            f"velocity has shape {velocity.shape} and azimuths {azimuths.shape}: give a grid of at least "
            f"{_STENCIL} by {_STENCIL} cells, and an array of azimuths"
        )
    if any(isinstance(array, jax.core.Tracer) for array in (velocity, *scalars)):
        return
    (spacing, period, background), (low, high) = map(float, scalars), np.percentile(velocity, [0, 100])
    if not (
        0 < spacing < np.inf
        and 0 < period < np.inf
        and 0 < background / _CONTRAST < low
        and high < _CONTRAST * background
    ):
        raise InputError(
            f"velocities are {low:g} to {high:g} in a background of {background:g}, with a spacing of {spacing:g} "
            f"and a period of {period:g}: all must be finite and positive, in km and s"
        )
    if (cells := min(low, background) * period / spacing) < _FEWEST_CELLS:
        raise InputError(f"a wavelength is {cells:.1f} cells: make the spacing finer, for five or more")


@eqx.filter_jit
@full_precision
def _solve(arrays: list[Array], tolerance: float, max_iterations: int) -> Wavefield:
    velocity, azimuths, spacing, period, background, anisotropy, attenuation = arrays
    dtype = velocity.dtype
    wavenumber, ellipse = 2 * np.pi / (period * background) - 1j * attenuation, 2 * anisotropy / background
    angle = jnp.radians(azimuths)
    stretch = jnp.sqrt(1 + ellipse[0] * jnp.cos(2 * angle) + ellipse[1] * jnp.sin(2 * angle))
    wavevectors = (wavenumber / stretch)[:, None] * jnp.stack([jnp.sin(angle), jnp.cos(angle)], axis=1)

    (rows, columns), contrast = velocity.shape, (background / velocity) ** 2 - 1
    north, east = (spacing * (jnp.arange(size, dtype=dtype) - (size - 1) / 2) for size in (rows, columns))
    spectrum = green_spectrum(velocity.shape, wavenumber * spacing, ellipse)

    def scatter(field: Array) -> Array:
        return jnp.fft.ifft2(spectrum * jnp.fft.fft2(contrast * field, spectrum.shape))[:rows, :columns]

    def solve(wavevector: Array) -> tuple[Array, Array]:
        born = scatter(jnp.outer(jnp.exp(-1j * wavevector[1] * north), jnp.exp(-1j * wavevector[0] * east)))
        # BiCGSTAB's own residual drifts from the true one, so it aims a little lower.
        field, _ = bicgstab(lambda field: field - scatter(field), born, tol=tolerance / 2, maxiter=max_iterations)
        left, whole = (jnp.linalg.norm(jax.lax.stop_gradient(part)) for part in (field - scatter(field) - born, born))
        residual = left / jnp.where(whole > 0, whole, 1)
        return jnp.where(jnp.isnan(residual), jnp.nan, field), residual

    most = int(np.clip(capacity(_CELL_BYTES, _BATCH_CELLS) // velocity.size, 1, len(azimuths)))
    batch = max(size for size in range(1, most + 1) if len(azimuths) % size == 0)
    scattered, residual = jax.lax.map(solve, wavevectors, batch_size=batch)
    return Wavefield(scattered, wavevectors, spacing, residual)
