"""What station files say of each channel in each stretch of time, whatever their format."""

import io
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

import obspy
from obspy.core.inventory import Response

from jtomo.measure.archive._pole_zeros import PolesZeros, read_poles_zeros
from jtomo.measure.archive._trust import Source
from jtomo.measure.archive.files import File, Format, decoded

STATION_FORMATS = {
    Format.STATIONXML: ("STATIONXML", Source.XML),
    Format.SEISCOMP: ("SCML", Source.XML),
    Format.ARCLINK: ("INVENTORYXML", Source.XML),
    Format.SEED: ("SEED", Source.LISTING),
    Format.XSEED: ("XSEED", Source.LISTING),
    Format.STATION_TEXT: ("STATIONTXT", Source.LISTING),
    Format.RESP: ("RESP", Source.EXTRACT),
    Format.POLE_ZERO: ("", Source.POLE_ZERO),
}
"""ObsPy's name for each, and its rank."""
_NO_ELEVATION = 123456.0
"""ObsPy's mark of a place that is not known, as in RESP."""


class Epoch(NamedTuple):
    """NaN stands for what is not stated."""

    network: str
    station: str
    location: str | None
    """None if the file does not say."""
    code: str
    """Empty for a station as a whole."""
    source: Source
    file: str
    start: float = -math.inf
    end: float = math.inf
    latitude: float = math.nan
    longitude: float = math.nan
    elevation: float = math.nan
    """km."""
    dip: float = math.nan
    azimuth: float = math.nan
    instrument: str = ""
    response: Response | PolesZeros | None = None

    @property
    def channel(self) -> str:
        return f"{self.network}.{self.station}.{self.location or ''}.{self.code}"


