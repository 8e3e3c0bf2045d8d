"""The linear forward models, as pure functions of a map and of paths."""

from functools import partial
from typing import Literal, get_args

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jtomo.core.errors import InputError
from jtomo.earth.geodesy import RADIUS
from jtomo.globe.physics._map import Map
from jtomo.globe.physics._paths import Paths, in_groups
from jtomo.globe.physics._rows import Kind, group_size, rows

Angle = Literal["group", "phase"]


def in_one_precision(model: Map, paths: Paths) -> Paths:
    if not isinstance(model, Map) or not isinstance(paths, Paths):
        raise InputError("give a jtomo.globe.Map, and then jtomo.globe.Paths")
    return jax.tree.map(lambda angles: jnp.asarray(angles, jnp.result_type(model.isotropic, 1.0)), paths)


@partial(jax.jit, static_argnums=2)
def _predicted(model: Map, paths: Paths, kind: Kind) -> Array:
    form, vector = model.form, model.vector
    return in_groups(
        lambda own: jnp.dot(vector, rows(form, own, kind), precision="highest"), paths, group_size(form, paths)
    )


def anomaly(model: Map, paths: Paths) -> Float[Array, " path"]:
    """dc / c at the start of each path, for its direction there: see `Paths.leaving`."""
    return _predicted(model, in_one_precision(model, paths), "point")


def phase_delay(model: Map, paths: Paths, velocity: ArrayLike) -> Float[Array, " path"]:
    """Seconds by which the wave is later than one of the reference `velocity`, in km/s (eqs 2 and 3).

    Example:
        >>> fast = jtomo.globe.Map(jnp.zeros((2, 2, 2)).at[0, 0, 0].set(0.01))  # 1% everywhere.
        >>> quarter = jtomo.globe.Paths.between([0.0], [0.0], [0.0], [90.0])
        >>> round(float(jtomo.globe.phase_delay(fast, quarter, 4.0)[0]))
        -25
    """
    return -RADIUS / velocity * _predicted(model, in_one_precision(model, paths), "integral")


def arrival_angle(model: Map, paths: Paths, of: Angle = "group") -> Float[Array, " path"]:
    """Degrees clockwise from the great circle, by the linear path integral (eq. 4). It fails near the antipode.

    `of` is "group" for the direction of the ray, as in the paper, or "phase" for the wave's normal, which an array
    measures. They differ by the anisotropy at the receiver.
    """
    if of not in get_args(Angle):
        raise InputError(f"the angle is of {of!r}: make it group or phase")
    return jnp.degrees(_predicted(model, in_one_precision(model, paths), of))
