"""One window for all the records of an event, from the stack of their envelopes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jtomo.measure.surface_waves._bands import STEP, pulse_width

_EDGE, _WIDENING = 0.25, 1.3
"""The stack is followed down to a quarter of its peak, which noise seldom reaches. 1.3 times as far out,
a Gaussian is at a tenth."""
_TENTH = 2.15
"""Standard deviations at which a Gaussian falls to a tenth."""
_DISPERSION = 0.015
"""s for each km: the most that dispersion spreads a band, as a standard deviation."""
_MOVEOUTS = 9
_NOISE_QUANTILE = 1 / 3


class Window(NamedTuple):
    """A boxcar with cosine tapers that moves across the array."""

    start: float
    end: float
    """The middles of the tapers, s after the origin, at the event's median distance."""
    taper: float
    delay: NDArray
    """How much later it is at each record."""

    def weights(self, times: NDArray) -> NDArray:
        reduced = times - self.delay[:, None]
        inside = np.minimum(reduced - self.start, self.end - reduced) / self.taper + 0.5
        weights = (inside >= 1).astype(float)
        sloping = (inside > 0) & (inside < 1)
        weights[sloping] = np.sin(np.pi / 2 * inside[sloping]) ** 2
        return weights


def noise_level(envelope: NDArray, quiet: NDArray) -> NDArray:
    """The rms envelope of each record's noise, from a low quantile of its quiet samples; 0 if it has none.

    The quantile passes over body waves and coda. The envelope of Gaussian noise has Rayleigh's distribution.
    """
    count = quiet.sum(axis=1)
    ordered = np.sort(np.where(quiet, envelope, np.inf), axis=1)
    quantile = ordered[np.arange(len(count)), (_NOISE_QUANTILE * count).astype(int)]
    return np.where(count > 0, quantile, 0) / np.sqrt(-np.log(1 - _NOISE_QUANTILE))


def _reach(stack: NDArray, level: float) -> float:
    """Seconds from the first sample to where the stack falls below a level."""
    below = int(np.argmax(stack < level))
    if not below:
        return STEP * len(stack)
    return STEP * (below - (level - stack[below]) / (stack[below - 1] - stack[below]))


def choose_window(
    envelope: NDArray, recorded: NDArray, times: NDArray, distance: NDArray, period: float, speeds: tuple[float, float]
) -> Window:
    """The window around the strongest arrival with a group velocity between `speeds`.

    Each envelope is scaled to its own peak, and counts for little if that is near its noise. The group velocity
    under the array is not that of the path, so the moveout is the one that gives the highest stack.
    """
    middle, (slowest, fastest) = np.median(distance), speeds
    expected = (times >= distance[:, None] / fastest) & (times <= distance[:, None] / slowest)
    peak = np.maximum(np.max(envelope, axis=1, where=expected & recorded, initial=0), 1e-300)
    noise = np.minimum(noise_level(envelope, recorded), peak) / peak
    weight = np.maximum(1 - 3 * noise, 0.01)
    scaled = np.minimum(envelope * recorded, peak[:, None]) * (weight / weight.sum() / peak)[:, None]

    delays = np.outer(np.linspace(1 / fastest, 1 / slowest, _MOVEOUTS), distance - middle)
    shifts = np.rint(delays / STEP).astype(int)
    pad = np.abs(shifts).max()
    views = np.lib.stride_tricks.sliding_window_view(np.pad(scaled, ((0, 0), (pad, pad))), len(times), axis=1)
    stacks = np.array([views[np.arange(len(distance)), pad + shift].sum(axis=0) for shift in shifts])
    allowed = np.abs(times - np.clip(times, middle / fastest, middle / slowest))
    best, top = np.unravel_index(np.where(allowed <= allowed.min(), stacks, -1).argmax(), stacks.shape)

    stack, floor = stacks[best], np.average(noise, weights=weight)
    level = floor + _EDGE * (stack[top] - floor)
    limits = _TENTH * pulse_width(period), _TENTH * np.hypot(pulse_width(period), _DISPERSION * middle)
    before, after = (np.clip(_WIDENING * _reach(side, level), *limits) for side in (stack[top::-1], stack[top:]))
    taper = max(50.0, period)
    return Window(round(times[top] - before - taper / 2), round(times[top] + after + taper / 2), taper, delays[best])
