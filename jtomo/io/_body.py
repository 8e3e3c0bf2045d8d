"""The inputs of a body-wave study."""

from os import PathLike

import pandas as pd

from jtomo.io._table import named_columns, read_table

_DELAYS = named_columns(
    "event event_latitude event_longitude event_depth station latitude longitude phase delay",
    "elevation error",
    "event station phase",
)
_SPLITTING = named_columns("latitude longitude split_time", "error fast_azimuth fast_azimuth_error")
_DOMAINS = named_columns(
    "domain", "distance depth latitude longitude top bottom strength azimuth dip strength_error dip_error", "domain"
)
_ORIENTATIONS = named_columns("station azimuth", "mirrored", "station mirrored")


def read_delays(path: str | PathLike[str], *more: str | PathLike[str]) -> pd.DataFrame:
    """Read relative delays for `jtomo.body.invert`. The rows of all files are joined."""
    return read_table(_DELAYS, path, *more)


def read_splitting(path: str | PathLike[str]) -> pd.DataFrame:
    """Read `latitude, longitude, split_time`, and any of `error, fast_azimuth, fast_azimuth_error`."""
    return read_table(_SPLITTING, path)


def read_domains(path: str | PathLike[str]) -> pd.DataFrame:
    """Read the corners of domains of anisotropy, for `jtomo.body.invert`."""
    return read_table(_DOMAINS, path, ragged=True, whole=True)


def read_orientations(path: str | PathLike[str]) -> pd.DataFrame:
    """Read `station, azimuth` of the first horizontal channel, as `jtomo measure polarization` writes them."""
    return read_table(_ORIENTATIONS, path)
