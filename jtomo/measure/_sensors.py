"""Where each channel stands and what it records, from SAC headers and inventories."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from obspy.core.inventory import Channel

from jtomo.measure import _responses
from jtomo.measure._archive import Archive, why
from jtomo.measure._pieces import Piece
from jtomo.measure._reasons import Fault, Reason
from jtomo.measure._responses import Transfer

_TILT = 10.0
"""Degrees from the vertical, or from the horizontal."""
_MOTION = "HLNGP"
"""The second letters of the channels of ground motion."""


class Sensor(NamedTuple):
    channel: str
    station: str
    latitude: float
    longitude: float
    instrument: str
    sign: float = 1.0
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

    @property
    def site(self) -> str:
        """The station, without the mark of a pressure gauge."""
        return self.station if self.water_depth is None else self.station.removesuffix("-P")

    def response(self, frequencies: NDArray) -> NDArray:
        """What is recorded for a unit displacement: upward, or along a horizontal channel."""
        response = self.sign * (2j * np.pi * frequencies) ** self.order
        if self.transfer is not None:
            response = response * self.transfer(frequencies)
        if self.water_depth is not None:
            response = response * _responses.sea_floor_pressure(frequencies, self.water_depth)
        return response


class Sensors:
    """Describes the pieces of an archive. Each response is evaluated once, between the frequencies of `band`."""

    def __init__(
        self, archive: Archive, band: tuple[float, float], remove_response: bool | None, horizontals: bool = False
    ) -> None:
        self.band, self.horizontals = band, horizontals
        self.epochs: dict[str, list[Channel]] = defaultdict(list)
        self.stations: dict[str, list] = defaultdict(list)
        self.listed_as: dict[str, set[str]] = defaultdict(set)
        for network in archive.networks:
            for station in network:
                self.listed_as[station.code].add(f"{network.code}.{station.code}")
                self.stations[f"{network.code}.{station.code}"].append(station)
                for channel in station:
                    name = f"{network.code}.{station.code}.{channel.location_code.strip('- ')}.{channel.code}"
                    self.epochs[name].append(channel)
        for epochs in self.epochs.values():  # One channel may be listed with and without its response.
            epochs.sort(key=lambda epoch: not (epoch.response and epoch.response.response_stages))
        self.remove_response = remove_response
        self.has_responses = any(epoch.response for epochs in self.epochs.values() for epoch in epochs)
        self.networks_of: dict[str, set[str]] = defaultdict(set)
        for name in {piece.channel for piece in archive.pieces}:
            network_code, station_code = name.split(".")[:2]
            self.networks_of[station_code] |= {network_code} - {""}
        self.overruled: set[str] = set()
        """The channels whose response is not removed because of their SAC headers."""
        self.transfers: dict[int, tuple[Transfer, int] | str] = {}

    def describe(self, piece: Piece, time: float) -> Sensor | None:
        """The sensor at one time; None if it records neither pressure nor motion in a direction that is wanted."""
        network, station, *location, code = piece.channel.split(".")
        listing = [name for name in self.listed_as[station] if not network]
        site = listing[0] if len(listing) == 1 else f"{network}.{station}"  # SAC files often lack their network.
        sac, epoch = (
            piece.sac,
            _active(self.epochs.get(".".join([site, *location, code]).replace(".--.", ".."), []), time),
        )
        response = epoch.response if epoch is not None else None
        pressure = code[1:2] == "D" or (response is not None and _responses.is_pressure(response))
        dips = [epoch.dip if epoch is not None else None, sac.dip if sac else None]
        dip = next((float(dip) for dip in dips if dip is not None and math.isfinite(dip)), math.nan)
        azimuth = None
        if not pressure and not _is_vertical(code, dip):
            if (
                not self.horizontals
                or (len(code) == 3 and code[1] not in _MOTION + "X")
                or _TILT < abs(dip) < 90 - _TILT
            ):
                return None
            stated = [epoch.azimuth if epoch is not None else None, sac.azimuth if sac else None]
            azimuth = next((float(one) for one in stated if one is not None and math.isfinite(one)), math.nan)

        places = [sac[:3]] if sac else []
        for node in (epoch, _active(self.stations.get(site, []), time)):
            if node is not None:
                places.append((float(node.latitude), float(node.longitude), float(node.elevation) / 1e3))
        located = (place[:2] for place in places if abs(place[0]) <= 90 and abs(place[1]) <= 360)
        latitude, longitude = next(located, (math.nan, math.nan))
        elevation = next((place[2] for place in places if math.isfinite(place[2])), math.nan)
        described = epoch and epoch.sensor and (epoch.sensor.model or epoch.sensor.description or epoch.sensor.type)
        name = f"{network}.{station}" if len(self.networks_of[station]) > 1 else station
        sensor = Sensor(
            channel=piece.channel,
            station=name + "-P" * pressure,
            latitude=latitude,
            longitude=longitude,
            instrument=" ".join((described or (sac and sac.instrument) or "").split())
            or ("pressure gauge" if pressure else "seismometer"),
            sign=-1.0 if dip > 90 - _TILT and azimuth is None else 1.0,
            azimuth=azimuth,
            elevation=elevation,
            water_depth=-elevation if pressure else None,
        )
        if math.isnan(latitude):
            lack = "stla or stlo is unset or out of range in its SAC header, and " if sac else ""
            return sensor._replace(fault=Fault(Reason.NO_COORDINATES, f"{lack}no StationXML lists it at this time"))
        if pressure and not elevation < 0:
            return sensor._replace(fault=Fault(Reason.NO_RESPONSE, "a pressure gauge needs an elevation below the sea"))
        order = sac.order if sac and piece.corrected is None else piece.corrected
        if not self.remove_response and order is not None:
            if response and piece.corrected is None and self.remove_response is None:
                self.overruled.add(piece.channel)
            return sensor._replace(order=0 if pressure else order)
        if self.remove_response is False or (sac and self.remove_response is None and not self.has_responses):
            return sensor
        transfer = self._transfer(epoch) if response else "no StationXML gives its response at this time"
        if isinstance(transfer, str):
            return sensor._replace(fault=Fault(Reason.NO_RESPONSE, transfer))
        return sensor._replace(transfer=transfer[0], order=transfer[1])

    def _transfer(self, epoch: Channel) -> tuple[Transfer, int] | str:
        if id(epoch) not in self.transfers:
            try:
                self.transfers[id(epoch)] = _responses.evaluate(epoch.response, *self.band)
            except Exception as error:  # evalresp's failures come as many kinds.
                self.transfers[id(epoch)] = f"its response cannot be used: {why(error)}"
        return self.transfers[id(epoch)]


def _active(epochs: list, time: float) -> Channel | None:
    for epoch in epochs:
        start, end = epoch.start_date, epoch.end_date
        if (start is None or start.timestamp <= time) and (end is None or time < end.timestamp):
            return epoch
    return None


def _is_vertical(code: str, dip: float) -> bool:
    """By its name, or else its dip. Writers of SAC often leave a horizontal's inclination at zero."""
    if len(code) == 3 and code[1] not in _MOTION:  # Mass positions, temperatures, clocks and the like.
        return code[1] == "X" and code[2] == "Z"
    if code[-1:].upper() in ("Z", "N", "E", "R", "T"):
        return code[-1:].upper() == "Z"
    return abs(dip) > 90 - _TILT or (not code and math.isnan(dip))
