"""Sensitivity of a plane wave at a receiver to the phase velocity around it.

A kernel here is complex: the change in the logarithm of the datum, per unit area and unit dc/c. Its real
part is the amplitude kernel, and minus its imaginary part is the kernel of the phase delay in radians.
`along` is the position in the direction of travel, negative upstream of the receiver.
"""

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfc
from jaxtyping import Array, ArrayLike, Complex, Float
from numpy.typing import NDArray

from jtomo.solve._precision import full_precision


def born_kernel(along: ArrayLike, across: ArrayLike, wavenumber: ArrayLike) -> Complex[Array, "..."]:
    """Finite-frequency kernel at one frequency (Yang 2006, ch. 1, eqs 3-4). km and rad/km.

    -k^2 exp(-i psi) / sqrt(2 pi k r), with psi = k (r + along) + pi/4 and r the distance to the receiver.
    """
    distance = jnp.hypot(along, across)
    psi = wavenumber * (distance + along) + jnp.pi / 4
    return -(wavenumber**2) * jnp.exp(-1j * psi) / jnp.sqrt(2 * jnp.pi * wavenumber * distance)


def window_spectrum(cycles: float, samples: int) -> tuple[NDArray, NDArray]:
    """The main lobe of a window that is `cycles` periods long between the middles of its tapers.

    Returns frequencies as multiples of the central one, and weights that sum to 1.
    """
    lobe = (2 * np.arange(samples) + 1) / samples - 1
    return 1 + lobe / cycles, np.sinc(lobe) / np.sinc(lobe).sum()


@full_precision
def smoothed_born_kernel(
    axis: Float[Array, " cell"],
    wavenumbers: Float[Array, " frequency"],
    weights: Float[Array, " frequency"],
    length: ArrayLike,
) -> Complex[Array, "along across"]:
    """`born_kernel` averaged over a spectrum and convolved with exp(-r^2 / length^2) of unit integral.

    `axis` holds the centres of an even number of equal cells, symmetric about zero, so that no centre is
    on the receiver. It serves for both directions.
    """
    right = axis[len(axis) // 2 :]
    kernels = born_kernel(axis[None, :, None], right[None, None, :], wavenumbers[:, None, None])
    half = (weights[:, None, None] * kernels).sum(axis=0)
    kernel = jnp.concatenate([half[:, ::-1], half], axis=1)
    blur = jnp.exp(-(((axis[:, None] - axis[None, :]) / length) ** 2))
    blur *= (axis[1] - axis[0]) / (jnp.sqrt(jnp.pi) * length)
    return blur @ kernel.real @ blur + 1j * (blur @ kernel.imag @ blur)


def gaussian_ray_kernel(
    along: ArrayLike, across: ArrayLike, wavenumber: ArrayLike, length: ArrayLike
) -> Complex[Array, "..."]:
    """A ray that ends at the receiver, convolved with the same Gaussian (Forsyth & Li 2005, eqs 2 and 5).

    It changes the phase alone.
    """
    profile = jnp.exp(-jnp.square(across / length)) / (jnp.sqrt(jnp.pi) * length)
    return 0.5j * profile * erfc(along / length) * wavenumber
