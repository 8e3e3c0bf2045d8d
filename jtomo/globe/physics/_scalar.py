"""The paper's own form of the azimuthal terms: scalar harmonics times cos and sin of 2 psi or 4 psi.

These do not turn into each other, so their integrals need quadrature. They are singular at the poles.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jtomo.globe.physics._paths import Paths
from jtomo.globe.physics._rotations import meridian_series


def _places(paths: Paths, along: Array) -> tuple[Array, Array]:
    """Positions and directions of travel, on (3, path, point)."""
    node, tilt, angle = paths.node[:, None], paths.inclination[:, None], paths.start[:, None] + along
    first = jnp.stack([jnp.cos(node), jnp.sin(node), 0 * node])
    second = jnp.stack([-jnp.sin(node) * jnp.cos(tilt), jnp.cos(node) * jnp.cos(tilt), jnp.sin(tilt)])
    cos, sin = jnp.cos(angle)[None], jnp.sin(angle)[None]
    return first * cos + second * sin, second * cos - first * sin


def _powers(cos: Array, sin: Array, highest: int) -> Array:
    """The cosine and the sine of each multiple of an angle, on (path, 2, multiple, point)."""
    terms = [(jnp.ones_like(cos), jnp.zeros_like(cos))]
    for _ in range(highest):
        terms.append((terms[-1][0] * cos - terms[-1][1] * sin, terms[-1][1] * cos + terms[-1][0] * sin))
    return jnp.stack([jnp.stack(part, axis=1) for part in zip(*terms, strict=True)], axis=1)


def _sums(spin: int, highest: int, position: Array, heading: Array, weights: Array) -> Array:
    """Weighted sums over the points, on (degree, 2, order, part, path)."""
    x, y, z = position
    radius = jnp.sqrt(x**2 + y**2 + jnp.finfo(x.dtype).tiny ** 0.25)
    azimuthal = _powers(heading[2] / radius, (x * heading[1] - y * heading[0]) / radius, spin)[:, :, -1]
    around = _powers(x / radius, y / radius, highest)[:, :, :, None] * (azimuthal * weights[:, None])[:, None, None]
    # An even order is a series of cosines of colatitude, and an odd order one of sines.
    series, down = meridian_series(highest, 0)[:, 0, :, 0].astype(x.dtype), _powers(z, radius, highest)
    sums = jnp.zeros((highest + 1, 2, highest + 1, 2, len(x)), x.dtype)
    for odd in (0, 1):
        moments = jnp.einsum("pcmqj,pkj->pcmqk", around[:, :, odd::2], down[:, odd], precision="highest")
        sums = sums.at[:, :, odd::2].set(
            jnp.einsum("lmk,pcmqk->lcmqp", series[:, odd::2, odd], moments, precision="highest")
        )
    return sums


def scalar_rows(spin: int, highest: int, paths: Paths, kind: str) -> Array:
    """As `rows`, for one field."""
    length = paths.length[:, None]
    if kind == "point":
        return _sums(spin, highest, *_places(paths, 0 * length), jnp.ones_like(length))

    def swung(along: Array, weights: Array, about: Array) -> Array:
        places, axis = _places(paths, along), _places(paths, about)[0]
        changes = tuple(jnp.cross(axis, vector, axis=0) for vector in places)
        return jax.jvp(lambda *own: _sums(spin, highest, *own, weights), places, changes)[1]  # type: ignore[call-arg]

    nodes, shares = np.polynomial.legendre.leggauss((3 * highest + 12) * paths.half_turns)
    along, weights = (length * part.astype(length.dtype)[None] / 2 for part in (nodes + 1, shares))
    if kind == "integral":
        return _sums(spin, highest, *_places(paths, along), weights)
    normal = swung(along, weights, 0 * length) / jnp.sin(paths.length)[None, None, None, None]
    return normal - swung(length, jnp.ones_like(length), length) if kind == "group" else normal
