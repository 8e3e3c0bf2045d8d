"""Station terms: which stations share them, and the corrections that are made before a fit."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jtomo.core.errors import InputError, listed, warn
from jtomo.core.notices import note
from jtomo.core.tables import as_numbers, first_row, require_columns, source
from jtomo.tpw.data._events import Groups
from jtomo.tpw.data._scan import DEVIATIONS
from jtomo.tpw.settings import Settings

FEWEST_RECORDS = 3
_GROSS_GAIN = 3.0
"""Beyond what the ground does to a wave of these periods."""
_GROSS_PHASE, _STEADY = np.radians(60), 0.5
"""A station's phase is turned beforehand if it is off by this much, and its records agree this well."""


class Sites(NamedTuple):
    """One entry for each station of the network. Its records are divided by `known * gross` before the fit."""

    ties: NDArray
    """The unknown that holds each station's log amplitude and, in a second row if phases are fitted, its phase."""
    known: NDArray
    """The user's correction, complex."""
    gross: NDArray
    """A response too far from 1 for the fit to find, complex."""


def instruments(table: pd.DataFrame, station: NDArray) -> NDArray:
    """The commonest type of instrument of each station; empty text where the table does not say."""
    if "instrument" not in table:
        return np.full(station.max() + 1, "")
    kinds = pd.DataFrame({"station": station, "kind": table["instrument"].to_numpy()})
    counts = kinds.groupby(["station", "kind"]).size().sort_values(ascending=False, kind="stable").reset_index()
    return counts.drop_duplicates("station").sort_values("station")["kind"].to_numpy(str)


def tie_stations(kinds: NDArray, settings: Settings) -> NDArray:
    choices = [settings.site_amplitudes] + [settings.site_phases] * (settings.site_phases != "none")
    by_kind = np.unique(kinds, return_inverse=True)[1]
    return np.array([by_kind if choice == "instrument" else np.arange(len(kinds)) for choice in choices])


def check_instruments(table: pd.DataFrame, settings: Settings) -> None:
    if "instrument" not in (settings.site_amplitudes, settings.site_phases):
        return
    if "instrument" not in table:
        raise InputError(f"{source(table)} has no column instrument, which terms by instrument need: add it")
    if len(blank := table[table["instrument"] == ""]):
        raise InputError(f"{first_row(blank)}: the instrument is missing, and terms by instrument need it: fill it in")
    changed = table.groupby("station")["instrument"].nunique()
    if len(changed := changed.index[changed > 1]):
        warn(f"{listed(changed)}: the instrument changes, and the commonest counts: give each its own station name")


def checked_corrections(table: pd.DataFrame, names: NDArray) -> pd.DataFrame:
    """A table of `station, gain, period, site_delay`, in which a period of NaN stands for all."""
    require_columns(table, ["station", "gain"], "the corrections")
    numbers = ["gain", "period", "site_delay"]
    table = as_numbers(table, numbers)
    table = table.assign(station=table["station"].astype(str).str.strip()).fillna({"gain": 1.0, "site_delay": 0.0})
    if len(bad := table[(table["gain"] == 0) | np.isinf(table[numbers]).any(axis=1)]):
        raise InputError(f"{first_row(bad)}: a correction must be finite, and its gain not zero")
    if len(twice := table[table.duplicated(["station", "period"])]):
        raise InputError(f"{first_row(twice)}: station {twice['station'].iloc[0]} is corrected twice: remove one row")
    if len(strangers := table.loc[~table["station"].isin(names), "station"].unique()):
        warn(f"{source(table, 'the corrections')}: no record is of {listed(strangers)}, so that correction is not used")
    return table


def known_responses(corrections: pd.DataFrame | None, names: NDArray, period: float) -> NDArray:
    """A station's row for this period, or else its row for all periods, or else 1."""
    if corrections is None:
        return np.ones(len(names), complex)
    rows = corrections[~((corrections["period"] / period - 1).abs() > 1e-3)]
    if rows.empty:
        note(period, f"no row of {source(corrections, 'the corrections')} applies, so the records are not corrected")
    rows = rows.sort_values("period", na_position="last").drop_duplicates("station").set_index("station")
    rows = rows[["gain", "site_delay"]].reindex(names).fillna({"gain": 1.0, "site_delay": 0.0})
    return (rows["gain"] * np.exp(-2j * np.pi * rows["site_delay"] / period)).to_numpy()


def divided(table: pd.DataFrame, response: NDArray) -> pd.DataFrame:
    """The records without a response, which has an entry for each."""
    delay = table["phase_delay"] + np.angle(response) * table["period"] / (2 * np.pi)
    return table.assign(amplitude=table["amplitude"] / np.abs(response), phase_delay=delay)


def gross_gains(events: Groups, station: NDArray, names: NDArray, tie: NDArray, period: float) -> NDArray:
    """The gain of each type of instrument, and then each station, that is usually far from the rest; or else 1.

    Left to its site term, such a station would take all of each event's weight, or none.
    """
    amplitude, gain = pd.Series(np.abs(events.observed)), np.ones(len(names))
    if len(np.unique(tie)) < len(tie):
        standard = amplitude.where(tie[station] == np.bincount(tie[station]).argmax())
        ratio = (amplitude / standard.groupby(events.group).transform("median")).groupby(tie[station]).median()
        gain = ratio.where(_is_gross(ratio)).reindex(tie).fillna(1.0).to_numpy(copy=True)
        amplitude /= gain[station]
    ratio = (amplitude / amplitude.groupby(events.group).transform("median")).groupby(station).agg(["median", "size"])
    gross = ratio.loc[_is_gross(ratio["median"]) & (ratio["size"] >= FEWEST_RECORDS), "median"]
    gain[gross.index] *= gross
    if len(gross):
        which = (f"{names[number]}: {factor:.2g}" for number, factor in gross.items())
        note(period, "rescaled {count} with a gain far from the others' ({names})", "station", which)
    return gain


def _is_gross(ratio: pd.Series) -> pd.Series:
    return ~ratio.between(1 / _GROSS_GAIN, _GROSS_GAIN) & (ratio > 0)


def gross_phases(groups: Groups, station: NDArray, tie: NDArray, wavelength: float) -> NDArray:
    """A unit phasor for each station whose tie is steadily far out of phase with a plane wave, and 1 for the others.

    Half a cycle away, a fit would shrink the station's amplitude to nothing in place of turning its phase.
    """
    label, count = tie[station], len(groups.sizes)
    standard = label == np.bincount(label).argmax() if len(np.unique(tie)) < len(tie) else np.ones(len(label), bool)
    path = np.outer(np.cos(DEVIATIONS), groups.along) + np.outer(np.sin(DEVIATIONS), groups.across)
    phasors = np.exp(1j * (np.angle(groups.observed) + 2 * np.pi * path / wavelength))
    stacks = np.array([complex_sum(groups.group, row * standard, count) for row in phasors])
    best = np.abs(stacks).argmax(axis=0)[groups.group]
    against = phasors[best, np.arange(len(label))] * np.exp(-1j * np.angle(stacks[best, groups.group]))
    judged = stacks[best, groups.group] != 0
    records, total = np.bincount(label, judged, len(tie)), complex_sum(label, against * judged, len(tie))
    gross = (records >= FEWEST_RECORDS) & (np.abs(total) > _STEADY * records) & (np.abs(np.angle(total)) > _GROSS_PHASE)
    return np.exp(1j * np.angle(total) * gross)[tie]


def complex_sum(label: NDArray, values: NDArray, count: int) -> NDArray:
    return np.bincount(label, values.real, count) + 1j * np.bincount(label, values.imag, count)
