"""A model as the equations of motion need it: from the bottom up, with one case for each root that is sought."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jtomo.dispersion._shells import shells
from jtomo.dispersion.model import Model

_GRAVITATION = 6.6743e-8
"""1/s^2 for each g/cm3."""
_EARTH = 398_600.4
"""Its mass times the constant of gravitation, km3/s2."""


class Sphere(NamedTuple):
    curvature: Float[Array, "layer case"]
    """One over the radius of the layer's middle."""
    surface: Float[Array, "layer case"]
    """The radius of the surface."""
    gravity: Float[Array, "layer case"]
    """km/s2."""
    self_attraction: Float[Array, "layer case"]
    """4 pi G rho."""


class Layers(NamedTuple):
    """The first is the half-space. The moduli are Love's, in GPa; a fluid has an L of 1 that nothing uses."""

    thickness: Float[Array, "layer case"]
    density: Float[Array, "layer case"]
    over_c: Float[Array, "layer case"]
    over_l: Float[Array, "layer case"]
    f_over_c: Float[Array, "layer case"]
    plate: Float[Array, "layer case"]
    """A - F^2 / C."""
    n: Float[Array, "layer case"]
    fluid: Bool[Array, "layer case"]
    sphere: Sphere | None


def layers(model: Model) -> Layers:
    """From a model whose arrays are all of the shape (case, layer)."""
    density, fluid = model.density, model.vs == 0
    a, c, f, ell, n = model.moduli
    fields = density, 1 / c, 1 / jnp.where(fluid, 1, ell), f / c, a - f**2 / c, n, fluid
    if not model.spherical:
        return _turned(Layers(model.thickness, *fields, None))

    thickness, parent = shells(model.thickness, model.pieces, model.radius)
    density = density[:, parent]
    bottom = model.radius - jnp.cumsum(thickness, axis=1)
    radius = bottom + thickness / 2
    mass = _GRAVITATION * 4 * np.pi * density * radius**2 * thickness
    gravity = (_EARTH - jnp.cumsum(mass, axis=1) + mass / 2) / radius**2
    sphere = 1 / radius, jnp.full_like(radius, model.radius), gravity, 4 * np.pi * _GRAVITATION * density
    own = Layers(model.thickness, *fields, None)
    return _turned(
        jax.tree.map(lambda field: field[:, parent], own)._replace(thickness=thickness, sphere=Sphere(*sphere))
    )


def _turned(stack: Layers) -> Layers:
    return jax.tree.map(lambda field: field.T[::-1], stack)
