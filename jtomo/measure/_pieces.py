"""Stretches of record in files or in memory: what their headers say, and their samples."""

import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import obspy
from numpy.typing import NDArray
from obspy.io.sac import arrayio, header

from jtomo.measure._earthquakes import Earthquake, depth_in_km

SAC_HEADER_BYTES = 632
_UNSET = -12345
_SAC_ORDERS = {header.ENUM_VALS[name]: order for order, name in enumerate(("idisp", "ivel", "iacc"))}
_SAC_FIELDS = [
    [(name, names.index(name)) for name in wanted.split()]
    for names, wanted in (
        (header.FLOATHDRS, "delta b o stla stlo stel stdp evla evlo evdp mag cmpinc cmpaz"),
        (header.INTHDRS, "nzyear nzjday nzhour nzmin nzsec nzmsec npts iftype idep iztype leven"),
        (header.STRHDRS, "knetwk kstnm khole kcmpnm kinst"),
    )
]


class Sac(NamedTuple):
    """What a SAC header adds to the times of its samples. NaN stands for what is unset."""

    latitude: float
    longitude: float
    elevation: float
    """km."""
    dip: float
    instrument: str
    order: int | None
    """0 for displacement, 1 for velocity and 2 for acceleration, if the header says."""
    earthquake: Earthquake | None
    """Its time is NaN if only the epicentre is known."""
    azimuth: float


class Piece(NamedTuple):
    """An unbroken stretch of one channel."""

    source: "str | obspy.Trace"
    channel: str
    """NET.STA.LOC.CHA"""
    start: float
    end: float
    delta: float
    sac: Sac | None
    corrected: int | None = None
    """As `Sac.order`, if the history of a trace shows that ObsPy has removed its response."""

    @property
    def where(self) -> str:
        return self.source if isinstance(self.source, str) else self.channel


class Segment(NamedTuple):
    start: float
    delta: float
    samples: NDArray

    @property
    def end(self) -> float:
        return self.start + self.delta * (len(self.samples) - 1)


def _number(fields: Mapping[str, Any], name: str) -> float:
    """The decimal that was stored in single precision, or NaN."""
    value = float(str(np.float32(fields.get(name, _UNSET))))
    return value if math.isfinite(value) and value != _UNSET else math.nan


def _text(fields: Mapping[str, Any], name: str) -> str:
    value = fields.get(name, "")
    text = (value.decode("latin-1") if isinstance(value, bytes) else str(value)).split("\0")[0].strip()
    return "" if text in (str(_UNSET), "--") else text


def _reference_time(fields: Mapping[str, Any]) -> float:
    names = "nzyear", "nzjday", "nzhour", "nzmin", "nzsec", "nzmsec"
    year, day, hour, minute, second, millisecond = values = [int(fields.get(name, _UNSET)) for name in names]
    if _UNSET in values or not 0 <= year < 3000 or max(map(abs, values)) > 10_000:
        return math.nan
    since = timedelta(day - 1, second, milliseconds=millisecond, minutes=minute, hours=hour)
    return (datetime(year + 1900 * (year < 100), 1, 1, tzinfo=UTC) + since).timestamp()


def _sac(fields: Mapping[str, Any]) -> Sac:
    latitude, longitude, elevation, dip, origin, magnitude, depth, *epicentre = (
        _number(fields, name) for name in ("stla", "stlo", "stel", "cmpinc", "o", "mag", "evdp", "evla", "evlo")
    )
    if math.isnan(origin) and fields.get("iztype") == header.ENUM_VALS["io"]:
        origin = 0.0
    earthquake = None
    if abs(epicentre[0]) <= 90 and abs(epicentre[1]) <= 360:
        time = round(_reference_time(fields) + origin, 3) if abs(origin) < 1e9 else math.nan
        earthquake = Earthquake(time, epicentre[0], epicentre[1], depth_in_km(depth), magnitude)
    order = _SAC_ORDERS.get(fields.get("idep"))
    return Sac(
        latitude,
        longitude,
        elevation / 1e3,
        dip - 90,
        _text(fields, "kinst"),
        order,
        earthquake,
        _number(fields, "cmpaz"),
    )


