"""The table of delays and that of splitting: checked, and given their rays."""

import numpy as np
import pandas as pd

from jtomo.body._settings import Settings
from jtomo.body.physics._rays import ENDS, with_arrivals
from jtomo.core.errors import InputError, counted, warn
from jtomo.core.tables import (
    as_numbers,
    check_positions,
    checked_points,
    filled_errors,
    first_row,
    leave_out,
    refuse,
    require_columns,
    source,
)
from jtomo.earth.geodesy import RADIUS
from jtomo.earth.travel_times import velocity

GROUP = ["event", "phase"]
"""The rows that share an unknown mean."""
_NUMBERS = [*ENDS, "event_depth", "delay"]
_MOST_ROWS, _HIGHEST_SOURCE, _USUAL_ERROR, _LONGEST_DELAY = 3_000_000, 9.0, 0.1, 60.0


def checked_delays(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """With the columns of `with_arrivals`, and each station's `correction` for its elevation."""
    require_columns(table, ["event", "station", "phase", *_NUMBERS], "the table of delays", _MOST_ROWS)
    table = table if table.index.is_unique else table.reset_index(drop=True)
    table = as_numbers(table, [*_NUMBERS, "elevation", "error"])
    gaps = ~np.isfinite(table[_NUMBERS]).all(axis=1) | table[[*GROUP, "station"]].isna().any(axis=1)
    table = leave_out(table, gaps, "with a missing value").astype(dict.fromkeys([*GROUP, "station"], str))
    for prefix in ("event_", ""):
        check_positions(table, prefix)
    table = with_arrivals(_checked_heights(table, settings), settings.reference)
    if settings.wave != "both":
        if not (wanted := table["wave"] == settings.wave).any():
            raise InputError(f"{source(table)} has no {settings.wave} wave")
        table = table[wanted]
    table = leave_out(table, table["parameter"].isna(), "of a phase that does not exist at that distance and depth")
    if len(twice := table[table.duplicated([*GROUP, "station"])]):
        raise InputError(f"{first_row(twice)}: this phase of this event is given twice at this station: remove one")
    for keys, columns, slack in ((["event"], ENDS[:2], 1.0), (["station"], ENDS[2:], 0.5)):
        apart = (table[columns] - table.groupby(keys)[columns].transform("first") + 180) % 360 - 180
        refuse(
            table,
            (apart.abs() > slack).any(axis=1),
            keys[0],
            "an earlier row has it elsewhere: give each place its own name",
        )
    relative = (table["delay"] - table.groupby(GROUP)["delay"].transform("median")).abs()
    if relative.median() > _LONGEST_DELAY / 10:
        refuse(table, relative >= relative.median(), "delay", "give it in s, less the time of the reference Earth")
    surface = np.where(table["wave"] == "S", *(velocity(settings.reference, wave, np.zeros(1)) for wave in "SP"))
    slowness = np.sqrt((surface**-2 - (table["parameter"] / RADIUS) ** 2).clip(0))
    return table.assign(
        error=filled_errors(table, "error", _USUAL_ERROR),
        correction=table["elevation"] * slowness * settings.correct_elevation,
    )


def _checked_heights(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    depth = table["event_depth"]
    refuse(table, depth > 800, "event_depth", "give it in km, not metres")
    refuse(table, depth < -_HIGHEST_SOURCE, "event_depth", "the source is above the surface: give km, positive down")
    refuse(table, table["elevation"].abs() > 12, "elevation", "give it in km, not metres")
    if len(high := table[depth < 0]):
        warn(f"moved the source of {counted(len(high), 'record')} down to sea level (the first: {first_row(high)})")
    if len(unknown := table[table["elevation"].isna()]) and settings.correct_elevation:
        warn(f"took the missing elevation of {counted(len(unknown), 'record')} as 0 (the first: {first_row(unknown)})")
    return table.assign(event_depth=depth.clip(0), elevation=table["elevation"].fillna(0))


def in_company(table: pd.DataFrame) -> pd.DataFrame:
    """A relative delay needs another to be relative to."""
    return leave_out(table, table.groupby(GROUP)["delay"].transform("size") < 2, "of an event with only one station")


def checked_splitting(table: pd.DataFrame) -> pd.DataFrame:
    table = checked_points(table, "the table of splitting", 1, ["split_time"])
    table = as_numbers(table, ["error", "fast_azimuth", "fast_azimuth_error"])
    refuse(table, ~table["split_time"].between(0, 10), "split_time", "give it in s, from 0 to 10")
    refuse(table, table["fast_azimuth"].abs() > 360, "fast_azimuth", "give it in degrees from north")
    return table.assign(error=filled_errors(table, "error", 2 * _USUAL_ERROR))
