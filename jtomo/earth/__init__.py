"""The physics of the mantle and of elastic tensors, as pure JAX functions.

They load on first use, so that the geodesy beside them needs no JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jtomo.earth._mantle import (
        anelastic_velocity,
        anharmonic_velocity,
        faul_jackson,
        geotherm,
        melt_fraction,
        velocity_anomalies,
    )
    from jtomo.earth.tensors import christoffel, components, rotated, stiffness

__all__ = [
    "anelastic_velocity",
    "anharmonic_velocity",
    "christoffel",
    "components",
    "faul_jackson",
    "geotherm",
    "melt_fraction",
    "rotated",
    "stiffness",
    "velocity_anomalies",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        modules = (import_module(f"{__name__}.{module}") for module in ("_mantle", "tensors"))
        return next(getattr(module, name) for module in modules if hasattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
