"""From columns, periods and modes to lanes, one for each root, and back."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jtomo.dispersion._faults import deepest, rules
from jtomo.dispersion._model import Model

MAX_MODE = 10_000
_STAND_INS = {"thickness": 0.1, "vp": 6, "vs": 3, "density": 3, "vph": 6, "vsh": 3, "eta": 1, "qp": 100, "qs": 100}


class Status(IntEnum):
    """Why a result is or is not a number."""

    FOUND = 0
    ABSENT = 1
    """The period is past the mode's cut-off."""
    BAD_MODEL = 2
    BAD_PERIOD = 3
    """Or a bad mode number."""
    FAILED = 4


class Lanes(NamedTuple):
    """A bad model or period has been replaced by a harmless one, and has its `Status` in `fault`."""

    model: Model
    period: Float[Array, " lane"]
    mode: Int[Array, " lane"]
    fault: Int[Array, " lane"]

    def found(self, velocity: Array) -> Bool[Array, " lane"]:
        return jnp.isfinite(velocity) & (self.fault == 0)


def with_arrays(model: Model, **arrays: Any) -> Model:
    """A copy whose arrays are not checked."""
    return jax.tree_util.tree_map_with_path(lambda path, old: arrays.get(path[0].name, old), model)


def spread(model: Model, periods: ArrayLike, mode: ArrayLike) -> tuple[Lanes, Callable[[Array], Array]]:
    """The lanes, and the function that gives their results the shape that the user expects."""
    dtype, shape = jnp.result_type(model.vp, model.vs, 1.0), model.shape
    arrays = {name: jnp.broadcast_to(a, shape).astype(dtype).reshape(-1, shape[-1]) for name, a in model.arrays.items()}
    bad = jnp.stack([broken.any(axis=1) for _, broken, _ in rules(arrays, deepest(model), jnp)]).any(axis=0)
    arrays["thickness"] = arrays["thickness"].at[:, -1].set(0)
    arrays = {name: jnp.where(bad[:, None], _STAND_INS[name], array) for name, array in arrays.items()}

    # The columns vary fastest, since neighbours at one period need about the same work.
    asked = jnp.broadcast_shapes(jnp.shape(periods), jnp.shape(mode))
    period, number = (jnp.repeat(jnp.broadcast_to(array, asked).ravel(), len(bad)) for array in (periods, mode))
    count = len(period) // len(bad)
    timely = (period > 0) & (period < jnp.inf) & (number >= 0) & (number <= MAX_MODE) & (number % 1 == 0)
    lanes = Lanes(
        with_arrays(model, **{name: jnp.tile(array, (count, 1)) for name, array in arrays.items()}),
        jnp.where(timely, period, 1).astype(dtype),
        jnp.where(timely, number, 0).astype(jnp.int32),
        jnp.where(jnp.tile(bad, count), int(Status.BAD_MODEL), ~timely * int(Status.BAD_PERIOD)),
    )

    def arrange(values: Array) -> Array:
        rest = values.shape[1:]
        return values.reshape(count, len(bad), *rest).swapaxes(0, 1).reshape((*shape[:-1], *asked, *rest))

    return lanes, arrange
