"""Events in continuous records: a fixed shape slid along the stack of the stations."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from jtomo.core.checks import are_numbers
from jtomo.core.errors import DataWarning, InputError, counted, listed, noting_warnings, warn
from jtomo.core.frames import as_variables
from jtomo.core.labels import labelled
from jtomo.core.times import as_times
from jtomo.tphase._fitting import fit
from jtomo.tphase._pursuit import Pursuit
from jtomo.tphase._settings import DetectSettings, FitSettings
from jtomo.tphase.data._stacking import BLOCK, OVERLAP, Stack, stacks
from jtomo.tphase.data.catalogue import checked_events, with_magnitudes
from jtomo.tphase.physics.envelope import PARAMETERS, TYPICAL_SHAPE, Envelope, several
from jtomo.tphase.results._variables import DETECT

_TRACE_STEP, _SAME_EVENT = 5, 30
_ONE_STATION, _LOUDER = 0.8, 8.0
"""A glitch gives this much of an event from one station of three or more, at this many times the others' power."""


def _own_shape(stack: Stack, events: list[tuple]) -> Sequence[float] | None:
    """The median of the largest events, so that neither a glitch nor two events together decide it."""
    largest = sorted(events, key=lambda row: -row[1])[:9]
    around = [Envelope("stack", 0, np.sqrt(stack.power[time - stack.start - 200 :][:500])) for time, *_ in largest]
    if not around:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        clear = fit(around, FitSettings(share="none", min_snr=3)).to_dataframe().query("status == 'ok'")
    return list(clear[list(PARAMETERS[3:])].median()) if len(clear) else None


def _is_glitch(shares: NDArray, noise: NDArray) -> bool:
    """A quiet station may give most of a true event, but with no more power than the others have."""
    if len(shares) < 3 or shares.max() < _ONE_STATION * shares.sum():
        return False
    top, others = shares.argmax(), np.arange(len(shares)) != shares.argmax()
    return bool(shares[top] * noise[top] >= _LOUDER * shares[others].sum() / np.sum(1 / noise[others]))


def _block(stack: Stack, shape: Sequence[float], threshold: float) -> tuple[list[tuple], pd.DataFrame]:
    pursuit, rows = Pursuit(stack, shape), []
    pursuit.run(threshold)
    for peak, (power, significance) in sorted(pursuit.events.items()):
        if OVERLAP <= (at := peak - pursuit.pad) < OVERLAP + BLOCK:
            near = stack.shares[:, at - 10 : at + 20]
            live = np.isfinite(near).any(axis=1)
            shares = np.nansum(near[live], axis=1).clip(min=0)
            if not _is_glitch(shares, stack.noise[live]):
                snr = np.sqrt(power / pursuit.noise[peak])
                rows.append((stack.start + at, np.sqrt(power), snr, significance, len(shares)))
    core = slice(pursuit.pad + OVERLAP, pursuit.pad + OVERLAP + BLOCK)
    curves = {"observed": np.exp(pursuit.observed), "predicted": pursuit.noise + pursuit.signal, "noise": pursuit.noise}
    trace = {
        name: np.sqrt(own[core].reshape(-1, _TRACE_STEP).mean(axis=1)).astype("f4") for name, own in curves.items()
    }
    times = stack.start + OVERLAP + np.arange(_TRACE_STEP // 2, BLOCK, _TRACE_STEP)
    return rows, pd.DataFrame({"time": times, **trace}).dropna()


def _calibrated(rows: list[tuple], known: pd.DataFrame) -> pd.DataFrame:
    """The table of events, with magnitudes from those that are known."""
    kinds = {"time": float, "amplitude": float, "snr": float, "significance": float, "stations": int}
    events = pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
    magnitudes, missed = np.full(len(events), np.nan), []
    for name, one in known.dropna(subset="magnitude").iterrows():
        if (apart := np.abs(events["time"].to_numpy() - one["time"])).min(initial=np.inf) <= _SAME_EVENT:
            magnitudes[apart.argmin()] = one["magnitude"]
        else:
            missed.append(name)
    if missed:
        warn(f"no detection lies within {_SAME_EVENT} s of {counted(len(missed), 'known event')}: {listed(missed)}")
    events = events.assign(time=as_times(events["time"]))
    events.insert(0, "event", events["time"].dt.strftime("%Y%m%dT%H%M%S"))
    return with_magnitudes(events, magnitudes)


def detect(
    envelopes: Iterable[Envelope],
    source: Sequence[float],
    settings: DetectSettings | None = None,
    *,
    stations: pd.DataFrame | None = None,
    known: xr.Dataset | pd.DataFrame | None = None,
) -> xr.Dataset:
    """List the events from near one place in continuous records.

    Args:
        envelopes: In order of their start. They are taken as needed, so a generator keeps the memory bounded.
        source: The latitude and longitude of the place, in degrees.
        settings: By default, `DetectSettings()`.
        stations: `station, latitude, longitude`, for envelopes that lack positions.
        known: `event, time, magnitude` of some events, or earlier results, to calibrate the magnitudes of the rest.

    Returns:
        For each `event`, the `time` (UTC) of its peak at the source, its `amplitude` as at 1,000 km, `snr`,
        `significance` and `magnitude`. Also the source, and the shape that was used.
    """
    settings = DetectSettings.given(settings)
    if not are_numbers(source, (-90, 90), (-720, 720)):
        raise InputError(f"the source is {source!r:.60}: give a latitude and a longitude, in degrees")
    (latitude, longitude), shape, rows, traces = map(float, source), settings.shape, [], []
    with noting_warnings() as noted:
        table = checked_events(known)
        for stack in stacks(several(envelopes), (latitude, longitude), settings.speed, stations):
            if np.isfinite(stack.power).sum() >= 60:
                found, trace = _block(stack, shape or TYPICAL_SHAPE, settings.threshold)
                if shape is None and (shape := _own_shape(stack, found)):
                    found, trace = _block(stack, shape, settings.threshold)
                rows += found
                traces.append(trace if settings.keep_data else None)
        if not traces:
            raise InputError("the envelopes hold less than a minute of data")
        events = xr.Dataset(as_variables(_calibrated(rows, table), "event"))
    events = events.assign(latitude=latitude, longitude=longitude)
    events = events.assign(dict(zip(PARAMETERS[3:], shape or TYPICAL_SHAPE, strict=True)))
    if settings.keep_data:
        trace = pd.concat(traces)
        events = events.assign(as_variables(trace.assign(time=as_times(trace["time"])), "datum", "datum_"))
    return labelled(events, DETECT, "tphase detect", "Events detected by T phases", settings, noted)
