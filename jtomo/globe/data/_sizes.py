"""Delays and angles whose sizes show that they are in another unit."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from jtomo.core.errors import counted, listed, warn

_FEWEST = 10
"""Sources. The data of one can all be small by chance."""
_LEAST_ANOMALY, _LONG_PATH = 1e-3, 2500.0
"""The Earth changes the usual travel time by several times this share. Past this many s, the anomalies average out."""
_MOST_FRACTION, _FALLING = 0.2, -0.1
_LEAST_ERROR, _NOISE = 1.0, 0.6
"""s; and a little under the median size of Gaussian noise, in errors."""
_LEAST_ANGLE = 0.2
"""Degrees. The Earth turns the usual wave by one or more, which is under this in radians."""


def check_units(table: pd.DataFrame) -> None:
    """Each period is judged alone, and so is each file of many sources, since one may be wrong. Needs `travel_time`."""
    for name, is_wrong, message in _CHECKS:
        wrong = {}
        for period, rows in table[table[name].notna()].groupby("period"):
            parts = dict(iter(rows.groupby("file"))) if "file" in rows else {}
            found = {f" in {file}": own for file, own in parts.items() if _sources(own) >= _FEWEST and is_wrong(own)}
            for place, own in (found or ({"": rows} if is_wrong(rows) else {})).items():
                wrong[f"{period:g} s{place}"] = own[name].abs()
        if wrong:
            sizes = pd.concat(wrong.values())
            warn(f"{counted(len(sizes), name.replace('_', ' '))} at {listed(wrong)}: {message.format(sizes.max())}")


def _sources(rows: pd.DataFrame) -> int:
    return len(rows[["event_latitude", "event_longitude"]].round().drop_duplicates())


def _are_no_seconds(rows: pd.DataFrame) -> bool:
    size, time, sources = rows["delay"].abs(), rows["travel_time"], _sources(rows)
    anomaly = (size / np.minimum(time, np.sqrt(time * _LONG_PATH))).median()
    if sources < _FEWEST:
        return bool(0 < size.max() < _MOST_FRACTION and anomaly < _LEAST_ANOMALY / 10)
    # A weak signal in s has errors of the usual size, and is no smaller than their noise alone would be.
    is_weak = (error := rows["error"].median()) > _LEAST_ERROR and size.median() > _NOISE * error
    if anomaly < _LEAST_ANOMALY and not is_weak:
        return bool(size.any())
    # A delay grows along its path, where a mean anomaly shrinks. This tells per cent from s on short paths.
    if size.quantile(0.99) > 100 * _MOST_FRACTION or min(size.nunique(), time.nunique()) < 2:
        return False
    return bool(size.rank().corr(time.rank()) < min(_FALLING, -3 / np.sqrt(sources)))


def _are_radians(rows: pd.DataFrame) -> bool:
    return _sources(rows) >= _FEWEST and bool(0 < rows["arrival_angle"].abs().median() < _LEAST_ANGLE)


def _errors_dwarf_them(rows: pd.DataFrame) -> bool:
    return bool(rows["error"].median() > 10 * rows["delay"].abs().quantile(0.9) > 0 and not _are_no_seconds(rows))


_CHECKS: tuple[tuple[str, Callable[[pd.DataFrame], bool], str], ...] = (
    (
        "delay",
        _are_no_seconds,
        "no delay is over {:.2g} s, as if they were fractions, per cent or cycles, and the map would be too weak: "
        "give s, which are -dc/c times the travel time, or cycles times the period",
    ),
    ("delay", _errors_dwarf_them, "their errors are far larger than the delays, which reach {:.2g} s: give error in s"),
    ("arrival_angle", _are_radians, f"half are under {_LEAST_ANGLE} degrees, as if they were radians: give degrees"),
)
