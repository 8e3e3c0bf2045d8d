"""Teleseismic P and S delay tomography, with anisotropy and shear-wave splitting (Hammond & Toomey 2003).

`invert` is the study. `delay` and `splitting` are the forward models, in pure JAX, along `Rays` through a `Grid`.
"""

from jtomo.body._operator import Operator, VelocityModel
from jtomo.body._settings import Settings
from jtomo.body._study import invert
from jtomo.body.physics._forward import Fabric, delay, peridotite, splitting
from jtomo.body.physics._grid import Grid
from jtomo.body.physics._rays import Rays

__all__ = [
    "Fabric",
    "Grid",
    "Operator",
    "Rays",
    "Settings",
    "VelocityModel",
    "delay",
    "invert",
    "peridotite",
    "splitting",
]
