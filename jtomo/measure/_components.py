"""The channels of one seismometer taken together, as displacement on one axis of time."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from jtomo.measure._reasons import Fault, Reason
from jtomo.measure.archive._directions import NAMED, ROTATED, is_square
from jtomo.measure.archive._gathers import Gather
from jtomo.measure.archive._pieces import Piece, Segment
from jtomo.measure.archive._records import clipped_samples, load
from jtomo.measure.archive._sensors import Sensor
from jtomo.measure.surface_waves._bands import tapered

_ORDER = "NX1REY2T"


class Seismometer(NamedTuple):
    """The second horizontal points 90 degrees clockwise from the first: if it does not, its sign is changed."""

    vertical: tuple[Sensor, list[Piece]] | None
    horizontals: list[tuple[Sensor, list[Piece]]]
    """Two, or fewer if some are missing."""
    azimuth: float
    """Of the first horizontal, as its metadata or its name give it. NaN if neither does."""

    @property
    def sensor(self) -> Sensor:
        return (self.horizontals[0] if self.horizontals else self.vertical)[0]  # type: ignore[index]


def seismometers(gather: Gather) -> Iterator[list[Seismometer]]:
    """Those of each station, the most complete first."""
    stations: dict[str, dict[str, list]] = defaultdict(lambda: defaultdict(list))
    for sensor, pieces in gather.channels:
        if sensor.water_depth is None:
            stations[sensor.station][sensor.channel[:-1]].append((sensor, pieces))
    for groups in stations.values():
        yield [_together(channels) for channels in sorted(groups.values(), key=lambda own: -min(len(own), 3))]


def _together(channels: list[tuple[Sensor, list[Piece]]]) -> Seismometer:
    vertical = next((channel for channel in channels if channel[0].azimuth is None), None)
    level = [channel for channel in channels if channel[0].azimuth is not None]
    by_letter = {sensor.channel[-1].upper(): (sensor, pieces) for sensor, pieces in level}
    pairs = (pair for pair in zip(_ORDER[:4], _ORDER[4:], strict=True) if set(pair) <= set(by_letter))
    letters = next(pairs, sorted(by_letter)[:2])
    pair = [by_letter[letter] for letter in letters]
    stated = [sensor.azimuth or 0.0 for sensor, _ in pair]
    if len(pair) == 2 and is_square(*stated):
        if math.remainder(stated[1] - stated[0], 360) < 0:
            pair[1] = pair[1][0]._replace(scale=-pair[1][0].scale), pair[1][1]
        return Seismometer(vertical, pair, stated[0] % 360)
    # Azimuths that make no right angle are unset, or are the zeros that writers leave.
    return Seismometer(vertical, pair, stated[0] if pair and letters[0] in NAMED | ROTATED else math.nan)


def recorded(gather: Gather, sensor: Sensor, pieces: list[Piece], first: float, last: float) -> Segment | Fault:
    """The unbroken stretch that holds two times, s after the origin."""
    if sensor.fault is not None:
        return sensor.fault
    try:
        segments = load(pieces, gather.earthquake.time, gather.first, gather.last, pieces[0].delta / 2)
    except (OSError, ValueError) as error:
        return Fault(Reason.UNREADABLE, str(error))
    whole = next((segment for segment in segments if segment.start <= first and segment.end >= last), None)
    if whole is None:
        spanned = bool(segments) and segments[0].start <= first and segments[-1].end >= last
        return Fault(
            Reason.GAP if spanned else Reason.TOO_SHORT, f"{sensor.channel} lacks some of {first:.0f}-{last:.0f} s"
        )
    if not np.ptp(whole.samples):
        return Fault(Reason.DEAD, f"{sensor.channel} is constant")
    if count := clipped_samples([whole], first, last):
        return Fault(Reason.CLIPPED, f"{count} samples of {sensor.channel} lie at one extreme")
    return whole


def spectrum(segment: Segment, sensor: Sensor, step: float, bins: NDArray, zero: float) -> NDArray:
    """Of displacement, at consecutive multiples of a `step` in Hz, with time from `zero`. Any sampling rate will do."""
    frequencies, turn = step * bins, 2j * np.pi * step * segment.delta
    values = signal.czt(tapered(segment), len(bins), np.exp(-turn), np.exp(turn * bins[0])) * segment.delta
    values *= np.exp(-2j * np.pi * frequencies * (segment.start - zero)) / sensor.response(frequencies)
    return np.where(frequencies < 0.5 / segment.delta, values, 0)
