"""The times of Love and Rayleigh waves from neighbouring events, by correlation with those of one of them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import interpolate

from jtomo._errors import InputError, counted, listed, warn
from jtomo._times import as_times
from jtomo.earth._geodesy import geodesic
from jtomo.measure._envelopes import band_passed
from jtomo.measure._pieces import Piece
from jtomo.measure._records import load
from jtomo.measure._waveforms import Waveforms, by_station, position

_BAND = (0.02, 0.05)
_GROUP_SPEEDS = {"rayleigh": (4.2, 3.2), "love": (4.7, 3.7)}
_STEP, _REACH, _MARGIN = 0.25, 25.0, 60.0
"""s: of the samples that are correlated; the largest lag; beside the window."""
_LEAST_CORRELATION, _LEAST_ERROR = 0.7, 0.05


def _combinations(channels: dict[str, list[Piece]], heading: float) -> Iterator[tuple[str, list[tuple[float, str]]]]:
    """Each wave, with the weights of the channels that make it."""
    last = {name[-1]: name for name in channels}
    azimuths = {name: own[0].sac.azimuth for name, own in channels.items() if own[0].sac and name[-1] in "12"}
    azimuths |= {last[letter]: angle for letter, angle in (("N", 0), ("E", 90)) if letter in last}
    if "Z" in last:
        yield "rayleigh", [(1, last["Z"])]
    if "T" in last:
        yield "love", [(1, last["T"])]
    elif len(azimuths) == 2 and np.isfinite(list(azimuths.values())).all():
        yield "love", [(np.sin(np.radians(angle - heading)), name) for name, angle in azimuths.items()]


def _sampled(pieces: list[Piece], origin: float, times: NDArray) -> NDArray:
    """NaN unless one segment covers the times."""
    first, last = times[0] - 5 * _MARGIN, times[-1] + 5 * _MARGIN
    near = [piece for piece in pieces if piece.end > origin + first and piece.start < origin + last]
    for segment in load(near, origin, first, last, pieces[0].delta / 2):
        if segment.start <= times[0] and segment.end >= times[-1] and segment.delta < 0.4 / _BAND[1]:
            own = segment.start + segment.delta * np.arange(len(segment.samples))
            return interpolate.CubicSpline(own, band_passed(segment, _BAND))(times)
    return np.full(len(times), np.nan)


def _lag(pattern: NDArray, trace: NDArray) -> tuple[float, float] | None:
    """Of a trace that is longer at both ends by the reach, and its error."""
    power = np.convolve(trace**2, np.ones(len(pattern)), "valid") * (pattern @ pattern)
    match = np.correlate(trace, pattern) / np.sqrt(np.maximum(power, 1e-300))
    if not (match[at := int(match.argmax())] >= _LEAST_CORRELATION and 0 < at < len(match) - 1):
        return None
    before, peak, after = match[at - 1 : at + 2]
    bend, independent = 2 * peak - before - after, 2 * (_BAND[1] - _BAND[0]) * _STEP * len(pattern)
    error = _STEP * np.sqrt(max(1 - peak**2, 0) / (peak * bend * independent))
    return _STEP * (at + (after - before) / (2 * bend)) - _REACH, max(error, _LEAST_ERROR)


def surface_wave_picks(
    waveforms: Waveforms,
    events: pd.DataFrame,
    reference: str,
    *,
    stations: pd.DataFrame | None = None,
    rayleigh_speed: float = 3.75,
    love_speed: float = 4.2,
) -> pd.DataFrame:
    """Picks at 0.02 to 0.05 Hz, for `tphase.locate` with the same `reference`. Only their differences have meaning.

    Args:
        waveforms: As for `envelopes`. Verticals give Rayleigh waves; transverse or two horizontals give Love waves.
        events: `event` and `time`, to within 15 s, with the `latitude` and `longitude` of the reference.
        reference: The event whose waves the others' are correlated with.
        stations: `station, latitude, longitude`, for waveforms that lack positions.
        rayleigh_speed: The phase velocity near the sources, in km/s.
        love_speed: Likewise.
    """
    from jtomo.tphase._catalogue import checked_events, with_positions  # Only here: it loads JAX.

    events, speeds = checked_events(events).dropna(subset="time"), {"rayleigh": rayleigh_speed, "love": love_speed}
    if (source := events.reindex([reference]).iloc[0])[["latitude", "longitude"]].isna().any():
        raise InputError(f"the events must give the time, latitude and longitude of the reference, {reference}")
    found, rows, poor, reach = by_station(waveforms), [], [], round(_REACH / _STEP)
    places = [(name, *position(next(iter(channels.values())))) for name, channels in found.items()]
    table = with_positions(pd.DataFrame(places, columns=["station", "latitude", "longitude"]), stations)
    for station, *place in table.itertuples(index=False):
        path, channels = geodesic(source["latitude"], source["longitude"], *place), found[station]
        if not (waves := list(_combinations(channels, float(path.arrival_azimuth)))):
            warn(f"{station}: has no vertical, and no horizontals of known azimuth")
        for wave, weights in waves:
            first, last = path.distance / np.array(_GROUP_SPEEDS[wave])
            times = np.arange(first - _MARGIN - _REACH, last + _MARGIN + _REACH, _STEP)
            traces = {
                event: np.sum([weight * _sampled(channels[name], origin, times) for weight, name in weights], axis=0)
                for event, origin in events["time"].items()
            }
            for event, trace in traces.items():
                if (lag := _lag(traces[reference][reach:-reach], trace)) is None:
                    poor.append(f"{event} {station} {wave}")
                else:
                    time = events["time"][event] + path.distance / speeds[wave] + lag[0]
                    rows.append((event, station, *place, wave, speeds[wave], float(time), lag[1]))
    if not rows:
        raise InputError(f"no waveform covers the surface waves of the reference, {reference}")
    if poor:
        warn(f"left out {counted(len(poor), 'surface wave')} with a gap or a poor correlation: {listed(poor)}")
    picks = pd.DataFrame(rows, columns=["event", *table.columns, "wave", "speed", "peak_time", "peak_time_error"])
    return picks.assign(peak_time=as_times(picks["peak_time"]))
