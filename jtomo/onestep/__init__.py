"""Shear velocity in 3-D, fitted straight to the amplitudes and phases of all periods.

It joins each period's `jtomo.tpw.Operator` to columns of `jtomo.depth`, and differentiates through both.
"""

from jtomo.onestep._settings import Settings
from jtomo.onestep._study import invert

__all__ = ["Settings", "invert"]
