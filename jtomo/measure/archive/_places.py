"""Where each channel stands, from station files and SAC headers."""

import math
from typing import NamedTuple

import numpy as np

from jtomo.core.notices import Doubt
from jtomo.earth.geodesy import geodesic
from jtomo.measure._reasons import Fault, Reason
from jtomo.measure.archive._epochs import Epoch
from jtomo.measure.archive._pieces import Piece
from jtomo.measure.archive._trust import Source

_SAME_PLACE, _SAME_ELEVATION = 0.2, 0.1
"""km. A wave crosses the first in 0.06 s, and a borehole is seldom deeper than the second."""
_ONE_SITE = 2.0
"""km between a station and its channel. The FDSN allows 1 km."""
_ONE_ARRAY = 300.0
"""km from 0 N 0 E within which another station shows that an array does stand there, as a synthetic one may."""
_HIGHEST = 11.0
"""km above or below the sea."""


class Place(NamedTuple):
    """NaN stands for what is unknown."""

    latitude: float
    longitude: float
    elevation: float
    """km."""
    source: Source = Source.HEADER
    file: str = ""

    def is_at(self, other: "Place") -> bool:
        return self[:2] == other[:2] or bool(geodesic(*self[:2], *other[:2]).distance < _SAME_PLACE)


class Places:
    def __init__(self, pieces: list[Piece], epochs: list[Epoch], stel_unit: str | None) -> None:
        headers = {(piece.channel.split(".")[1], *piece.sac[:3]) for piece in pieces if piece.sac}
        heights = np.array([stel for *_, stel in headers if stel and math.isfinite(stel)])
        # An array that lay within 11 m of sea level would hardly have its heights known to better than 0.1 m.
        fine = np.abs(10 * heights - np.rint(10 * heights)) > 1e-3
        self.guessed_km = stel_unit is None and len(heights) > 2 and np.abs(heights).max() < _HIGHEST and fine.any()
        self.per_km = 1.0 if stel_unit == "km" or self.guessed_km else 1e3
        stations = {piece.channel.split(".")[1] for piece in pieces}
        stated = {header[:3] for header in headers} | {(one.station, one.latitude, one.longitude) for one in epochs}
        stated = {one for one in stated if one[0] in stations and abs(one[1]) <= 90 and abs(one[2]) <= 360}
        at_zero = {name for name, *place in stated if not any(place)}
        others = [place for _, *place in stated if any(place)]
        self.alone = len(stations) == 1
        self.zero_is_real = len(at_zero) == 1 and (
            self.alone or (bool(others) and geodesic(0, 0, *np.transpose(others)).distance.min() < _ONE_ARRAY)
        )

    def of(self, piece: Piece, epochs: list[Epoch], doubts: list[Doubt]) -> tuple[Place, Fault | None]:
        """The most trusted place. Where the header agrees with it, the header's digits are kept."""
        own = [epoch for epoch in epochs if epoch.code and (epoch.latitude or epoch.longitude)]
        listed = own + [epoch for epoch in epochs if epoch not in own] * all(math.isnan(one.latitude) for one in own)
        stated = [Place(one.latitude, one.longitude, one.elevation, one.source, one.file) for one in listed]
        if piece.sac:
            stated.append(Place(*piece.sac[:2], piece.sac.stel / self.per_km, Source.HEADER, "its SAC header"))
        valid = [place for place in stated if abs(place.latitude) <= 90 and abs(place.longitude) <= 360]
        located = [place for place in valid if any(place[:2])] or valid * self.zero_is_real
        if not located:
            lack = "stla or stlo is unset or out of range in its SAC header, and " if piece.sac else ""
            lack = "its latitude and longitude are both 0, which is taken as unset, and " if valid else lack
            nowhere = Place(math.nan, math.nan, math.nan)
            return nowhere, Fault(Reason.NO_COORDINATES, f"{lack}no StationXML lists it at this time")
        if len(located) < len(valid):
            text = "a latitude and longitude of 0 were taken as unset, and those of another source are used"
            doubts.append(Doubt(piece.channel, text))
        elif self.alone and not any(located[0][:2]):
            doubts.append(Doubt(piece.channel, "its latitude and longitude are both 0: check that they are not unset"))
        best = located[0]
        for other in (place for place in located if not place.is_at(best)):
            both = ", and ".join(f"{one.latitude:g}, {one.longitude:g} in {one.file}" for one in (best, other))
            if other.source == best.source:
                return best, Fault(Reason.CONFLICT, f"it has two places at this time, {both}: remove the wrong one")
            text = "the coordinates disagree, and those of the more trusted station file are used"
            doubts.append(Doubt(piece.channel, text, both))
        for site in [(one.latitude, one.longitude) for one in epochs if not one.code and one.file == best.file]:
            if any(site) and site != best[:2] and geodesic(*site, *best[:2]).distance > _ONE_SITE:
                both = f"{best.latitude:g}, {best.longitude:g}, and {site[0]:g}, {site[1]:g} in {best.file}"
                text = "the coordinates of the channel and of its station disagree, and the channel's are used"
                doubts.append(Doubt(piece.channel, text, both))
        if located[-1].source is Source.HEADER and located[-1].is_at(best):
            best = located[-1]
        # Where a place was left at zero, so was its elevation.
        heights = [one for one in stated if math.isfinite(one.elevation) and (one in located or any(one[:3]))]
        return best._replace(elevation=self._elevation(piece.channel, heights, doubts)), None

    def _elevation(self, channel: str, stated: list[Place], doubts: list[Doubt]) -> float:
        if not stated:
            return math.nan
        best, last = stated[0], stated[-1]
        if abs(best.elevation - last.elevation) > _SAME_ELEVATION:
            both = ", and ".join(f"{1e3 * one.elevation:g} m in {one.file}" for one in (best, last))
            text = "the elevations disagree, and that of the more trusted station file is used"
            doubts.append(Doubt(channel, text, both))
            return best.elevation
        if last.source is Source.HEADER and self.guessed_km:
            text = "every stel is under 11, so it was taken to be in km: if it is in metres, set stel_unit to m"
            doubts.append(Doubt(channel, text))
        return last.elevation if last.source is Source.HEADER else best.elevation
