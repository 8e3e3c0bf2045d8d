"""Narrow zero-phase bands of one event's records, on one coarse axis of time.

A band is held as its complex envelope: the analytic signal times exp(-2 pi i t / period). That varies slowly, so
one FFT of each record serves all periods, and records of any rate and start time need no resampling.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from jtomo.measure.archive._pieces import Segment
from jtomo.measure.archive._sensors import Sensor

STEP = 8.0
"""s between the samples of an envelope."""
_HALF_WIDTH = 0.005
"""Hz at which the Gaussian filter falls to a half: the 10 mHz bands of Forsyth & Li (2005)."""
_WIDEST = 0.2
"""The filter's standard deviation over its frequency. It keeps tilt noise out of the long periods."""
_TAILS = 4.5
"""Standard deviations."""
_ROUND_DURATION = 600.0
"""s. Nearly every sampling interval divides it."""


def bandwidth(period: float) -> float:
    """The standard deviation of the filter, Hz."""
    return min(_HALF_WIDTH / math.sqrt(2 * math.log(2)), _WIDEST / period)


def pulse_width(period: float) -> float:
    """The standard deviation of the envelope of a filtered impulse, s."""
    return 1 / (2 * np.pi * bandwidth(period))


def passband(periods: Sequence[float]) -> tuple[float, float]:
    """The lowest and highest frequencies that these periods use."""
    longest, shortest = max(periods), min(periods)
    return 1 / longest - _TAILS * bandwidth(longest), 1 / shortest + _TAILS * bandwidth(shortest)


def edge(segment: Segment) -> float:
    """The seconds at each end of a segment that are tapered."""
    return min(0.1 * (segment.end - segment.start), 100.0)


def tapered(segment: Segment) -> NDArray:
    samples = segment.samples - segment.samples.mean()
    line = np.arange(len(samples)) - (len(samples) - 1) / 2
    samples -= line * ((line * samples).sum() / (line * line).sum())
    count = max(int(edge(segment) / segment.delta), 1)
    ramp = np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2
    samples[:count] *= ramp
    samples[-count:] *= ramp[::-1]
    return samples


class Spectra(NamedTuple):
    """The displacement spectra of an event's records. Row i holds the frequencies k / duration[i]."""

    values: NDArray
    duration: NDArray
    times: NDArray
    """Of the envelopes, s after the origin."""
    recorded: NDArray
    """Which of those times each record holds, outside its tapers."""

    def envelopes(self, period: float) -> NDArray:
        count, width = len(self.times), bandwidth(period)
        centre, reach = round(count * STEP / period), math.ceil(_TAILS * width * count * STEP)
        bins = np.arange(max(centre - reach, 1), min(centre + reach + 1, self.values.shape[1]))
        offset = bins / self.duration[:, None] - 1 / period
        band = np.zeros((len(self.values), count), complex)
        band[:, bins - centre] = self.values[:, bins] * np.exp(-0.5 * (offset / width) ** 2)
        durations, which = np.unique(self.duration, return_inverse=True)
        cycles = np.outer(centre - durations / period, np.arange(count) / count) - self.times[0] / period
        return fft.ifft(band) * (np.exp(2j * np.pi * cycles) * (2 / STEP))[which]


def transform(records: Sequence[tuple[Sensor, list[Segment]]], periods: Sequence[float]) -> Spectra:
    """Take the spectra, and divide them by the responses. Gaps count as zeros."""
    spans = [(segments[0].start, segments[-1].end) for _, segments in records if segments]
    first, last = (min(spans)[0], max(end for _, end in spans)) if spans else (0.0, 0.0)
    first = STEP * math.floor(first / STEP)
    padded = last - first + 6 * pulse_width(max(periods))  # So that the end does not wrap into the start.
    common = _ROUND_DURATION * fft.next_fast_len(math.ceil(padded / _ROUND_DURATION), real=True)
    times = first + STEP * np.arange(round(common / STEP))
    lowest, highest = passband(periods)
    finest = min((segment.delta for _, segments in records for segment in segments), default=1.0)
    bins = np.arange(max(math.floor(lowest * common), 1), math.ceil(min(highest, 0.5 / finest) * common) + 2)
    values = np.zeros((len(records), max(bins, default=0) + 1), complex)
    duration, recorded = np.full(len(records), common), np.zeros((len(records), len(times)), bool)
    for row, (sensor, segments) in enumerate(records):
        if not segments:
            continue
        delta = max(segments, key=lambda segment: len(segment.samples)).delta
        count = round(common / delta)
        duration[row] = count * delta
        below_nyquist = bins[bins < count / 2]
        frequencies = below_nyquist / duration[row]
        for segment in segments:
            if segment.delta == delta:
                shift = np.exp(-2j * np.pi * frequencies * (segment.start - first))
                values[row, below_nyquist] += delta * shift * fft.rfft(tapered(segment), count)[below_nyquist]
                recorded[row] |= (times > segment.start + edge(segment) / 2) & (times < segment.end - edge(segment) / 2)
        values[row, below_nyquist] /= sensor.response(frequencies)
    return Spectra(values, duration, times, recorded)
