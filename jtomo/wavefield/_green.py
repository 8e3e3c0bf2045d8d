"""The outgoing Green's function of the Helmholtz equation, as weights on a square grid."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float
from scipy.fft import next_fast_len

_STEP, _TERMS = 0.16, 32
_LATTICE = -1.3105329259115095
"""log(2 sqrt(pi) / Gamma(1/4)^2): with it, the trapezoidal rule integrates a logarithm to fourth order."""


def green(phase: Complex[Array, "*shape"]) -> Complex[Array, "*shape"]:
    """-i/4 H0(2)(phase), where phase is the wavenumber times the distance. Within 1e-6 from 0.2 up.

    It is exp(-i phase) / 2 pi times the integral of exp(-s^2) / sqrt(s^2 + 2 i phase) over all s.
    """
    squares = ((np.arange(_TERMS) + 0.5) * _STEP) ** 2
    square, weight = (
        jnp.asarray(array, phase.real.dtype).reshape(-1, *[1] * phase.ndim) for array in (squares, np.exp(-squares))
    )
    return jnp.exp(-1j * phase) * (weight / jnp.sqrt(square + 2j * phase[None])).sum(axis=0) * (_STEP / np.pi)


def green_spectrum(
    shape: tuple[int, ...], cell: Complex[Array, ""], ellipse: Float[Array, " 2"]
) -> Complex[Array, "north east"]:
    """The Fourier transform of the weights, on a grid padded so that no wave wraps around.

    `cell` is the wavenumber times the spacing. The squared velocity toward azimuth psi is proportional to
    1 + ellipse[0] cos 2 psi + ellipse[1] sin 2 psi.
    """
    rows, columns = (next_fast_len(2 * size - 1, real=True) for size in shape)
    north = jnp.asarray(np.fft.fftfreq(rows, 1 / rows)[:, None], ellipse.dtype)
    east = jnp.asarray(np.fft.fftfreq(columns, 1 / columns)[None, :], ellipse.dtype)
    cosine, sine = ellipse
    determinant = 1 - cosine**2 - sine**2
    squared = ((1 - cosine) * north**2 + (1 + cosine) * east**2 - 2 * sine * north * east) / determinant
    own = -0.25j - (jnp.log(cell / 2) + np.euler_gamma + _LATTICE) / (2 * np.pi)
    weights = green(cell * jnp.sqrt(squared.at[0, 0].set(1))).at[0, 0].set(own)
    return jnp.fft.fft2(weights * cell**2 / jnp.sqrt(determinant))
