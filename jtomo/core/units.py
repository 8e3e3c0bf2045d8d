"""The units in which other programs write curves and layered models, and how to reach jtomo's own."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jtomo.core.errors import warn
from jtomo.core.tables import as_numbers, refuse, source

CONVERTED = {
    "m": ("km", 1e-3),
    "m/s": ("km/s", 1e-3),
    "kg/m3": ("g/cm3", 1e-3),
    "1/m": ("1/km", 1e3),
    "ms": ("s", 1e-3),
    "mHz": ("Hz", 1e-3),
    "s/m": ("s/km", 1e3),
}
"""The unit that each one becomes, and the factor."""
FASTEST = 20.0
"""No surface wave is faster than this in km/s, or slower in m/s. So a velocity's or slowness's size tells its unit."""
SLOWNESS = {"phase_velocity": "slowness", "group_velocity": "group_slowness"}
_MANTLE = 3.7
"""km/s. A fundamental mode that is faster has reached the mantle, which takes a period of several seconds."""


def scale(unit: str | None) -> float:
    return CONVERTED[unit][1] if unit in CONVERTED else 1.0


def converted_curves(table: pd.DataFrame, units: Mapping[str, str]) -> pd.DataFrame:
    """Curves against period in s, with velocities and their errors in km/s and attenuation in 1/km.

    `frequency` stands in for an absent period, and a slowness for an absent velocity. `units` has those that the
    table states. An error with none is in the unit of its datum.
    """
    stand_ins = [
        name for own, name in ({"period": "frequency"} | SLOWNESS).items() if name in table and own not in table
    ]
    if not stand_ins and not set(units.values()) & {*CONVERTED, "%", "s/km"}:
        return table
    errors = [name for name in ("error", "group_error", "attenuation_error") if name in table]
    given = as_numbers(table, [name for name in (*stand_ins, *SLOWNESS, *errors) if name in table])
    table = given.assign(**{name: given[name] * scale(units[name]) for name in units if name not in errors})
    owners = {"error": next((own for own, name in SLOWNESS.items() if {own, name} & set(given)), "")}
    for velocity, slowness in SLOWNESS.items():
        if (name := slowness if slowness in stand_ins else velocity) not in given:
            continue
        unit = units.get(name, "km/s")
        if name == slowness:
            refuse(given, given[name] <= 0, name, "give a positive slowness, or leave the cell empty")
            unit = units.get(name, "s/m" if given[name].median() < 1 / FASTEST else "s/km")
            table[velocity] = 1 / (given[name] * scale(unit))
        found = {own: _velocity_error(given[own], units.get(own), table[velocity], unit) for own in errors}
        if "error" in found and velocity == owners["error"]:
            table["error"] = found["error"]
        if velocity == "group_velocity" and (
            shared := [found[own] for own in ("group_error", "error") if own in found]
        ):
            table["group_error"] = shared[0].fillna(shared[-1])
    for own in errors if "attenuation" in given else ():
        if own == "attenuation_error" or not owners["error"]:
            unit = units.get(own, units.get("attenuation", "1/km"))
            table[own] = given[own] * (table["attenuation"].abs() / 100 if unit == "%" else scale(unit))
    if "frequency" in stand_ins:
        table["period"] = _periods(table)
    return table.drop(columns=stand_ins)


def _velocity_error(error: pd.Series, unit: str | None, velocity: pd.Series, datum_unit: str) -> pd.Series:
    """In km/s, to first order: a slowness and its velocity have the same relative error."""
    if unit == "%":
        return error / 100 * velocity
    unit = unit or datum_unit
    if unit == "s/m" and (error >= 1).any():
        # No slowness is known to worse than 1 s/m. This is Geopsy's factor, by which it may be greater or smaller.
        return velocity * np.log(error.where(error >= 1))
    return error * scale(unit) * (velocity**2 if unit in ("s/m", "s/km") else 1)


def _periods(table: pd.DataFrame) -> pd.Series:
    frequency = table["frequency"]
    refuse(table, ~frequency.between(1e-3, 1e4), "frequency", "give it in Hz, from 0.001 to 10,000")
    if frequency.min() >= 1 and (fastest := fundamental(table).max()) > _MANTLE:
        warn(
            f"{source(table)}: {fastest:.3g} km/s at over 1 Hz would put the mantle at the surface: if the frequencies "
            "are in mHz, give them in Hz, or name the column 'frequency (mHz)' in a file"
        )
    return 1 / frequency


def fundamental(table: pd.DataFrame) -> pd.Series:
    """The phase velocities of mode 0, of which there may be none."""
    table = as_numbers(table, ["mode", "phase_velocity"])
    return table["phase_velocity"][table["mode"].fillna(0) == 0].dropna()
