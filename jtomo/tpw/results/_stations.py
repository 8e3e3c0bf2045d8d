"""What all periods together say of each station: its mean gain, and the faults of its instrument."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.special import stdtr

from jtomo.core.errors import counted, listed, warn
from jtomo.tpw._fit import PeriodFit
from jtomo.tpw.data._sites import FEWEST_RECORDS, complex_sum
from jtomo.tpw.model._geometry import Plan

_REVERSED = -0.5
"""The correlation of a station's records with those that it should have."""
_SITE_EFFECT, _LEAST_SITE_EFFECT, _LONG_PERIOD = 0.2, 0.1, 50.0
"""The ground changes a wave by up to 20% at short periods (Yang 2006, ch. 2). From 50 s the allowance falls with
the period, to 10%."""
_FEWEST_EARTHQUAKES, _CHANCE = 4, 1e-4
"""On each side of a change; and the probability that noise feigns one."""
_GAIN_CHANGE, _CLOCK_CHANGE = np.log(1.25), 0.025
"""The least that is worth a flag. The second is in cycles."""
_STRONG = 0.4
"""Interference spoils the ratio of a weaker record to its prediction."""


def evidence(plan: Plan, fitted: PeriodFit, chosen: NDArray | None = None) -> pd.DataFrame:
    """Each record against its prediction. `chosen` takes only those of stations that are about to be left out.

    `expected` is what a station with no fault of phase would record. A bad station bends the map toward itself, so
    for the chosen ones it comes from the uniform medium.
    """
    turn = np.exp(-1j * np.angle(np.exp(fitted.site) * plan.sites.gross))[plan.station]
    columns = {
        "period": plan.period,
        "station": plan.station,
        "time": plan.table["origin_time"].to_numpy("datetime64[ns]") if "origin_time" in plan.table else pd.NaT,
        "observed": plan.groups.observed,
        "predicted": fitted.predicted,
        "expected": (fitted.predicted if chosen is None else fitted.uniform_predicted) * turn,
    }
    return pd.DataFrame(columns)[slice(None) if chosen is None else chosen]


def _reversed(records: pd.DataFrame, count: int) -> NDArray:
    station, product = records["station"].to_numpy(), (records["observed"] * np.conj(records["expected"])).to_numpy()
    enough = np.bincount(station, minlength=count) >= FEWEST_RECORDS
    return enough & (complex_sum(station, product, count).real < _REVERSED * np.bincount(station, abs(product), count))


def _step(values: NDArray) -> tuple[int, float] | None:
    """Where a series jumps or has drifted, and by how much, unless chance could explain it."""
    count = len(values)
    before = np.arange(_FEWEST_EARTHQUAKES, count - _FEWEST_EARTHQUAKES + 1)
    if not len(before):
        return None
    tamed = values.clip(*np.sort(values)[[1, -2]])
    tamed = tamed - tamed.mean()
    explained = np.cumsum(tamed)[before - 1] ** 2 * count / (before * (count - before))
    best = explained.argmax()
    t = np.sqrt(explained[best] * (count - 2) / max(tamed @ tamed - explained[best], 1e-300))
    if 2 * len(before) * stdtr(count - 2, -t) > _CHANCE:
        return None
    return int(before[best]), float(np.median(values[before[best] :]) - np.median(values[: before[best]]))


def _changes(records: pd.DataFrame) -> Iterator[tuple[int, str, str]]:
    """Each earthquake counts once, with its median over the periods."""
    size = np.abs(records["predicted"])
    usual = size.groupby([records["station"], records["period"]]).transform("median")
    records = records[records["time"].notna() & (size > _STRONG * usual) & (records["observed"] != 0)]
    ratio = records["observed"] / records["predicted"]
    series = records.assign(gain=np.log(np.abs(ratio)), clock=-np.angle(ratio) / (2 * np.pi) * records["period"])
    medians = series.groupby(["station", "time"])[["gain", "clock", "period"]].median()
    for station, rows in medians.groupby("station"):
        dates = rows.index.get_level_values("time")
        if (jump := _step(rows["gain"].to_numpy())) and abs(jump[1]) > _GAIN_CHANGE:
            yield (
                station,
                "gain changes",
                f"times {np.exp(jump[1]):.2f} or beyond, from about {dates[jump[0]]:%Y-%m-%d}",
            )
        if (jump := _step(rows["clock"].to_numpy())) and abs(jump[1]) > _CLOCK_CHANGE * rows["period"].median():
            yield station, "clock changes", f"{jump[1]:+.1f} s or beyond, from about {dates[jump[0]]:%Y-%m-%d}"


