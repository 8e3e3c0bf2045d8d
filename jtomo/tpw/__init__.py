"""Two-plane-wave array tomography (Forsyth & Li 2005; Yang 2006).

`invert` runs a study, and `Operator` gives one period to the engine. The rest is the forward model.
"""

from jtomo.tpw._operator import Operator, WaveModel
from jtomo.tpw._study import invert
from jtomo.tpw.physics._forward import Background, Medium, Receivers, Waves, displacement
from jtomo.tpw.physics._kernels import born_kernel, gaussian_ray_kernel
from jtomo.tpw.settings import Settings

__all__ = [
    "Background",
    "Medium",
    "Operator",
    "Receivers",
    "Settings",
    "WaveModel",
    "Waves",
    "born_kernel",
    "displacement",
    "gaussian_ray_kernel",
    "invert",
]
