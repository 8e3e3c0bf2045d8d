"""What is known of events and stations beforehand, and magnitudes from amplitudes."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from jtomo.core.errors import InputError, warn
from jtomo.core.frames import as_table
from jtomo.core.tables import as_numbers, check_positions, refuse, require_columns
from jtomo.core.times import as_seconds
from jtomo.earth.geodesy import spreading

_STANDARD_DISTANCE = 1000.0
_PAPER_SLOPE = 2.0


def to_standard_distance(distance: ArrayLike) -> NDArray:
    """The factor that undoes cylindrical spreading, to give an amplitude as it would be at 1,000 km."""
    return spreading(_STANDARD_DISTANCE) / spreading(np.maximum(distance, 1))


def checked_events(known: pd.DataFrame | xr.Dataset | None) -> pd.DataFrame:
    """Indexed by name, with `time` in seconds, `latitude`, `longitude` and `magnitude`. Any value may be missing."""
    numbers = ["latitude", "longitude", "magnitude"]
    if known is None:
        return pd.DataFrame(columns=["time", *numbers], dtype=float)
    require_columns(table := as_table(known, "event"), ["event"], "the known events")
    table = as_numbers(table if "time" in table else table.assign(time=np.nan), numbers)
    check_positions(table)
    refuse(table, table["event"].duplicated(), "event", "an earlier row has that name")
    refuse(table, table["magnitude"].abs() > 10, "magnitude", "leave it empty if it is unknown")
    return table.assign(time=as_seconds(table, "time")).set_index(table["event"].astype(str))[["time", *numbers]]


def with_positions(table: pd.DataFrame, stations: pd.DataFrame | None) -> pd.DataFrame:
    """Those of the table of `stations` replace a row's own."""
    place = ["latitude", "longitude"]
    table = as_numbers(table, place)
    if stations is not None:
        require_columns(stations, ["station", *place], "the stations")
        stations = as_numbers(stations, place).drop_duplicates(["station", *place])
        check_positions(stations)
        refuse(stations, stations["station"].duplicated(), "station", "an earlier row has it elsewhere")
        given = stations.set_index(stations["station"].astype(str))
        table = table.assign(**{name: table["station"].map(given[name]).fillna(table[name]) for name in place})
    if len(lacking := table[table[place].isna().any(axis=1)]):
        raise InputError(f"{lacking['station'].iloc[0]} has no position: give a table of station, latitude, longitude")
    check_positions(table)
    return table


def with_magnitudes(events: pd.DataFrame, known: NDArray) -> pd.DataFrame:
    """Regress the `known` magnitudes of some rows on the logarithm of `amplitude`, and predict those of all."""
    size = np.log10(events["amplitude"].to_numpy(float))
    used = np.isfinite(size) & np.isfinite(known)
    if not used.any():
        if np.isfinite(known).any() and np.isfinite(size).any():
            warn("no event of known magnitude has both an amplitude and a position, so there are no magnitudes")
        return events.assign(magnitude=np.nan, magnitude_error=np.nan)
    size, known, error = size - size[used].mean(), known[used], np.nan
    if np.ptp(size[used]) < 0.2:
        warn(f"the reference magnitudes span too little to give a slope: took {_PAPER_SLOPE:g} for each decade")
        slope = _PAPER_SLOPE
    else:
        slope = size[used] @ known / (spread := size[used] @ size[used])
        if len(known) > 2:
            variance = np.sum((known - known.mean() - slope * size[used]) ** 2) / (len(known) - 2)
            error = np.sqrt(variance * (1 + 1 / len(known) + size**2 / spread))
    return events.assign(magnitude=known.mean() + slope * size, magnitude_error=error)
