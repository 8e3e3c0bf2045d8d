"""The linear operator from a map's parameters to every station's response to a plane wave.

A station's kernel depends on the earthquake only through the wave's direction, and smoothly. It is
therefore tabulated once, as a periodic cubic spline in direction, and serves every event and iteration.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from jtomo.solve.numerics import full_precision


@jax.jit
def at_direction(
    table: Float[Array, "station direction *rest"], station: Int[Array, "..."], direction: Float[Array, "..."]
) -> Array:
    """Evaluate stations' splines for waves that travel toward `direction`, in radians."""
    count, rows = table.shape[1], table.reshape(-1, *table.shape[2:])
    position = direction * (count / (2 * jnp.pi))
    knot = jnp.floor(position)
    t = (position - knot).reshape(position.shape + (1,) * (table.ndim - 2))
    s = 1 - t

    def coefficient(offset: int) -> Array:
        wrapped = knot + offset - count * jnp.floor((knot + offset + 0.5) / count)
        return rows.at[station * count + wrapped.astype(jnp.int32)].get(mode="clip", wrap_negative_indices=False)

    return (
        s**3 / 6 * coefficient(-1)
        + (2 / 3 - t**2 + t**3 / 2) * coefficient(0)
        + (2 / 3 - s**2 + s**3 / 2) * coefficient(1)
        + t**3 / 6 * coefficient(2)
    )


def _spline_filter(count: int) -> np.ndarray:
    """The matrix from values at the knots of a periodic cubic B-spline to its coefficients."""
    identity = np.eye(count)
    return np.linalg.inv((np.roll(identity, 1, axis=0) + 4 * identity + np.roll(identity, -1, axis=0)) / 6)


def _bilinear(image: Float[Array, "n n part"], row: Array, column: Array) -> Array:
    i, j = jnp.floor(row).astype(jnp.int32), jnp.floor(column).astype(jnp.int32)
    u, v = (row - i)[..., None], (column - j)[..., None]

    def corner(di: int, dj: int) -> Array:
        return image.at[i + di, j + dj].get(mode="clip", wrap_negative_indices=False)

    return (1 - u) * ((1 - v) * corner(0, 0) + v * corner(0, 1)) + u * ((1 - v) * corner(1, 0) + v * corner(1, 1))


@eqx.filter_jit
@full_precision
def tabulate(
    kernel: Complex[Array, "along across"],
    axis: Float[Array, " cell"],
    offsets: Float[Array, "station point 2"],
    basis: Float[Array, "point parameter"],
    harmonic: Int[Array, " parameter"],
    directions: int,
) -> Float[Array, "station direction 2 parameter"]:
    """Integrate a kernel against each parameter's basis function, for every station and direction.

    `offsets` are the quadrature points, east and north of each station, and `basis` is each parameter's
    dc/c there times the point's area. `harmonic` is 0 for an isotropic parameter, 1 for a cos 2 psi term
    and 2 for a sin 2 psi term. The third axis of the result is the real and imaginary part.
    """
    angle = 2 * np.pi * np.arange(directions) / directions
    sine, cosine, harmonics, to_spline = (
        jnp.asarray(array, axis.dtype)
        for array in (
            np.sin(angle)[:, None],
            np.cos(angle)[:, None],
            np.stack([np.ones(directions), np.cos(2 * angle), np.sin(2 * angle)], axis=1),
            _spline_filter(directions),
        )
    )
    image = jnp.stack([kernel.real, kernel.imag], axis=-1)
    cell = axis[1] - axis[0]

    def one_station(offset: Array) -> Array:
        east, north = offset[None, :, 0], offset[None, :, 1]
        along, across = east * sine + north * cosine, east * cosine - north * sine
        sampled = _bilinear(image, (along - axis[0]) / cell, (across - axis[0]) / cell)
        values = sampled.swapaxes(1, 2).reshape(2 * directions, -1) @ basis
        values = values.reshape(directions, 2, -1) * harmonics[:, harmonic][:, None, :]
        return (to_spline @ values.reshape(directions, -1)).reshape(values.shape)

    return jax.lax.map(one_station, offsets)
