"""Two-plane-wave array tomography (Forsyth & Li 2005; Yang 2006).

`invert` runs a study. The rest is its forward model, as pure JAX functions.
"""

from jtomo.tpw._forward import Background, Medium, Receivers, Waves, displacement
from jtomo.tpw._kernels import born_kernel, gaussian_ray_kernel
from jtomo.tpw._settings import Settings
from jtomo.tpw._study import invert

__all__ = [
    "Background",
    "Medium",
    "Receivers",
    "Settings",
    "Waves",
    "born_kernel",
    "displacement",
    "gaussian_ray_kernel",
    "invert",
]
