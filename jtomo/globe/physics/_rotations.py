"""How real spherical harmonics turn into each other. Everything else in this package is built from it.

For a rotation R, the vector of one degree's harmonics obeys Y(R x) = D(R) Y(x). Arrays lie on (degree, 2, order, ...),
with the cosine terms before the sine terms. They are 4-pi normalised, and have no Condon-Shortley sign.

A point with a direction of travel is a rotation: the one that takes the north pole and the x axis to them. The columns
of its D for the orders 0, 2 and 4 are the scalar harmonics and the spin harmonics, and none is singular at a pole.
"""

from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import NDArray

from jtomo.solve.numerics import cos_sin


@cache
def _generators(degree: int) -> tuple[NDArray, NDArray]:
    """The derivatives of D for turns about x and about y, on (2, order, 2, order) as a matrix."""
    orders = np.arange(-degree, degree + 1)
    raising = np.diag(np.sqrt(degree * (degree + 1) - orders[:-1] * (orders[:-1] + 1)), 1)
    own, mirrored = (np.equal.outer(np.arange(degree + 1), sign * orders) * 1.0 for sign in (1, -1))
    own *= (-1.0) ** orders
    real = np.vstack([own + mirrored, (own - mirrored) / 1j]) / np.sqrt(2)
    real[0] /= np.sqrt(2)
    about_x, about_y = (
        real @ part @ real.conj().T for part in (0.5j * (raising + raising.T), (raising - raising.T) / 2)
    )
    return about_x.real, about_y.real


def _about_y(degree: int, angles: NDArray, columns: Any = slice(None)) -> NDArray:
    """Some columns of D, for each angle."""
    rates, vectors = np.linalg.eigh(1j * _generators(degree)[1])
    return (vectors * np.exp(-1j * np.outer(angles, rates.round()))[:, None] @ vectors.conj().T[:, columns]).real


def _columns(degree: int, spin: int) -> list[int]:
    return [spin, degree + 1 + spin] if spin else [0]


@cache
def quarter_turn(highest: int) -> NDArray:
    """D for a quarter turn about y, on (degree, 2, order, order). It never mixes cosine and sine terms."""
    table = np.zeros((highest + 1, 2, highest + 1, highest + 1))
    for degree, size in enumerate(range(1, highest + 2)):
        table[degree, :, :size, :size] = np.einsum("cmcn->cmn", _about_y(degree, np.pi / 2).reshape(2, size, 2, size))  # type: ignore[arg-type]
    return table


@cache
def roll(highest: int) -> NDArray:
    """The derivative of D for a turn about x, on (degree, 2, order, 2, order)."""
    table = np.zeros((highest + 1, 2, highest + 1, 2, highest + 1))
    for degree, size in enumerate(range(1, highest + 2)):
        table[degree, :, :size, :, :size] = _generators(degree)[0].reshape(2, size, 2, size)
    return table


def _along_a_meridian(highest: int, spin: int, colatitudes: NDArray) -> NDArray:
    """The harmonics at longitude 0 for travel southward, on (degree, 2, order, part, colatitude)."""
    table = np.zeros((highest + 1, 2, highest + 1, 1 + (spin > 0), len(colatitudes)))
    for degree in range(spin, highest + 1):
        values = np.sqrt(2 * degree + 1) * _about_y(degree, colatitudes, _columns(degree, spin))
        table[degree, :, : degree + 1] = values.transpose(1, 2, 0).reshape(2, degree + 1, -1, len(colatitudes))
    return table


@cache
def eastward(highest: int, spin: int) -> NDArray:
    """The harmonics at latitude and longitude 0 for travel eastward, on (degree, 2, order, part)."""
    return (-1) ** (spin // 2) * _along_a_meridian(highest, spin, np.array([np.pi / 2]))[..., 0]


@cache
def meridian_series(highest: int, spin: int) -> NDArray:
    """`_along_a_meridian` as Fourier series in colatitude, on (degree, 2, order, part, 2, multiple)."""
    count = 2 * highest + 2
    terms = np.fft.rfft(_along_a_meridian(highest, spin, 2 * np.pi * np.arange(count) / count))[..., :-1] / count
    terms[..., 1:] *= 2
    return np.stack([terms.real, -terms.imag], axis=-2)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def multiples(highest: int, angle: Float[Array, "*shape"]) -> Float[Array, "2 order *shape"]:
    """The cosine and the sine of each multiple of an angle."""
    orders = jnp.arange(highest + 1, dtype=angle.dtype).reshape(-1, *[1] * angle.ndim)
    return jnp.stack(cos_sin(orders * angle[None]))


@multiples.defjvp
def _multiples_jvp(highest: int, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """Differentiating the series term by term would make rays slow to compile."""
    values = multiples(highest, *primals)
    rates = jnp.arange(highest + 1, dtype=values.dtype).reshape(-1, *[1] * tangents[0].ndim) * tangents[0][None]
    return values, jnp.stack([-values[1] * rates, values[0] * rates])


def about_z(values: Array, factors: Float[Array, "2 order path"]) -> Array:
    """D times arrays on (degree, 2, order, part, path), for the turn whose `multiples` are given."""
    cos, sin = factors[:, None, :, None]
    return jnp.stack([cos * values[:, 0] - sin * values[:, 1], sin * values[:, 0] + cos * values[:, 1]], axis=1)


def turned(values: Array, first: Array, tilt: Array, last: Array) -> Array:
    """D times those arrays, for turns about z, x and z again. It costs two products with a fixed matrix."""
    highest = values.shape[2] - 1
    quarter = quarter_turn(highest)[-len(values) :].astype(values.dtype)
    values = jnp.einsum("lcnm,lcnqp->lcmqp", quarter, about_z(values, multiples(highest, first)), precision="highest")
    values = jnp.einsum("lcmn,lcnqp->lcmqp", quarter, about_z(values, multiples(highest, tilt)), precision="highest")
    return about_z(values, multiples(highest, last))
