"""An archive's records, gathered by earthquake."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from jtomo.earth._geodesy import centroid, geodesic
from jtomo.measure._archive import Archive
from jtomo.measure._earthquakes import Earthquake, Rivals, Seismicity, identify
from jtomo.measure._pieces import Piece, within
from jtomo.measure._sensors import Sensor, Sensors

_FARTHEST = 20_040.0
"""km."""
_CREDIBLE = 3


class Span(NamedTuple):
    """The part of a record that a measurement wants."""

    slowest: float
    fastest: float
    """km/s. A piece belongs to an earthquake if it holds a time at which a wave this fast can arrive."""
    margin: float
    """s before the origin, and after the slowest wave."""


class Gather(NamedTuple):
    """All that is needed to measure one earthquake, with no samples yet read from a file."""

    earthquake: Earthquake
    rivals: Rivals
    channels: list[tuple[Sensor, list[Piece]]]
    first: float
    last: float
    """The times to read, s after the origin."""


class Gathers:
    """A piece whose SAC header names an earthquake serves that alone. Any other serves each one that it records."""

    def __init__(self, archive: Archive, sensors: Sensors, span: Span) -> None:
        self.sensors, self.span = sensors, span
        pieces = [piece for piece in archive.pieces if sensors.describe(piece, (piece.start + piece.end) / 2)]
        claimed = [piece for piece in pieces if math.isfinite(_claim(piece).time)]
        self.earthquakes, numbers = identify([*map(_claim, claimed), *archive.catalogued])
        # An earthquake that only a header or two know of is more likely a slip in them.
        support = np.bincount(np.array(numbers, int), [1] * len(claimed) + [_CREDIBLE] * len(archive.catalogued))
        self.seismicity = Seismicity(self.earthquakes, support >= _CREDIBLE)
        self.pieces: dict[int, list[Piece]] = defaultdict(list)
        for number, piece in zip(numbers, claimed, strict=False):
            self.pieces[number].append(piece)
        for piece in pieces:
            for number in () if math.isfinite(_claim(piece).time) else self._recorded_by(piece):
                self.pieces[number].append(piece)
        self.channels = {number: found for number in sorted(self.pieces) if (found := list(self._channels(number)))}
        used = {piece.where for found in self.channels.values() for _, own, _ in found for piece in own}
        self.orphans = [piece for piece in pieces if piece.where not in used]
        """Pieces of the files or channels that record no known earthquake."""

    @property
    def events(self) -> list[str]:
        return [self.earthquakes[number].name for number in self.channels]

    @property
    def stations(self) -> set[str]:
        return {sensor.station for found in self.channels.values() for sensor, _, _ in found}

    def why_orphaned(self, piece: Piece) -> str:
        listing = "no known earthquake's waves fall within it" if self.earthquakes else "there is no QuakeML catalogue"
        if piece.sac is None:
            return listing
        lack = (
            "the reference date or the origin time o is unset"
            if piece.sac.earthquake
            else "evla or evlo is unset or out of range"
        )
        return f"{lack} in its SAC header, and {listing}"

    def _recorded_by(self, piece: Piece) -> list[int]:
        origin, claim = self.seismicity.time, _claim(piece)
        during = (piece.end > origin - self.span.margin) & (piece.start < origin + _FARTHEST / self.span.slowest)
        numbers = np.flatnonzero(during).tolist()
        return [number for number in numbers if math.isnan(claim.latitude) or claim.is_near(self.earthquakes[number])]

    def _channels(self, number: int) -> Iterator[tuple[Sensor, list[Piece], float]]:
        """The channels that were recording when the wave passed, each with its distance."""
        earthquake, by_channel = self.earthquakes[number], defaultdict(list)
        for piece in self.pieces[number]:
            by_channel[piece.channel].append(piece)
        for _, pieces in sorted(by_channel.items()):
            sensor = self.sensors.describe(pieces[0], max(earthquake.time, min(piece.start for piece in pieces)) + 1)
            if sensor is not None:
                distance = float(geodesic(*earthquake[1:3], sensor.latitude, sensor.longitude).distance)
                first, last = (earthquake.time + distance / speed for speed in (self.span.fastest, self.span.slowest))
                if any(math.isfinite(_claim(one).time) or not (one.end < first or one.start > last) for one in pieces):
                    yield sensor, pieces, distance

    def load(self, names: Collection[str]) -> Iterator[Gather]:
        """The gathers of these events, in order of time."""
        for number, channels in self.channels.items():
            if (earthquake := self.earthquakes[number]).name not in names:
                continue
            places = [(s.latitude, s.longitude, distance) for s, _, distance in channels if math.isfinite(distance)]
            latitude, longitude, distance = np.transpose(places or [(0, 0, 0)])
            first, last = -self.span.margin, distance.max() / self.span.slowest + self.span.margin
            times = earthquake.time + first, earthquake.time + last
            yield Gather(
                earthquake,
                self.seismicity.rivals(number, *np.ravel(centroid(latitude, longitude))),
                [(sensor, [within(piece, *times) for piece in pieces]) for sensor, pieces, _ in channels],
                first,
                last,
            )


def _claim(piece: Piece) -> Earthquake:
    return (piece.sac and piece.sac.earthquake) or Earthquake(math.nan, math.nan, math.nan)