def _mean(values: NDArray, variance: NDArray) -> tuple[NDArray, NDArray]:
    """The weighted mean over periods, and its formal error. Both are NaN where there is no value."""
    weight = np.where(np.isnan(values), 0, 1 / np.maximum(variance, 1e-12))
    total = np.where(weight.any(axis=0), weight.sum(axis=0), np.nan)
    return (weight * np.nan_to_num(values)).sum(axis=0) / total, total**-0.5


def _unfitted(records: pd.DataFrame, results: xr.Dataset) -> tuple[NDArray, NDArray]:
    """By period and station, the response that is still in the residuals, and the error of its logarithm."""
    shape = results["site_response"].shape
    cell = np.searchsorted(results["period"], records["period"]) * shape[1] + records["station"].to_numpy()
    observed, predicted, size = records["observed"].to_numpy(), records["predicted"].to_numpy(), shape[0] * shape[1]
    power = np.maximum(np.bincount(cell, np.abs(predicted) ** 2, size), 1e-300)
    ratio = complex_sum(cell, observed * predicted.conj(), size) / power
    squares, count = (
        np.bincount(cell, np.abs(observed - ratio[cell] * predicted) ** 2, size),
        np.bincount(cell, None, size),
    )
    enough = (count >= FEWEST_RECORDS) & (ratio != 0)
    error = np.sqrt(squares / np.maximum(2 * count - 2, 1) / power)
    return np.where(enough, ratio, 1).reshape(shape), (error * enough).reshape(shape)


def _wrong_responses(results: xr.Dataset, records: pd.DataFrame, known: NDArray) -> Iterator[tuple[int, str, str]]:
    """Judged on the longest third of the periods, against the median station, once `known` is divided out."""
    period = results["period"].values[:, None]
    if len(period) < 2 or period[-1] < _LONG_PERIOD:
        return
    long = slice(-max(len(period) // 3, 1), None)
    response = results["site_response"].values * np.exp(-2j * np.pi * results["site_delay"].values / period)
    unfitted, scatter = _unfitted(records, results)
    with np.errstate(invalid="ignore"):
        left = np.log(response * unfitted / known)[long]
    allowed = np.clip(_SITE_EFFECT * _LONG_PERIOD / period[long].mean(), _LEAST_SITE_EFFECT, _SITE_EFFECT)
    errors = results["site_response_std"] / results["site_response"], 2 * np.pi * results["site_delay_std"] / period
    (gain, gain_std), (phase, phase_std) = (
        _mean(part - np.nanmedian(part, axis=1)[:, None], np.maximum(error.values, scatter)[long] ** 2)
        for part, error in zip((left.real, left.imag), errors, strict=True)
    )
    for station in np.flatnonzero((abs(gain) > allowed + 2 * gain_std) | (abs(phase) > allowed + 2 * phase_std)):
        turned = f" and {-np.degrees(phase[station]):+.0f} degrees" if abs(phase[station]) > allowed / 2 else ""
        yield int(station), "response does not tend to 1", f"{np.exp(gain[station]):.2f}{turned} at long periods"


def station_summary(results: xr.Dataset, records: pd.DataFrame, known: NDArray) -> xr.Dataset:
    """`records` is the `evidence` of all periods, and `known` the user's corrections by period and station."""
    names, response = results["station"].values, results["site_response"].values
    mean, error = _mean(np.log(response), (results["site_response_std"].values / response) ** 2)
    reversed_ = _reversed(records, len(names))
    found = [
        (int(one), "polarity is reversed", "or its clock is half a period out") for one in np.flatnonzero(reversed_)
    ]
    # A response is wrong only if it is so both with and without the user's corrections.
    in_all = {flag[0] for flag in _wrong_responses(results, records, np.ones_like(known))}
    wrong = [flag for flag in _wrong_responses(results, records, known) if flag[0] in in_all]
    found += [flag for flag in (*wrong, *_changes(records)) if not reversed_[flag[0]]]
    flags = pd.DataFrame(found, columns=["station", "fault", "detail"])
    for fault, rows in flags.groupby("fault", sort=False):
        which = listed((f"{names[row.station]} ({row.detail})" for row in rows.itertuples()), 12)
        warn(f"flagged {counted(len(rows), 'station')} whose {fault}: {which}")
    words: list[list[str]] = [[] for _ in names]
    for station, fault, detail in found:
        words[station].append(f"{fault} ({detail})")
    # The gain keeps a station's polarity, so that as a correction it mends that too.
    gain = np.where(reversed_ & np.isnan(mean), np.abs(known).mean(axis=0), np.exp(mean))
    gain *= np.where(((known / np.abs(known)).real.mean(axis=0) < _REVERSED) != reversed_, -1, 1)
    return xr.Dataset(
        {
            "gain": ("station", gain),
            "gain_std": ("station", np.exp(mean) * np.where(error > 1e-6, error, 0 * error)),
            "station_flags": ("station", np.array(["; ".join(own) for own in words], str)),
        }
    )
