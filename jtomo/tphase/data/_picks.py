"""The table of picks: its checks, and the arrivals of each event."""

import numpy as np
import pandas as pd

from jtomo.core.tables import as_numbers, filled_errors, leave_out, refuse, require_columns
from jtomo.core.times import as_seconds
from jtomo.tphase._rings import Arrivals
from jtomo.tphase.data.catalogue import with_positions

PATH = ["station", "wave"]
_NUMBERS = ["peak_time_error", "amplitude", "speed"]
_ARRIVAL = ["latitude", "longitude", "peak_time", "peak_time_error"]


def checked_picks(picks: pd.DataFrame, stations: pd.DataFrame | None) -> pd.DataFrame:
    """With the times in seconds."""
    require_columns(picks, ["station", "peak_time"], "the picks")
    absent = {"event": "1", "wave": "T"}
    picks = as_numbers(picks.assign(**{name: value for name, value in absent.items() if name not in picks}), _NUMBERS)
    picks = picks.assign(peak_time=as_seconds(picks, "peak_time"))
    picks = leave_out(picks, picks["peak_time"].isna(), "with no peak_time")
    for name in ("event", "station"):
        refuse(picks, picks[name].isna() | (picks[name] == ""), name, "name it")
    picks = picks.astype({"event": str, "station": str}).fillna({"wave": "T"})
    refuse(picks, picks.duplicated(["event", *PATH]), "station", "an earlier row has its time for this event")
    refuse(picks, (picks["speed"] < 1) | (picks["speed"] > 15), "speed", "give it in km/s")
    refuse(picks, picks["amplitude"] <= 0, "amplitude", "give a positive one, or none")
    errors = filled_errors(picks, "peak_time_error", 1.0)
    picks = picks.assign(peak_time_error=errors, datum=np.arange(len(picks)))
    return with_positions(picks, stations)


def by_event(picks: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(name): own for name, own in picks.groupby("event", sort=False)}


def arrivals_of(picks: pd.DataFrame, speed: float) -> Arrivals:
    """Of one event. `speed` is for the picks that have none of their own."""
    return Arrivals._make([*picks[_ARRIVAL].to_numpy().T, picks["speed"].fillna(speed).to_numpy()])


def has_stations(arrivals: Arrivals, fit_speed: bool) -> bool:
    """Whether they are enough for a location."""
    return len(set(zip(arrivals.latitude, arrivals.longitude, strict=True))) >= 3 + fit_speed
