"""What each coefficient adds to a datum, to first order (Laske & Masters 1998, eqs 3 and 4).

Turn a path onto the equator, with its source at longitude 0. There the integral of each harmonic is that of a cosine or
a sine, and one rotation takes the results back. So nothing is sampled, and every orbit is exact.

Let a be the anomaly, y a ray's offset to the left and psi the turn of its wave's normal. The ray equations are
y' = psi + da/dpsi and psi' = -y - da/dy. With y = 0 at both ends of a length D, the normal arrives turned clockwise by
the integral of sin t da/dy + cos t da/dpsi, over sin D. That integral is the derivative of the path's own as it is
turned about its source. The ray arrives turned by the same angle, less da/dpsi at the receiver.
"""

from functools import partial
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jtomo.globe.physics._map import Form
from jtomo.globe.physics._paths import Paths
from jtomo.globe.physics._rotations import about_z, eastward, multiples, roll, turned
from jtomo.globe.physics._scalar import scalar_rows
from jtomo.solve.devices import capacity

_CELLS, _CELL_BYTES = 2**19, 256
Kind = Literal["point", "integral", "phase", "group"]
"""The anomaly at the source; its integral over radians; or the arrival angle of the normal or the ray, in radians."""


def _on_the_equator(spin: int, highest: int, length: Array, kind: Kind) -> Array:
    """On (degree, 2, order, part, path)."""
    start = jnp.asarray(eastward(highest, spin)[spin:, ..., None], length.dtype)
    if kind == "point":
        return start
    ends, orders = multiples(highest, length), np.arange(highest + 1, dtype=length.dtype).clip(1)[:, None]
    integral = about_z(start, jnp.stack([(ends[1] / orders).at[0].set(length), (1 - ends[0]) / orders]))
    if kind == "integral":
        return integral
    rolled = partial(jnp.einsum, "lcmdn,ldnqp->lcmqp", roll(highest)[spin:].astype(length.dtype), precision="highest")
    normal = rolled(integral) / jnp.sin(length)[None, None, None, None]
    return normal - about_z(rolled(start), ends) if kind == "group" else normal


@partial(jax.jit, static_argnums=(0, 2))
def rows(form: Form, paths: Paths, kind: Kind) -> Float[Array, "coefficient path"]:
    parts = []
    for spin, highest, (part, degree, sine, order) in form.slots():
        if spin and form.basis == "scalar":
            values = scalar_rows(spin, highest, paths, kind)
        else:
            values = turned(
                _on_the_equator(spin, highest, paths.length, kind), paths.start, paths.inclination, paths.node
            )
        parts.append(values[degree - form.lowest(spin), sine, order, part])
    return jnp.concatenate(parts)


def group_size(form: Form, paths: Paths) -> int:
    """Paths that are worked on together. On a CPU they should stay in the cache."""
    cells = sum((1 + (spin > 0)) * (highest + 1) ** 2 for spin, highest in form.degrees) * paths.half_turns ** (
        form.basis == "scalar"
    )
    return 1 << max(int(np.log2(capacity(_CELL_BYTES, _CELLS) / cells)), 4)
