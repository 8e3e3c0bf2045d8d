"""The times of Love and Rayleigh waves from neighbouring events, by correlation with those of one of them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import interpolate

from jtomo.core.errors import InputError, counted, listed, warn
from jtomo.core.notices import Doubt, tell
from jtomo.core.times import as_times
from jtomo.earth.geodesy import geodesic
from jtomo.measure._peaks import vertex
from jtomo.measure._settings import SurfaceWaveSettings
from jtomo.measure.archive._directions import is_square, settled
from jtomo.measure.archive._pieces import Piece
from jtomo.measure.archive._records import load
from jtomo.measure.archive._waveforms import Stations, Waveforms
from jtomo.measure.t_phases._envelopes import band_passed

if TYPE_CHECKING:
    import xarray as xr

_BAND = (0.02, 0.05)
_GROUP_SPEEDS = {"rayleigh": (4.2, 3.2), "love": (4.7, 3.7)}
_STEP, _REACH, _MARGIN = 0.25, 25.0, 60.0
"""s: of the samples that are correlated; the largest lag; beside the window."""
_LEAST_CORRELATION, _LEAST_ERROR = 0.7, 0.05


def _combinations(stations: Stations, station: str, heading: float) -> Iterator[tuple[str, list[tuple[float, str]]]]:
    """Each wave, with the weights of the channels that make it."""
    channels = stations.channels[station]
    found = {name: stations.direction(pieces, stations.doubts) for name, pieces in channels.items()}
    usable = {name: direction for name, direction in found.items() if direction and not direction.fault}
    for name in (name for name, direction in found.items() if direction and direction.fault):
        stations.doubts.append(Doubt(name, "left out, since its metadata conflict", found[name].fault.detail))  # type: ignore[union-attr]
    if verticals := [name for name, direction in usable.items() if direction.azimuth is None]:
        yield "rayleigh", [(usable[verticals[-1]].sign, verticals[-1])]
    level = {name: direction.azimuth for name, direction in usable.items() if direction.azimuth is not None}
    if transverse := [name for name in level if name[-1] == "T"]:
        yield "love", [(1, transverse[-1])]
        return
    for seismometer in reversed(dict.fromkeys(name[:-1] for name in level)):
        own = settled({name: level[name] for name in level if name[:-1] == seismometer}, heading, stations.doubts)
        if len(own) == 2 and is_square(*own.values()):
            yield "love", [(np.sin(np.radians(angle - heading)), name) for name, angle in own.items()]
            return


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
    peak, (offset, bend) = match[at], vertex(*match[at - 1 : at + 2])
    independent = 2 * (_BAND[1] - _BAND[0]) * _STEP * len(pattern)
    error = _STEP * np.sqrt(max(1 - peak**2, 0) / (peak * bend * independent))
    return _STEP * (at + float(offset)) - _REACH, max(error, _LEAST_ERROR)


def surface_wave_picks(
    seismograms: Waveforms,
    events: "xr.Dataset | pd.DataFrame",
    reference: str,
    settings: SurfaceWaveSettings | None = None,
    *,
    stations: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A table of picks at 0.02 to 0.05 Hz, for `jtomo.tphase.locate` with the same `reference`.

    Only the differences between the events' times have meaning.

    Args:
        seismograms: As for `envelopes`. Verticals give Rayleigh waves; transverse or two horizontals give Love waves.
        events: The results of `jtomo.tphase.locate`; or `event` and `time`, to within 15 s, with the `latitude` and
            `longitude` of the reference.
        reference: The name of the event whose waves the others' are correlated with.
        settings: By default, `SurfaceWaveSettings()`.
        stations: `station, latitude, longitude`, for seismograms that lack positions.
    """
    from jtomo.tphase.data.catalogue import checked_events, with_positions  # Only here: it loads JAX.

    settings, reference = SurfaceWaveSettings.given(settings), str(reference)
    known = checked_events(events).dropna(subset="time")
    speeds = {"rayleigh": settings.rayleigh_speed, "love": settings.love_speed}
    if (source := known.reindex([reference]).iloc[0])[["latitude", "longitude"]].isna().any():
        raise InputError(f"the events must give the time, latitude and longitude of the reference, {reference}")
    found, rows, poor, reach = Stations(seismograms), [], [], round(_REACH / _STEP)
    places = [(name, *found.position(next(iter(channels.values())))) for name, channels in found.channels.items()]
    table = with_positions(pd.DataFrame(places, columns=["station", "latitude", "longitude"]), stations)
    for station, *place in table.itertuples(index=False):
        path = geodesic(source["latitude"], source["longitude"], *place)
        if not (waves := list(_combinations(found, station, float(path.arrival_azimuth)))):
            found.doubts.append(Doubt(station, "has no vertical, and no horizontals of known azimuth", noun="station"))
        channels = {
            name: [piece for record in found.records(found.channels[station][name]) for piece in record]
            for _, weights in waves
            for _, name in weights
        }
        for wave, weights in waves:
            first, last = path.distance / np.array(_GROUP_SPEEDS[wave])
            times = np.arange(first - _MARGIN - _REACH, last + _MARGIN + _REACH, _STEP)
            traces = {
                event: np.sum([weight * _sampled(channels[name], origin, times) for weight, name in weights], axis=0)
                for event, origin in known["time"].items()
            }
            for event, trace in traces.items():
                if (lag := _lag(traces[reference][reach:-reach], trace)) is None:
                    poor.append(f"{event} {station} {wave}")
                else:
                    time = known["time"][event] + path.distance / speeds[wave] + lag[0]
                    rows.append((event, station, *place, wave, speeds[wave], float(time), lag[1]))
    tell(found.doubts)
    if not rows:
        raise InputError(f"no waveform covers the surface waves of the reference, {reference}")
    if poor:
        warn(f"left out {counted(len(poor), 'surface wave')} with a gap or a poor correlation: {listed(poor)}")
    picks = pd.DataFrame(rows, columns=["event", *table.columns, "wave", "speed", "peak_time", "peak_time_error"])
    return picks.assign(peak_time=as_times(picks["peak_time"]))
