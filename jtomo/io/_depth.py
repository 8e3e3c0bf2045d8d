"""The inputs of the studies of depth."""

from os import PathLike

import pandas as pd
import xarray as xr

from jtomo.io._columns import Column
from jtomo.io._results import is_results, read_results
from jtomo.io._table import read_table
from jtomo.io._text import as_path

_CRUST = ("water_depth", "crustal_thickness", "crustal_thickness_error")
_AZIMUTHAL = ("cos2", "sin2", "cos4", "sin4", "anisotropy", "fast_azimuth", "anisotropy_4psi", "fast_azimuth_4psi")
_NUMBERS = (
    *("mode", "latitude", "longitude", "phase_velocity", "group_velocity", "attenuation", "error"),
    *("group_error", "attenuation_error"),
    *_CRUST,
    *_AZIMUTHAL,
    *(f"{name}_error" for name in _AZIMUTHAL),
)
_CURVES = (Column("period"), Column("wave", text=True, optional=True), *(Column(n, optional=True) for n in _NUMBERS))


def read_curves(path: str | PathLike[str]) -> pd.DataFrame | xr.Dataset:
    """Read what `jtomo.depth` inverts: a table of measurements against period, or the maps of an earlier study."""
    return read_results(path) if is_results(as_path(path)) else read_table(_CURVES, path, whole=True)


def read_crust(path: str | PathLike[str]) -> pd.DataFrame:
    """Read `latitude, longitude`, and any of `water_depth, crustal_thickness, crustal_thickness_error`."""
    columns = (Column("latitude"), Column("longitude"), *(Column(name, optional=True) for name in _CRUST))
    return read_table(columns, path, whole=True)