def _float(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _location(code: str) -> str:
    return code.strip("-_? ")


def _when_and_where(node: Any) -> tuple[float, ...]:
    start = -math.inf if node.start_date is None else node.start_date.timestamp
    end = math.inf if node.end_date is None else node.end_date.timestamp
    if node.elevation == _NO_ELEVATION:
        return start, end, math.nan, math.nan, math.nan
    return start, end, _float(node.latitude), _float(node.longitude), _float(node.elevation) / 1e3


def from_inventory(inventory: obspy.Inventory, source: Source, file: str) -> Iterator[Epoch]:
    for network in inventory:
        for station in network:
            whole = network.code, station.code, None, "", source, file, *_when_and_where(station)
            yield Epoch._make((*whole, math.nan, math.nan, "", None))
            for channel in station:
                names = network.code, station.code, _location(channel.location_code), channel.code, source, file
                sensor, angles = channel.sensor, (_float(channel.dip), _float(channel.azimuth))
                instrument = (sensor and (sensor.model or sensor.description or sensor.type)) or ""
                yield Epoch._make((*names, *_when_and_where(channel), *angles, instrument, channel.response))


def from_attached(stream: obspy.Stream) -> Iterator[Epoch]:
    """The responses that traces carry, each for the time of its trace."""
    for stats in (trace.stats for trace in stream if isinstance(trace.stats.get("response"), Response)):
        names = stats.network, stats.station, _location(stats.location), stats.channel
        times = stats.starttime.timestamp, stats.endtime.timestamp + stats.delta
        yield Epoch(*names, Source.LISTING, "the trace's stats.response", *times, response=stats.response)


def _date(text: str, otherwise: float) -> float:
    if not re.search(r"\d", text):
        return otherwise
    try:
        if day := re.match(r"(\d{4})[.,](\d{3})(?!\d)(.*)", text):
            clock = zip(re.findall(r"\d+", day[3]), (3600, 60, 1), strict=False)
            seconds = 86400 * (int(day[2]) - 1) + sum(int(count) * unit for count, unit in clock)
            return obspy.UTCDateTime(int(day[1]), 1, 1).timestamp + seconds
        return obspy.UTCDateTime(text).timestamp
    except (TypeError, ValueError):
        raise ValueError(f"{text[:40]!r} is no date: write it as 2018-01-31T00:00:00") from None


def _from_poles_zeros(block: PolesZeros, file: str) -> Epoch:
    said = defaultdict(str, block.comments)
    location = _location(said["LOCATION"]) if "LOCATION" in block.comments else None
    dip = _float(said["DIP (SEED)"])
    if math.isnan(dip) and said["CHANNEL"].endswith("Z"):
        # A plain DIP is SEED's dip in some files and SAC's inclination in others. For a vertical both can be read.
        dip = {0: -90.0, -90: -90.0, 90: 90.0, 180: 90.0}.get(_float(said["DIP"]), math.nan)  # type: ignore[call-overload]
    names = said["NETWORK"].strip("-_?"), said["STATION"], location, said["CHANNEL"], Source.POLE_ZERO, file
    times = _date(said["START"], -math.inf), _date(said["END"], math.inf)
    place = _float(said["LATITUDE"]), _float(said["LONGITUDE"]), _float(said["ELEVATION"]) / 1e3
    return Epoch._make((*names, *times, *place, dip, _float(said["AZIMUTH"]), said["INSTTYPE"], block))


def read_epochs(file: File, kind: Format) -> list[Epoch]:
    raw, (obspy_name, source) = file.read(), STATION_FORMATS[kind]
    if kind is Format.POLE_ZERO:
        return [_from_poles_zeros(one, file.name) for one in read_poles_zeros(decoded(raw), PurePath(file.name).name)]
    if kind in (Format.RESP, Format.STATION_TEXT):
        raw = "\n".join(line.strip() for line in decoded(raw).strip().split("\n")).encode("ascii", "replace") + b"\n"
    epochs = list(from_inventory(obspy.read_inventory(io.BytesIO(raw), obspy_name), source, file.name))
    if kind is Format.RESP:  # One channel with no whole response, such as a log, must not cost the others theirs.
        epochs = [epoch if _is_whole(epoch.response) else epoch._replace(response=None) for epoch in epochs]
        if not any(epoch.response for epoch in epochs):
            raise ValueError("its response lacks stages or its final sensitivity (stage 0): is it cut short?")
    return [epoch._replace(response=None) for epoch in epochs] if kind is Format.STATION_TEXT else epochs


def _is_whole(response: Any) -> bool:
    return bool(response and response.instrument_sensitivity)


def named_for_records(epoch: Epoch, channels: Iterable[str]) -> list[Epoch]:
    """A bare pole-zero file serves the channels whose station and code are words of its name."""
    words = set(re.split(r"[^A-Z0-9]+", PurePath(epoch.file).name.upper())) | {epoch.station.upper()}
    codes = [name.split(".") for name in channels if name.count(".") == 3]
    own = [parts for parts in codes if parts[1].upper() in words - {""}]
    # A name with no channel's code serves all the channels of its station.
    if any(re.fullmatch(r"[BHLESMV][HLNDP][ZNE123H]", word) for word in words - {parts[1] for parts in own}):
        own = [parts for parts in own if parts[3].upper() in words]
    own = [parts for parts in own if parts[2].upper() in words - {""}] or own
    return [epoch._replace(network=parts[0], station=parts[1], location=parts[2], code=parts[3]) for parts in own]


def _before_rotation(epochs: list[Epoch], code: str) -> list[Epoch]:
    """The epochs of the two horizontals that a channel must have been rotated from, without their directions."""
    for pair in {"R": ("NE", "12"), "T": ("NE", "12"), "N": ("12",), "E": ("12",)}.get(code[-1:], ()):
        codes = {code[:-1] + letter for letter in pair}
        own = [epoch for epoch in epochs if epoch.code.upper() in codes and epoch.response]
        if {epoch.code.upper() for epoch in own} == codes:
            return [epoch._replace(dip=math.nan, azimuth=math.nan) for epoch in own]
    return []


class Epochs:
    """Finds the epochs of a record's channel. SAC headers and pole-zero files often lack the network or location."""

    def __init__(self, epochs: Iterable[Epoch], channels: set[str]) -> None:
        self.by_station: dict[str, list[Epoch]] = defaultdict(list)
        for epoch in sorted(epochs, key=lambda epoch: epoch.source):
            self.by_station[epoch.station.upper()].append(epoch)
        self.channels = channels
        self._found: dict[str, list[Epoch]] = {}

    def namesakes(self, channel: str) -> list[Epoch]:
        """Those of its station's and its own code, in any network and at any location."""
        _, station, *_, code = channel.upper().split(".")
        return [epoch for epoch in self.by_station[station] if epoch.code.upper() == code]

    def of(self, channel: str) -> list[Epoch]:
        """Those of a channel and then those of its station, each in the order of trust."""
        if channel not in self._found:
            network, station, *rest, code = channel.upper().split(".")
            location, listed = _location(".".join(rest)), self.by_station[station]
            networks = {epoch.network.upper() for epoch in listed} - {""}
            network = networks.pop() if not network and len(networks) == 1 else network
            listed = [epoch for epoch in listed if epoch.network.upper() in ("", network)]
            named = [epoch for epoch in listed if code and epoch.code.upper().endswith(code)]
            own = [epoch for epoch in named if epoch.location is None or epoch.location.upper() == location]
            only = {epoch.channel for epoch in named}
            if not own and not location and len(only) == 1 and not only & self.channels:
                own = named
            if len({epoch.code.upper() for epoch in own}) > 1:  # A code of one letter may fit several channels.
                own = []
            if not any(epoch.response for epoch in own):
                own += _before_rotation([epoch for epoch in listed if epoch.location in (None, location)], code)
            self._found[channel] = own + [epoch for epoch in listed if not epoch.code]
        return self._found[channel]

    def during(self, channel: str, first: float, last: float) -> list[Epoch]:
        return [epoch for epoch in self.of(channel) if epoch.start <= last and first < epoch.end]