def from_sac(path: Path) -> Piece:
    """The header of a SAC file of either byte order. ValueError says what is wrong with it."""
    arrays = arrayio.read_sac(str(path), headonly=True)
    fields = {name: array[at] for array, names in zip(arrays[:3], _SAC_FIELDS, strict=True) for name, at in names}
    delta, count, start = _number(fields, "delta"), int(fields["npts"]), _reference_time(fields) + _number(fields, "b")
    channel = ".".join(_text(fields, name) for name in ("knetwk", "kstnm", "khole", "kcmpnm"))
    faults = {
        "it is cut short": path.stat().st_size < SAC_HEADER_BYTES + 4 * count,
        "it is no evenly sampled time series": fields["iftype"] not in (1, _UNSET) or fields["leven"] == 0,
        "its SAC header has no samples, or no valid delta": count < 1 or not 1e-6 < delta < 1e6,
        "its SAC header has no reference time (nzyear and so on), or no b": math.isnan(start),
        "its SAC header has no station name (kstnm)": not _text(fields, "kstnm"),
    }
    if fault := next((fault for fault, found in faults.items() if found), None):
        raise ValueError(fault)
    return Piece(str(path), channel, start, start + delta * (count - 1), delta, _sac(fields))


def _corrected(stats: obspy.core.Stats) -> int | None:
    order = None
    for step in stats.get("processing", ()):
        if "remove_response(" in step:
            order = 0 if "'DISP'" in step.upper() else 1 + ("'ACC'" in step.upper())
        elif order is not None:
            order += (" differentiate(" in step) - (" integrate(" in step)
    return order


def from_traces(stream: obspy.Stream, path: Path | None = None) -> Iterator[Piece]:
    """The pieces of a stream; or, with a path, of the miniSEED file whose headers it holds."""
    for trace in stream:
        stats = trace.stats
        if stats.npts and stats.sampling_rate > 0:
            times = stats.starttime.timestamp, stats.endtime.timestamp, stats.delta
            sac = _sac(stats.sac) if "sac" in stats else None
            yield Piece(trace if path is None else str(path), sys.intern(trace.id), *times, sac, _corrected(stats))


def _cut(start: float, delta: float, samples: NDArray, first: float, last: float) -> Segment:
    begin, end = (max(math.ceil((time - start) / delta - 1e-3), 0) for time in (first, last))
    return Segment(start + begin * delta, delta, samples[begin:end])


def within(piece: Piece, first: float, last: float) -> Piece:
    """A piece in memory without the samples that a worker would not need."""
    if isinstance(piece.source, str):
        return piece
    return piece._replace(source=piece.source.slice(obspy.UTCDateTime(first - 1), obspy.UTCDateTime(last + 1)))


def read_segments(piece: Piece, first: float, last: float) -> list[Segment]:
    """The samples between two times, with NaN for masked ones. A miniSEED file gives all its pieces of the channel."""
    if not isinstance(piece.source, str):
        found = [(piece.source.stats.starttime.timestamp, piece.delta, piece.source.data)]
    elif piece.sac is not None:
        found = [(piece.start, piece.delta, arrayio.read_sac(piece.source)[3])]
    else:
        times = {"starttime": obspy.UTCDateTime(first - 1), "endtime": obspy.UTCDateTime(last + 1)}
        stream = read_miniseed(Path(piece.source), sourcename=piece.channel, **times)[0]
        found = [(trace.stats.starttime.timestamp, trace.stats.delta, trace.data) for trace in stream]
    segments = [_cut(*one, first, last) for one in found]
    with np.errstate(invalid="ignore"):
        return [one._replace(samples=np.ma.filled(one.samples.astype(float), np.nan)) for one in segments]


def read_miniseed(path: Path, **options: Any) -> tuple[obspy.Stream, str]:
    """Also the first complaint of the reader, if it had one."""
    # An open file, since ObsPy takes a name for a pattern or an address.
    with warnings.catch_warnings(record=True) as caught, path.open("rb") as file:
        warnings.simplefilter("always")
        stream = obspy.read(file, "MSEED", check_compression=False, **options)
    complaints = [str(warning.message) for warning in caught if issubclass(warning.category, UserWarning)]
    return stream, complaints[0] if complaints else ""
