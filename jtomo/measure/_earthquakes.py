"""Earthquakes: from catalogues and headers to one named list, and which of them disturb each other."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from obspy import Catalog

from jtomo._errors import counted, listed, warn
from jtomo.earth._geodesy import geodesic

_SAME_TIME, _SAME_PLACE = 60.0, 100.0
"""s and km. Catalogues differ by less, and so do most hypocentres and their centroids."""
_DEEPEST = 800.0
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

    @property
    def origin(self) -> datetime:
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(self.time, 3))

    @property
    def origin_text(self) -> str:
        return self.origin.isoformat(timespec="milliseconds").replace("+00:00", "Z")

    def is_near(self, other: "Earthquake") -> bool:
        return self[1:3] == other[1:3] or bool(geodesic(*self[1:3], *other[1:3]).distance < _SAME_PLACE)


def depth_in_km(depth: float) -> float:
    return depth / 1e3 if abs(depth) > _DEEPEST else depth


def from_catalog(catalog: Catalog) -> Iterator[Earthquake]:
    unlocated = []
    for event in catalog:
        origin = event.preferred_origin() or next(iter(event.origins), None)
        if origin is None or None in (origin.time, origin.latitude, origin.longitude):
            unlocated.append(event.resource_id)
            continue
        size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        yield Earthquake(
            origin.time.timestamp,
            float(origin.latitude),
            float(origin.longitude),
            math.nan if origin.depth is None else origin.depth / 1e3,
            math.nan if size is None or size.mag is None else float(size.mag),
        )
    if unlocated:
        warn(f"left out {counted(len(unlocated), 'event')} with no origin time or epicentre ({listed(unlocated)})")


def identify(reports: Iterable[Earthquake]) -> tuple[list[Earthquake], list[int]]:
    """The distinct earthquakes in order of time, and which of them each report is of.

    Each takes the values of its commonest report, and is named for its minute: 200701130423.
    """
    keys = [tuple(None if math.isnan(value) else value for value in report[:5]) for report in reports]
    counts, group_of = Counter(keys), {}
    groups: list[list[tuple[int, Earthquake]]] = []
    for key in sorted(counts, key=lambda key: (*key[:3], str(key))):
        report = Earthquake(*np.array(key, float).tolist())
        recent = range(bisect_left(groups, report.time - _SAME_TIME, key=lambda group: group[0][1].time), len(groups))
        group_of[key] = next((number for number in recent if report.is_near(groups[number][0][1])), len(groups))
        if group_of[key] == len(groups):
            groups.append([])
        groups[group_of[key]].append((counts[key], report))
    return _named([_consensus(group) for group in groups]), [group_of[key] for key in keys]


def _consensus(group: list[tuple[int, Earthquake]]) -> Earthquake:
    reports = [report for _, report in sorted(group, key=lambda entry: -entry[0])]
    return reports[0]._replace(
        depth=next((report.depth for report in reports if math.isfinite(report.depth)), math.nan),
        magnitude=next((report.magnitude for report in reports if math.isfinite(report.magnitude)), math.nan),
    )


def _named(earthquakes: list[Earthquake]) -> list[Earthquake]:
    seen: Counter[str] = Counter()
    named = []
    for earthquake in earthquakes:
        minute = f"{earthquake.origin:%Y%m%d%H%M}"
        seen[minute] += 1
        named.append(earthquake._replace(name=minute + (f"-{seen[minute]}" if seen[minute] > 1 else "")))
    return named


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
