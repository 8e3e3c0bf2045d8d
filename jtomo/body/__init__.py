"""Teleseismic P and S delay tomography, with anisotropy and shear-wave splitting (Hammond & Toomey 2003).

`invert` is the study. `delay` and `splitting` are the forward models, in pure JAX, along `Rays` through a `Grid`.
"""

from jtomo.body._forward import Fabric, delay, peridotite, splitting
from jtomo.body._grid import Grid
from jtomo.body._rays import Rays
from jtomo.body._settings import Settings
from jtomo.body._study import invert

__all__ = ["Fabric", "Grid", "Rays", "Settings", "delay", "invert", "peridotite", "splitting"]
