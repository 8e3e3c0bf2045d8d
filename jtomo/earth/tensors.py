"""Elastic tensors as Voigt's 6 by 6 matrices, on the last two axes. Axis 1 is north, 2 is east and 3 is down."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jtomo.core.arrays import as_jax
from jtomo.core.errors import InputError

_DEFINITIONS: dict[str, dict[int, float]] = {
    "A": {11: 3 / 8, 22: 3 / 8, 12: 1 / 4, 66: 1 / 2},
    "C": {33: 1},
    "F": {13: 1 / 2, 23: 1 / 2},
    "L": {44: 1 / 2, 55: 1 / 2},
    "N": {11: 1 / 8, 22: 1 / 8, 12: -1 / 4, 66: 1 / 2},
    "Bc": {11: 1 / 2, 22: -1 / 2},
    "Bs": {16: 1, 26: 1},
    "Gc": {55: 1 / 2, 44: -1 / 2},
    "Gs": {45: 1},
    "Hc": {13: 1 / 2, 23: -1 / 2},
    "Hs": {36: 1},
    "Ec": {11: 1 / 8, 22: 1 / 8, 12: -1 / 4, 66: -1 / 2},
    "Es": {16: 1 / 2, 26: -1 / 2},
}
COMPONENTS = tuple(_DEFINITIONS)
_VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
_FIRST, _SECOND = np.array([0, 1, 2, 1, 0, 0]), np.array([0, 1, 2, 2, 2, 1])


def _weights() -> np.ndarray:
    weights = np.zeros((len(COMPONENTS), 6, 6))
    for row, terms in zip(weights, _DEFINITIONS.values(), strict=True):
        for pair, weight in terms.items():
            row[pair // 10 - 1, pair % 10 - 1] = weight
    return (weights + weights.swapaxes(1, 2)) / 2


_WEIGHTS = _weights()
_BASIS = np.linalg.pinv(_WEIGHTS.reshape(-1, 36)).T.reshape(-1, 6, 6).round(12)


def _checked(array: ArrayLike, ending: tuple[int, ...]) -> Array:
    array = 1.0 * as_jax("a tensor or a direction", array)
    if array.shape[-len(ending) :] != ending:
        raise InputError(f"the array's shape is {array.shape}: it must end in {ending}")
    return array


def components(tensor: Float[ArrayLike, "*shape 6 6"]) -> Float[Array, "*shape 13"]:
    """All that surface waves feel of a weakly anisotropic tensor: A, C, F, L, N, Bc, Bs, Gc, Gs, Hc, Hs, Ec, Es.

    The tensor is Voigt's matrix, with axis 1 north, 2 east and 3 down. The components are in its unit, GPa.
    """
    tensor = _checked(tensor, (6, 6))
    return jnp.einsum("...ij,cij->...c", tensor, _WEIGHTS.astype(tensor.dtype), precision="highest")


def stiffness(components: Float[ArrayLike, "*shape 13"]) -> Float[Array, "*shape 6 6"]:
    """The tensor (Voigt's matrix, GPa) with these `components` that is symmetric about the horizontal plane."""
    components = _checked(components, (len(COMPONENTS),))
    return jnp.einsum("...c,cij->...ij", components, _BASIS.astype(components.dtype), precision="highest")


def four_indices(tensor: Float[ArrayLike, "*shape 6 6"]) -> Float[Array, "*shape 3 3 3 3"]:
    return _checked(tensor, (6, 6))[..., _VOIGT[:, :, None, None], _VOIGT[None, None]]


def rotated(
    tensor: Float[ArrayLike, "*shape 6 6"], azimuth: ArrayLike, dip: ArrayLike = 0.0
) -> Float[Array, "*shape 6 6"]:
    """The tensor turned so that its axis 1 points to `azimuth`, and `dip` below the horizontal, both in degrees."""
    full = four_indices(tensor)
    angles = jnp.radians(
        jnp.stack(jnp.broadcast_arrays(as_jax("azimuth", azimuth), as_jax("dip", dip))).astype(full.dtype)
    )
    (cos, cos_dip), (sin, sin_dip) = jnp.cos(angles), jnp.sin(angles)
    axes = [cos * cos_dip, sin * cos_dip, sin_dip], [-sin, cos, 0 * cos], [-cos * sin_dip, -sin * sin_dip, cos_dip]
    turn = jnp.stack([jnp.stack(axis, axis=-1) for axis in axes], axis=-1)
    turned = jnp.einsum("...ia,...jb,...kc,...ld,...abcd->...ijkl", turn, turn, turn, turn, full, precision="highest")
    return turned[..., _FIRST[:, None], _SECOND[:, None], _FIRST[None], _SECOND[None]]


def christoffel(
    tensor: Float[ArrayLike, "*shape 6 6"], density: ArrayLike, direction: Float[ArrayLike, "*shape 3"]
) -> tuple[Float[Array, "*shape 3"], Float[Array, "*shape 3 3"]]:
    """The velocities of waves along a direction, in km/s: slow S, fast S and P; and their polarizations as rows.

    The tensor is in GPa, and the density in g/cm3. Where the two S waves have one velocity, their polarizations are
    arbitrary, and have no derivative.
    """
    direction = _checked(direction, (3,))
    unit = direction / jnp.linalg.norm(direction, axis=-1, keepdims=True)
    squares, vectors = jnp.linalg.eigh(
        jnp.einsum("...ijkl,...j,...k->...il", four_indices(tensor), unit, unit, precision="highest")
    )
    density = jnp.broadcast_to(as_jax("density", density), squares.shape[:-1])
    return jnp.sqrt(squares / density[..., None]), vectors.mT
