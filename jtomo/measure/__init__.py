"""From seismograms to tables of measurements."""

from jtomo.measure._rayleigh import Measurements, rayleigh
from jtomo.measure._settings import RayleighSettings

__all__ = ["Measurements", "RayleighSettings", "rayleigh"]
