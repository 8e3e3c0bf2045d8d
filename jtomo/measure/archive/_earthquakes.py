"""Earthquakes, and which of them disturb each other."""

import math
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jtomo.earth.geodesy import geodesic

SAME_TIME, _SAME_PLACE = 60.0, 100.0
"""s and km. Catalogues differ by less, and so do most hypocentres and their centroids."""
DEEPEST = 800.0
"""km. A greater depth is in metres."""
_DISTURBING = 0.3
"""Relative amplitude: half a unit of magnitude."""
_BODY_WAVES, _CODA = 0.1, 1500.0
"""The amplitude of body waves over that of the Rayleigh wave; and the seconds in which its coda falls tenfold."""
_LONGEST_DISTURBANCE = 6 * 3600.0


class Earthquake(NamedTuple):
    """NaN stands for what is unknown."""

    time: float
    """s since 1970."""
    latitude: float
    longitude: float
    depth: float = math.nan
    magnitude: float = math.nan
    name: str = ""
    maybe_metres: bool = False
    """Whether its depth is an `evdp` that was taken for km, and that nothing else confirms."""

    @property
    def origin(self) -> datetime:
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(self.time, 3))

    @property
    def origin_text(self) -> str:
        return self.origin.isoformat(timespec="milliseconds").replace("+00:00", "Z")

    @property
    def depth_hint(self) -> str:
        """For the end of a message about what a great depth may have caused."""
        return ", but evdp may be in metres: if so, set evdp_unit to m (--evdp-unit m)" * self.maybe_metres

    def is_near(self, other: "Earthquake", km: float = _SAME_PLACE) -> bool:
        return self[1:3] == other[1:3] or bool(geodesic(*self[1:3], *other[1:3]).distance < km)


class Rivals(NamedTuple):
    """Other earthquakes whose waves may reach the array with those of one."""

    names: list[str]
    delay: NDArray
    """Of their origins, s."""
    distance: NDArray
    amplitude: NDArray
    """Of their Rayleigh waves, over its own."""

    def disturbing(self, start: float, end: float) -> str | None:
        """The strongest of those that matter between these times after the origin."""
        first, rayleigh, last = (self.delay + self.distance / velocity for velocity in (12.0, 4.3, 3.0))
        level = np.select([end < first, end < rayleigh], [0, _BODY_WAVES], 10 ** (-(start - last).clip(0) / _CODA))
        level = level * self.amplitude
        return self.names[level.argmax()] if (level > _DISTURBING).any() else None


class Seismicity:
    """All the known earthquakes. One of unknown size is taken to be of the median size. Only credible ones disturb."""

    def __init__(self, earthquakes: list[Earthquake], credible: NDArray) -> None:
        self.credible = credible
        self.names = [earthquake.name for earthquake in earthquakes]
        self.time, self.latitude, self.longitude, _, size = np.reshape([one[:5] for one in earthquakes], (-1, 5)).T
        known = np.isfinite(size)
        self.magnitude = np.where(known, size, np.median(size[known]) if known.any() else 0)

    def rivals(self, number: int, latitude: float, longitude: float) -> Rivals:
        """Those of one earthquake, at an array. Amplitudes follow the formula of surface-wave magnitude."""
        delay = self.time - self.time[number]
        (others,) = np.nonzero(
            self.credible & (np.abs(delay) < _LONGEST_DISTURBANCE) & (np.arange(len(delay)) != number)
        )
        chosen = np.r_[number, others]
        distance = geodesic(self.latitude[chosen], self.longitude[chosen], latitude, longitude).distance
        amplitude = 10 ** self.magnitude[chosen].clip(-5, 12) / np.maximum(distance, 100) ** 1.66
        return Rivals(
            [self.names[other] for other in others], delay[others], distance[1:], amplitude[1:] / amplitude[0]
        )
