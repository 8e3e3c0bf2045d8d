"""One channel's samples for one earthquake: joined, split at gaps, and checked for clipping and glitches."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate

from jtomo.measure.archive._pieces import Piece, Segment, read_segments
from jtomo.measure.archive.files import File

_FILLED_SECONDS, _FILLED_SAMPLES = 10.0, 8
"""A constant stretch this long is a gap that someone has filled."""
_SHORTEST, _NEARBY = 16, 12
"""Samples."""
SAME_RATE = 1e-3
"""The share by which the stated rates of one digitiser may differ, as it follows the drift of its clock."""
_NO_DRIFT = 0.02
"""Samples by which a piece may end early or late when it is given the rate of the one before."""


def load(pieces: list[Piece], origin: float, first: float, last: float, tear: float) -> list[Segment]:
    """Unbroken segments in order, with times from the origin. Where pieces overlap, the earlier one counts.

    Pieces join if their samples line up within `tear` seconds.
    """
    distinct = {piece.source if isinstance(piece.source, File) else id(piece): piece for piece in pieces}
    found = [segment for piece in distinct.values() for segment in read_segments(piece, origin + first, origin + last)]
    joined: list[Segment] = []
    for segment in sorted(found, key=lambda segment: (segment.start, -len(segment.samples))):
        start, delta, samples = _at_rate(segment, joined[-1].delta) if joined else segment
        start -= origin
        if joined:
            previous = joined[-1]
            repeated = max(math.floor((previous.end - start) / delta + 0.5) + 1, 0)
            start, samples = start + repeated * delta, samples[repeated:]
            if delta == previous.delta and abs(start - previous.end - delta) < tear:
                joined[-1] = previous._replace(samples=np.concatenate([previous.samples, samples]))
                continue
        if len(samples):
            joined.append(Segment(start, delta, samples))
    return [part for segment in joined for part in _without_gaps(segment)]


def _at_rate(segment: Segment, delta: float) -> Segment:
    """With this interval between its samples, if its own is nearly the same."""
    ratio, count = segment.delta / delta, len(segment.samples)
    if abs(ratio - 1) * count < _NO_DRIFT:
        return segment._replace(delta=delta)
    if abs(ratio - 1) > SAME_RATE or not np.isfinite(segment.samples).all():
        return segment
    spline = interpolate.CubicSpline(ratio * np.arange(count), segment.samples)
    return Segment(segment.start, delta, spline(np.arange(round(ratio * count))))


def _runs(mask: NDArray) -> NDArray:
    """Rows of the first index of each true stretch, and the index after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _without_gaps(segment: Segment) -> Iterator[Segment]:
    start, delta, samples = segment
    good = np.isfinite(samples)
    finite = np.where(good, samples, 0)
    steps = np.diff(finite)
    runs = _runs(steps == 0)
    for begin, end in runs[runs[:, 1] - runs[:, 0] >= max(_FILLED_SAMPLES, _FILLED_SECONDS / delta)]:
        # A record that dies away smoothly has no gap, and one that stays at its extreme is clipped.
        beside = finite[max(begin - _FILLED_SAMPLES, 0) : end + _FILLED_SAMPLES]
        extreme = finite[begin] != 0 and finite[begin] in (finite.min(), finite.max())
        if np.ptp(beside) > 1e-3 * np.ptp(finite) and not extreme:
            good[begin : end + 1] = False
    for begin, end in _runs(good):
        if end - begin >= _SHORTEST:
            yield Segment(start + begin * delta, delta, samples[begin:end])


def clipped_samples(segments: list[Segment], first: float, last: float) -> int:
    """How many samples between two times pile up at an extreme; 0 if they do not.

    A smooth peak spends about as long within 1% of its height as in the next 4%. A clipped one spends far longer,
    even after a filter has rounded its corners.
    """
    parts = [
        samples[max(math.ceil((first - start) / delta), 0) : max(math.ceil((last - start) / delta), 0)]
        for start, delta, samples in segments
    ]
    samples = np.concatenate([*parts, []])
    if len(samples) < _SHORTEST:
        return 0
    middle, most = np.median(samples[:: 1 + len(samples) // 1000]), 0
    steps = np.abs(np.diff(samples))
    resolution = steps.min(where=steps > 0, initial=np.inf)
    for side in (samples - middle, middle - samples):
        if (top := side.max()) > 200 * resolution:
            at, near = np.count_nonzero(side > 0.99 * top), np.count_nonzero(side > 0.95 * top)
            if at > 5 + 3 * (near - at):
                most = max(most, int(at))
    return most


def jumps(segments: list[Segment]) -> NDArray:
    """Rows of the time and size of each difference between samples that stands alone: the sides of spikes and steps."""
    found = []
    for start, delta, samples in segments:
        steps = np.diff(samples)
        size = np.abs(steps)
        (large,) = np.nonzero(size > 8 * size.mean())
        large = large[np.argsort(size[large])[-200:]]
        around = np.pad(size, _NEARBY, "reflect")[large[:, None] + np.arange(2 * _NEARBY + 1)]
        alone = large[size[large] > 5 * np.sort(around, axis=1)[:, -5]]
        found.append(np.column_stack([start + (alone + 0.5) * delta, steps[alone]]))
    return np.vstack(found)
