"""From seismograms to tables of measurements."""

from jtomo.measure._polarization import Polarizations, polarization
from jtomo.measure._rayleigh import Measurements, rayleigh
from jtomo.measure._settings import PolarizationSettings, RayleighSettings

__all__ = ["Measurements", "PolarizationSettings", "Polarizations", "RayleighSettings", "polarization", "rayleigh"]
