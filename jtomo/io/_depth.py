"""The inputs of the studies of depth."""

from os import PathLike
from pathlib import Path

import pandas as pd
import xarray as xr

from jtomo.io._results import is_results, read_results
from jtomo.io._table import Column, parse_table
from jtomo.io._text import read_lines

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
    path = Path(path)
    return read_results(path) if is_results(path) else parse_table(path, read_lines(path), _CURVES, whole=True)


def read_crust(path: str | PathLike[str]) -> pd.DataFrame:
    """Read `latitude, longitude`, and any of `water_depth, crustal_thickness, crustal_thickness_error`."""
    columns = (Column("latitude"), Column("longitude"), *(Column(name, optional=True) for name in _CRUST))
    return parse_table(Path(path), read_lines(Path(path)), columns, whole=True)
