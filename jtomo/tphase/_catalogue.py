"""What is known of events and stations beforehand, and magnitudes from amplitudes."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from jtomo._errors import InputError, warn
from jtomo._tables import as_numbers, check_positions, refuse, require_columns
from jtomo._times import as_seconds
from jtomo.earth._geodesy import spreading

SOUND_SPEED = 1.48
"""km/s."""
_STANDARD_DISTANCE = 1000.0
_PAPER_SLOPE = 2.0


def checked_speed(speed: float) -> float:
    if not 1 <= speed <= 2:
        raise InputError(f"the speed of sound is {speed}: give it in km/s, from 1 to 2")
    return float(speed)


def to_standard_distance(distance: ArrayLike) -> NDArray:
    """The factor that undoes cylindrical spreading, to give an amplitude as it would be at 1,000 km."""
    return spreading(_STANDARD_DISTANCE) / spreading(np.maximum(distance, 1))


def checked_events(known: pd.DataFrame | None) -> pd.DataFrame:
    """Indexed by name, with `time` in seconds, `latitude`, `longitude` and `magnitude`. Any value may be missing."""
    numbers = ["latitude", "longitude", "magnitude"]
    if known is None:
        return pd.DataFrame(columns=["time", *numbers], dtype=float)
    require_columns(known, ["event"], "the known events")
    known = as_numbers(known.reindex(columns=known.columns.union(["time", *numbers])), numbers)
    check_positions(known)
    refuse(known, known["event"].duplicated(), "event", "an earlier row has that name")
    refuse(known, known["magnitude"].abs() > 10, "magnitude", "leave it empty if it is unknown")
    return known.assign(time=as_seconds(known, "time")).set_index(known["event"].astype(str))[["time", *numbers]]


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
