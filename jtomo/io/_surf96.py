"""The dispersion curves of Computer Programs in Seismology: one line of SURF96 for each datum."""

from pathlib import Path

import numpy as np
import pandas as pd

from jtomo.core.errors import InputError, counted, warn
from jtomo.core.tables import checked_waves, first_row, refuse
from jtomo.io._numbers import Converter, is_number, words
from jtomo.io._text import Lines, uncommented

_KINDS = {
    "C": ("phase_velocity", "error"),
    "U": ("group_velocity", "group_error"),
    "G": ("attenuation", "attenuation_error"),
}
_NUMBERS, _KEYS = ("mode", "period", "value", "error"), ["wave", "mode", "period"]


def _is_datum(own: list[str]) -> bool:
    return len(own) > 4 and own[0].upper() == "SURF96" and len(own[1]) == 1


def is_surf96(lines: Lines) -> bool:
    return any(_is_datum(words(line)) for _, line in uncommented(lines[:200]))


def parse_surf96(path: Path, lines: Lines) -> pd.DataFrame:
    """One row for each wave, mode and period. The flag, and whatever follows the error, are not used."""
    rows = [(number, own) for number, line in uncommented(lines) if (own := words(line))]
    rows = rows[next(place for place, (_, own) in enumerate(rows) if _is_datum(own)) :]
    for number, own in rows:
        if not _is_datum(own) or len(own) < 8 or is_number(own[3]):
            raise InputError(
                f"{path}, line {number}: give SURF96, R or L, C, U or G, a flag, the mode, period, value and error"
            )
    numbers, convert = [number for number, _ in rows], Converter(path)
    table = pd.DataFrame({"wave": [own[1] for _, own in rows], "kind": [own[2].upper() for _, own in rows]})
    for place, name in enumerate(_NUMBERS, 4):
        table[name] = convert(name, numbers, [own[place] for _, own in rows])
    table = table.assign(file=str(path), line=numbers)
    refuse(table, ~table["kind"].isin(_KINDS), "kind", "write C for phase velocity, U for group or G for attenuation")
    for name in _NUMBERS:
        refuse(table, ~np.isfinite(table[name]), name, "give a finite number")
    refuse(table, table["error"] < 0, "error", "give a positive standard error")
    table = _averaged(table.assign(wave=checked_waves(table)))
    columns = {
        name: own.droplevel("kind")[column]
        for kind, own in table.groupby("kind")
        for name, column in zip(_KINDS[kind], ("value", "error"), strict=True)
    }
    first = table["line"].groupby(_KEYS).min()
    return pd.DataFrame(columns).assign(file=str(path), line=first).sort_values("line").reset_index()


def _averaged(table: pd.DataFrame) -> pd.DataFrame:
    """SURF96 files pool many measurements of one period. Their weighted mean gives least squares the same answer."""
    keys = ["kind", *_KEYS]
    if not len(again := table[table.duplicated(keys)]):
        return table.set_index(keys)
    warn(
        f"{counted(len(again), 'row')} of SURF96 measured a period again (the first: {first_row(again)}): "
        "each period got its weighted mean, whose error takes the measurements as independent"
    )
    table = table.set_index(keys)
    # Beside measurements that have an error, one that has none gets no weight.
    stated = (1 / table["error"].where(table["error"] > 0) ** 2).fillna(0)
    weight = stated.where(stated.groupby(keys).transform("sum") > 0, 1.0)
    mean = (weight * table["value"]).groupby(keys).sum() / weight.groupby(keys).sum()
    error = (stated.groupby(keys).sum() ** -0.5).replace(np.inf, 0)
    return pd.DataFrame({"value": mean, "error": error, "line": table["line"].groupby(keys).min()})
