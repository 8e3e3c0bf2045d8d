"""What can be wrong with a model. One list of rules gives messages on the host, and a status under `jit`."""

import math
from collections.abc import Iterator
from numbers import Real
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jtomo.core.errors import InputError
from jtomo.dispersion._shells import CORE_RADIUS

if TYPE_CHECKING:
    from jtomo.dispersion.model import Model

MAX_LAYERS, _MOST_CELLS = 5000, 200_000_000
"""Layers, and layers times columns."""
_FASTEST, _DENSEST, _DEEPEST = 30.0, 30.0, 6400.0


class LayerError(InputError):
    """A fault of one layer, which a reader can place in its file."""

    def __init__(self, message: str, layer: int = 0) -> None:
        super().__init__(message)
        self.layer = layer


def rules(arrays: dict[str, Any], deepest: float, xp: Any) -> Iterator[tuple[str, Any, str]]:
    """The array to show, which layers break a rule, and its mend. `xp` is NumPy or JAX's; the arrays have one shape."""
    vp, vs = arrays["vp"], arrays["vs"]
    last = xp.broadcast_to(xp.arange(vs.shape[-1]) == vs.shape[-1] - 1, vs.shape)
    thickness, fluid = xp.where(last, 0, arrays["thickness"]), vs == 0
    for name, values in (arrays | {"thickness": thickness}).items():
        if name in ("qp", "qs"):
            yield name, ~(values > 1) & ~(fluid & (name == "qs")), "give Q itself, over 1, or infinity for no loss"
            continue
        yield name, ~xp.isfinite(values), "give a finite number"
        if name in ("thickness", "vs", "vsh"):
            yield name, values < 0, "it cannot be negative"
        elif name != "eta":
            yield name, values <= 0, "it must be above zero"
        if name.startswith("v"):
            yield name, values > _FASTEST, "give it in km/s, not m/s, and the thicknesses in km"
    yield "density", arrays["density"] > _DENSEST, "give it in g/cm3, not kg/m3"
    depth = xp.cumsum(thickness, axis=-1)
    yield "thickness", depth > deepest, f"the model reaches below {deepest:.0f} km: give thicknesses, in km, not metres"
    yield "vs", fluid & last, "the half-space must be solid"
    yield "vs", fluid & (xp.cumsum(~fluid, axis=-1) > 0), "a fluid under a solid is not supported"
    vph, vsh, eta = arrays.get("vph", vp), arrays.get("vsh", vs), arrays.get("eta", 1)
    yield "vs", 4 * vs**2 >= 3 * vp**2, "it must be under 0.866 times vp: are the columns in the right order?"
    if "vsh" in arrays:
        yield "vsh", (vsh == 0) != fluid, "vs and vsh must both be zero, in water, or neither"
    if {"vph", "vsh", "eta"} & set(arrays):
        stable = (vph**2 - vsh**2) * vp**2 > (eta * (vph**2 - 2 * vs**2)) ** 2
        name = next(name for name in ("eta", "vsh", "vph") if name in arrays)
        yield name, ~stable & ~fluid, "with its other velocities the layer is unstable: (A - N) C must exceed F^2"


def deepest(model: "Model") -> float:
    """A sphere's half-space may start a little below the core's top, which models put at different depths."""
    return model.radius - CORE_RADIUS + 100 if model.spherical else _DEEPEST


def check_shape(shape: tuple[int, ...]) -> None:
    if not shape or not 0 < shape[-1] <= MAX_LAYERS or 0 in shape:
        raise InputError(f"the model's arrays have the shape {shape}: give 1 to {MAX_LAYERS:,} layers")
    if math.prod(shape) > _MOST_CELLS:
        raise InputError(f"the model has {math.prod(shape):,} cells, over the limit of {_MOST_CELLS:,}: divide it")


def check(model: "Model") -> None:
    arrays = model.arrays
    if missing := [name for name in ("thickness", "vp", "vs", "density") if name not in arrays]:
        raise InputError(f"the model has no {missing[0]}")
    try:
        shape = model.shape
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the model's arrays need one value for each layer, the half-space too: {shapes}") from None
    check_shape(shape)
    period = model.reference_period
    if period is not None and not (isinstance(period, Real) and 0 < float(period) < np.inf):
        raise InputError(f"the model's reference_period is {period!r}: give a positive number, in s")
    if not (isinstance(model.radius, Real) and 6300 < float(model.radius) < 6400):
        raise InputError(f"the model's radius is {model.radius!r}: give the Earth's, in km")
    if any(isinstance(array, jax.core.Tracer) for array in arrays.values()):
        return
    values = {name: np.broadcast_to(np.asarray(array, float), shape) for name, array in arrays.items()}
    with np.errstate(all="ignore"):
        for name, broken, mend in rules(values, deepest(model), np):
            if broken.any():
                *column, layer = place = np.argwhere(broken)[0].tolist()
                where = f"layer {layer + 1}" + (f" of column {column}" if column else "")
                raise LayerError(f"{where}: {name} is {values[name][tuple(place)]:g}: {mend}", layer)
