"""From seismograms to tables of measurements."""

from jtomo.measure._delays import delays
from jtomo.measure._doublets import surface_wave_picks
from jtomo.measure._download import download
from jtomo.measure._envelopes import envelopes
from jtomo.measure._polarization import polarization
from jtomo.measure._rayleigh import rayleigh
from jtomo.measure._settings import (
    DelaySettings,
    EnvelopeSettings,
    PolarizationSettings,
    RayleighSettings,
    SurfaceWaveSettings,
)
from jtomo.measure._survey import Measurements

__all__ = [
    "DelaySettings",
    "EnvelopeSettings",
    "Measurements",
    "PolarizationSettings",
    "RayleighSettings",
    "SurfaceWaveSettings",
    "delays",
    "download",
    "envelopes",
    "polarization",
    "rayleigh",
    "surface_wave_picks",
]
