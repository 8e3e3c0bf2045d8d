"""From envelopes to a table of peak times, amplitudes and shapes."""

from collections.abc import Iterable
from operator import itemgetter

import jax
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from jtomo.core.errors import InputError, counted, listed, noting_warnings, warn
from jtomo.core.frames import as_variables
from jtomo.core.labels import labelled
from jtomo.core.tables import as_numbers
from jtomo.core.times import as_times
from jtomo.tphase._search import PEAK, SHAPE, Fitted, appraise, search, share_shape
from jtomo.tphase._settings import FitSettings
from jtomo.tphase.data._window import Window, find_window, gap_near
from jtomo.tphase.physics.envelope import PARAMETERS, Envelope, logarithm, several
from jtomo.tphase.results._variables import FIT

_TIMES = ("peak_time", "window_start", "window_end")
_PICKED = ("ok", "gap at peak")
_SHORTEST, _MARGIN, _APART = 30, 8, 3600
"""s: of data in a record; from a peak to either end of them; between the peaks of two events."""
_LEAST_GAIN = 50
"""In chi-squared over a constant, for an arrival to be more than noise."""
_FLANK = 0.4
"""A natural logarithm: above the noise on each side of a long gap, for a peak in it to be fixed."""
_OTHER_SHAPE = 2.0
"""Times a record's own sum of squares, for the shared shape not to be its shape."""
_KEPT = 3600
"""s of each envelope that the results may hold."""


def _statuses(windows: Window, logs: list[NDArray], found: Fitted, min_snr: float) -> NDArray:
    count = np.maximum(windows.present.sum(axis=1), 1)
    level = np.sum(windows.observed * windows.present, axis=1) / count
    gain = np.sum((windows.present * (windows.observed - level[:, None])) ** 2 - found.residual**2, axis=1)
    clear = (gain > _LEAST_GAIN * found.variance) & (np.exp(found.parameters[:, 1] - found.parameters[:, 0]) >= min_snr)

    def status(log: NDArray, noise: float, peak: float) -> str:
        (known,) = np.nonzero(np.isfinite(log))
        if not known[0] + _MARGIN <= peak <= known[-1] - _MARGIN:
            return "cut off"
        first, last = gap_near(known, peak, _MARGIN)
        if last - first > _SHORTEST:
            flanks = known[known <= first][-_MARGIN:], known[known >= last][:_MARGIN]
            if not first + 1 < peak < last - 1 or min(log[flank].mean() for flank in flanks) < noise + _FLANK:
                return "cut off"
        return "gap at peak" if np.abs(known - peak).min() > 1 else "ok"

    return np.where(clear, list(map(status, logs, found.parameters[:, 0], found.parameters[:, PEAK])), "no signal")


def _events(stations: pd.Series, peaks: NDArray) -> NDArray:
    """In order of time, a new event begins after a long silence, or when a station comes again."""
    number, last, events = -1, -np.inf, np.zeros(len(peaks), int)
    seen: set[str] = set()
    for row in np.argsort(peaks):
        if peaks[row] - last > _APART or stations.iloc[row] in seen:
            number, seen = number + 1, set()
        seen.add(stations.iloc[row])
        events[row], last = number, peaks[row]
    return events


def _columns(windows: Window, found: Fitted, start: NDArray) -> dict[str, NDArray]:
    values, errors = np.exp(found.parameters.clip(max=700)), found.errors.copy()
    values[:, PEAK] = 1
    errors *= values
    values[:, PEAK] = start + found.parameters[:, PEAK]
    times = np.where(windows.present, windows.times, np.nan) + start[:, None]
    return {
        **dict(zip(PARAMETERS, values.T, strict=True)),
        **{f"{name}_error": own for name, own in zip(PARAMETERS, errors.T, strict=True)},
        "misfit": np.sqrt(np.sum(found.residual**2, axis=1) / windows.present.sum(axis=1)),
        "window_start": np.nanmin(times, axis=1),
        "window_end": np.nanmax(times, axis=1),
    }


def _shared(windows: Window, own: Fitted, groups: NDArray) -> tuple[Fitted, NDArray]:
    """The joint fit, and the records that keep their own shapes, since they would spoil it for the rest."""
    found, odd = jax.tree.map(np.array, own), np.zeros(len(groups), bool)
    rows = np.arange(len(groups))
    while len(rows):
        numbers = np.unique(groups[rows], return_inverse=True)[1]
        joint = share_shape(jax.tree.map(itemgetter(rows), windows), own.parameters[rows], numbers)
        for whole, part in zip(found, joint, strict=True):
            whole[rows] = part
        ratio = np.sum(joint.residual**2, axis=1) / np.sum(own.residual[rows] ** 2 + 1e-4, axis=1)
        worst = pd.Series(ratio).groupby(numbers).transform("max").to_numpy()
        odd[rows] = (ratio > _OTHER_SHAPE) & (ratio >= 0.8 * worst)
        left = np.bincount(numbers, ~odd[rows])[numbers]
        odd[rows] |= (worst > _OTHER_SHAPE) & (left < 2)  # Of two that differ, neither is the odd one.
        rows = rows[(worst > _OTHER_SHAPE) & ~odd[rows]]
    for whole, part in zip(found, own, strict=True):
        whole[odd] = part[odd]
    return found, odd


