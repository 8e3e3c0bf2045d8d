"""Global maps of anisotropic phase velocity, from phase delays and arrival angles (Laske & Masters 1998).

`invert` is the study. `phase_delay`, `arrival_angle`, `anomaly` and `trace` are the forward models, in pure JAX.
"""

from jtomo.globe._operator import MapModel, Operator
from jtomo.globe._settings import Settings
from jtomo.globe._study import invert
from jtomo.globe.appraisal._spectra import correlation, spectrum
from jtomo.globe.physics._forward import anomaly, arrival_angle, phase_delay
from jtomo.globe.physics._map import Map
from jtomo.globe.physics._paths import Paths
from jtomo.globe.physics._rays import Rays, trace

__all__ = [
    "Map",
    "MapModel",
    "Operator",
    "Paths",
    "Rays",
    "Settings",
    "anomaly",
    "arrival_angle",
    "correlation",
    "invert",
    "phase_delay",
    "spectrum",
    "trace",
]
