"""From seismograms to tables of measurements."""

from jtomo.measure._delays import delays
from jtomo.measure._doublets import surface_wave_picks
from jtomo.measure._envelopes import envelopes
from jtomo.measure._polarization import Polarizations, polarization
from jtomo.measure._rayleigh import rayleigh
from jtomo.measure._settings import DelaySettings, PolarizationSettings, RayleighSettings
from jtomo.measure._survey import Measurements

__all__ = [
    "DelaySettings",
    "Measurements",
    "PolarizationSettings",
    "Polarizations",
    "RayleighSettings",
    "delays",
    "envelopes",
    "polarization",
    "rayleigh",
    "surface_wave_picks",
]