def _fill(table: pd.DataFrame, logs: list[NDArray], settings: FitSettings) -> pd.DataFrame:
    share, shape = settings.share, settings.shape
    windows = Window(*map(np.array, zip(*map(find_window, logs), strict=True)))
    if shape is not None:
        windows.guess[:, SHAPE] = np.log(shape)
    own = search(windows, windows.guess, hold_shape=shape is not None)
    found = appraise(windows, own, np.arange(len(own)) if shape is None else None)[0]
    table = table.assign(status=_statuses(windows, logs, found, settings.min_snr))
    if not (picked := table["status"].isin(_PICKED).to_numpy()).any():
        return table
    windows, found = jax.tree.map(lambda array: array[picked], (windows, found))
    start = table["start"].to_numpy()[picked]
    events = _events(table["station"][picked], start + found.parameters[:, PEAK])
    groups = events if share == "event" else np.zeros_like(events)
    if shape is None and share != "none" and groups.max() + 1 < len(groups):
        found, odd = _shared(windows, found, groups)
        table.loc[table.index[picked][odd], "status"] = "other shape"
    picks = pd.DataFrame(_columns(windows, found, start), table.index[picked])
    names = as_times(picks["peak_time"].groupby(events).transform("min")).dt.strftime("%Y%m%dT%H%M%S")
    return table.join(picks.assign(event=names))


def _picks(records: list[Envelope], logs: list[NDArray], settings: FitSettings) -> pd.DataFrame:
    """With the times in seconds."""
    table = pd.DataFrame(records).drop(columns="amplitude").assign(status="no data")
    if usable := [row for row, log in enumerate(logs) if np.isfinite(log).sum() >= _SHORTEST]:
        with jax.enable_x64(True):
            filled = _fill(table.iloc[usable], [logs[row] for row in usable], settings)
        table = filled.combine_first(table)
    for status, rows in table[table["status"] != "ok"].groupby("status"):
        warn(f"{status} in {counted(len(rows), 'record')}: {listed(rows['station'])}")
    fitted = [f"{PARAMETERS[index]}{end}" for index in (PEAK, 1, 0, 3, 4, 5) for end in ("", "_error")]
    rest = ["misfit", "status", "event", "latitude", "longitude", *_TIMES[1:]]
    table = as_numbers(table.reindex(columns=["station", *fitted, *rest]), ["latitude", "longitude"])
    return table.astype({"station": str, "event": object})


def _kept(records: list[Envelope], logs: list[NDArray], peaks: pd.Series) -> dict[str, xr.Variable]:
    """The stretch of each envelope about its peak, or about its highest second if it has no pick."""
    kept, starts = np.full((len(logs), min(max(map(len, logs)), _KEPT)), np.nan, "f4"), []
    for row, record, log, peak in zip(kept, records, logs, peaks, strict=True):
        middle = peak - record.start if np.isfinite(peak) else np.nanargmax(np.r_[log, -np.inf])
        first = int(max(min(middle - _KEPT / 2, len(log) - _KEPT), 0))
        row[: len(log) - first] = np.exp(log[first : first + _KEPT])
        starts.append(record.start + first)
    times = as_variables(pd.DataFrame({"envelope_start": as_times(pd.Series(starts))}), "record")
    return times | {"envelope": xr.Variable(("record", "second"), kept)}


def fit(envelopes: Iterable[Envelope], settings: FitSettings | None = None) -> xr.Dataset:
    """Fit `envelope_model` to the logarithm of the largest arrival in each envelope (Yang 2006, appendix, eqs 1, 2).

    Args:
        envelopes: Of any number of stations and events, from `jtomo.measure.envelopes`.
        settings: By default, `FitSettings()`.

    Returns:
        The picks, as `locate` takes them, with one `record` for each envelope, in order: `peak_time` (UTC),
        `amplitude`, `noise`, `growth_time` and `decay_time` (s) and `exponent`, each with its `_std`. A record whose
        `status` is "no signal", "cut off" or "no data" has no pick.

    Example:
        >>> shape = jtomo.tphase.envelope_model(jnp.arange(600.0), 1, 10, 300, growth_time=8, decay_time=15, exponent=1)
        >>> picks = jtomo.tphase.fit([jtomo.tphase.Envelope("A", 0, shape)])
        >>> round(picks["decay_time"].item())
        15
    """
    settings = FitSettings.given(settings)
    with noting_warnings() as warnings:
        if not (records := list(several(envelopes))):
            raise InputError("there are no envelopes to fit")
        table = _picks(records, logs := list(map(logarithm, records)), settings)
    variables = as_variables(table.assign(**{name: as_times(table[name]) for name in _TIMES}), "record")
    variables |= _kept(records, logs, table["peak_time"]) if settings.keep_data else {}
    picks = xr.Dataset(variables, {"record": np.arange(len(table))})
    picks = labelled(picks, FIT, "tphase fit", "Peak times of T phases", settings, warnings)
    picks["peak_time_std"].attrs["units"] = "s"
    return picks
