"""Where each channel stands and what it records."""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jtomo.core.errors import InputError, counted
from jtomo.core.notices import Doubt
from jtomo.measure._reasons import Fault, Reason
from jtomo.measure._settings import Reading
from jtomo.measure.archive import _responses
from jtomo.measure.archive._directions import Direction, Directions
from jtomo.measure.archive._epochs import Epochs
from jtomo.measure.archive._pieces import Piece
from jtomo.measure.archive._places import Places
from jtomo.measure.archive._responses import Transfer
from jtomo.measure.archive._trust import Source
from jtomo.measure.archive._units import Units
from jtomo.measure.archive.index import Archive


class Sensor(NamedTuple):
    channel: str
    station: str
    latitude: float
    longitude: float
    instrument: str
    scale: float = 1.0
    """Negative for a channel that is reversed, and 1e9 for one in nanometres."""
    order: int = 0
    """How often displacement is differentiated before it enters the transfer function."""
    transfer: Transfer | None = None
    water_depth: float | None = None
    """km, of a pressure gauge."""
    fault: Fault | None = None
    azimuth: float | None = None
    """Of a horizontal channel; NaN if it is not known."""
    elevation: float = math.nan
    """km."""
    calibrated: bool = True
    """Whether its unit is known."""
    doubts: tuple[Doubt, ...] = ()

    @property
    def site(self) -> str:
        """The station, without the mark of a pressure gauge."""
        return self.station if self.water_depth is None else self.station.removesuffix("-P")

    def response(self, frequencies: NDArray) -> NDArray:
        """What is recorded for a unit displacement: upward, or along a horizontal channel."""
        response = self.scale * (2j * np.pi * frequencies) ** self.order
        if self.transfer is not None:
            response = response * self.transfer(frequencies)
        if self.water_depth is not None:
            response = response * _responses.sea_floor_pressure(frequencies, self.water_depth)
        return response


class Sensors:
    """Describes the pieces of an archive. `band` and `amplitudes` are as in `Units`."""

    def __init__(
        self,
        archive: Archive,
        band: tuple[float, float],
        settings: Reading,
        horizontals: bool = False,
        amplitudes: bool = False,
    ) -> None:
        self.archive, self.settings, self.horizontals = archive, settings, horizontals
        channels = {piece.channel for piece in archive.pieces}
        self.epochs = Epochs(archive.epochs, channels)
        self.places = Places(archive.pieces, archive.epochs, settings.stel_unit)
        self.directions = Directions(archive.pieces, self.epochs, settings.vertical, horizontals)
        self.gauges = {channel for channel in channels if self._is_gauge(channel)}
        self.doubts: list[Doubt] = []
        """Of the channels that are not wanted, where a decision made them so."""
        self.pieces = [piece for piece in archive.pieces if self._is_wanted(piece)]
        """Those of pressure, or of motion in a direction that is wanted."""
        motions = [piece for piece in self.pieces if piece.channel not in self.gauges]
        self.units = Units(motions, self.epochs, band, settings.remove_response, amplitudes)
        self.networks_of: dict[str, set[str]] = defaultdict(set)
        for network, station, *_ in (channel.split(".") for channel in channels):
            self.networks_of[station] |= {network} - {""}

    def _is_gauge(self, channel: str) -> bool:
        responses = (epoch.response for epoch in self.epochs.of(channel) if epoch.response)
        return channel.split(".")[-1][1:2] == "D" or any(map(_responses.is_pressure, responses))

    def _direction(self, piece: Piece, first: float, last: float, doubts: list[Doubt]) -> Direction | None:
        found = Direction() if piece.channel in self.gauges else self.directions.of(piece, first, last, doubts)
        return found if found and (found.azimuth is None or self.horizontals) else None

    def _is_wanted(self, piece: Piece) -> bool:
        doubts = list[Doubt]()
        if self._direction(piece, *_dates(piece, piece.start, piece.end), doubts) is None:
            self.doubts += doubts
            return False
        return True

    def place(self, piece: Piece, first: float, last: float) -> tuple[float, float]:
        """Its latitude and longitude between two times, or NaN."""
        return self.places.of(piece, self.epochs.during(piece.channel, *_dates(piece, first, last)), [])[0][:2]

    def describe(self, piece: Piece, first: float, last: float) -> Sensor | None:
        """The sensor between two times; None if it records neither pressure nor motion in a wanted direction."""
        first, last = _dates(piece, first, last)
        doubts, epochs = list[Doubt](), self.epochs.during(piece.channel, first, last)
        if (direction := self._direction(piece, first, last, doubts)) is None:
            return None
        (network, station, *_), pressure = piece.channel.split("."), piece.channel in self.gauges
        place, fault = self.places.of(piece, epochs, doubts)
        if pressure and not fault and not place.elevation < 0:
            fault = Fault(Reason.NO_RESPONSE, "a pressure gauge needs an elevation below the sea")
        unit = self.units.of(piece, epochs, pressure, doubts)
        ends = [epoch.end for epoch in epochs if epoch.response]
        if unit.transfer and ends and max(ends) < last - 1 < math.inf:
            text = "the epoch of the response ends while the waves pass and none follows, so it was used throughout"
            doubts.append(Doubt(piece.channel, text))
        instruments = [*(epoch.instrument for epoch in epochs), piece.sac.instrument if piece.sac else ""]
        return Sensor(
            channel=piece.channel,
            station=(f"{network}.{station}" if len(self.networks_of[station]) > 1 else station) + "-P" * pressure,
            latitude=place.latitude,
            longitude=place.longitude,
            instrument=" ".join(next(filter(None, instruments), "").split())
            or ("pressure gauge" if pressure else "seismometer"),
            scale=direction.sign * unit.scale,
            order=unit.order,
            transfer=unit.transfer,
            water_depth=-place.elevation if pressure else None,
            fault=fault or direction.fault or unit.fault,
            azimuth=direction.azimuth,
            elevation=place.elevation,
            calibrated=unit.known,
            doubts=tuple(doubts),
        )

    def refuse_unused_responses(self, used: Collection[tuple[Sensor, list[Piece]]]) -> None:
        """A file of responses that cannot be read, or that misses the raw records that it is for, is an error."""
        lost = self.archive.lost_responses
        if lost and any(self.units.needs_response(pieces[0]) for _, pieces in used):
            more = f" (and so for {counted(len(lost) - 1, 'other file')})" * (len(lost) > 1)
            raise InputError(f"{lost[0][0]}: its responses cannot be used{more}: {lost[0][1]}: mend it or remove it")
        lacking = {sensor.channel for sensor, _ in used if sensor.fault and sensor.fault.reason is Reason.NO_RESPONSE}
        served = {sensor.channel for sensor, _ in used} - lacking | {s.channel for s, _ in used if s.transfer}
        files = {epoch.file for channel in served for epoch in self.epochs.of(channel) if epoch.response}
        for sensor, _ in used:
            if sensor.fault and sensor.channel not in served:
                for epoch in self.epochs.namesakes(sensor.channel):
                    if epoch.response and epoch.file not in files and epoch.source is not Source.ARGUMENT:
                        raise InputError(
                            f"{epoch.file}: is unused, while {sensor.channel} is left without a response: "
                            f"{sensor.fault.detail}: mend the file or the records, or remove one of them"
                        )


def _dates(piece: Piece, first: float, last: float) -> tuple[float, float]:
    """Any epoch may be that of a record with no date."""
    return (first, last) if piece.is_dated else (-math.inf, math.inf)
