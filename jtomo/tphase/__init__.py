"""T phases: fit their envelopes, detect and locate their sources, and synthesise them (Yang 2006, appendix).

`jtomo.measure.envelopes` makes the envelopes from waveforms.
"""

from jtomo.tphase._depth import fit_depth
from jtomo.tphase._detecting import detect
from jtomo.tphase._fitting import fit
from jtomo.tphase._locating import locate
from jtomo.tphase._operator import Operator, SourceModel
from jtomo.tphase._settings import DepthSettings, DetectSettings, FitSettings, LocateSettings
from jtomo.tphase.physics._scattering import scattered_power, sea_floor_energy
from jtomo.tphase.physics.envelope import Envelope, envelope_model

__all__ = [
    "DepthSettings",
    "DetectSettings",
    "Envelope",
    "FitSettings",
    "LocateSettings",
    "Operator",
    "SourceModel",
    "detect",
    "envelope_model",
    "fit",
    "fit_depth",
    "locate",
    "scattered_power",
    "sea_floor_energy",
]
