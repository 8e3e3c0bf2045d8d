"""The stretch of an envelope that holds its largest arrival and no other."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from jtomo.tphase.physics.envelope import TYPICAL_SHAPE

SAMPLES = 256
"""A longer window is averaged down to this, and a shorter one padded."""
_SMOOTHING, _FLANK, _REACH = 9, 12, 900
"""s."""
_QUIET, _ANOTHER, _TOP = 0.15, 0.7, 0.4
"""Natural logarithms: above the noise; a rise that is another arrival; below the summit, where the peak may lie."""


class Window(NamedTuple):
    """Times are in s from the envelope's start. The fields of many windows may be stacked."""

    times: NDArray
    observed: NDArray
    present: NDArray
    guess: NDArray
    """The parameters of `log_model`."""
    top: NDArray
    """The first and last time at which to try the peak."""


def _first(mask: NDArray) -> int:
    return int(mask.argmax()) if mask.any() else len(mask) - 1


def _extent(side: NDArray, noise: float) -> int:
    """How far to go down one side of the summit: well into the noise, or to the valley before another arrival."""
    end = min(int(1.5 * _first(side < noise + _QUIET)) + 40, len(side) - 1)
    rising = (side - np.minimum.accumulate(side))[: end + 1] > _ANOTHER
    return int(side[: _first(rising)].argmin()) if rising.any() else end


def gap_near(known: NDArray, time: float, reach: float) -> tuple[int, int]:
    """Of the rising seconds that are `known`, the two on each side of the longest gap within reach of a time."""
    lengths = np.diff(known) * ((known[:-1] < time + reach) & (known[1:] > time - reach))
    return int(known[lengths.argmax()]), int(known[lengths.argmax() + 1])


def find_window(observed: NDArray) -> Window:
    """`observed` is the logarithm of an envelope, with some of it finite."""
    seconds, known = np.arange(len(observed)), np.isfinite(observed)
    smooth = uniform_filter1d(np.interp(seconds, seconds[known], observed[known]), _SMOOTHING)
    summit = int(smooth.argmax())
    first, last = gap_near(seconds[known], summit, _SMOOTHING)
    hidden = last - first > _SMOOTHING and min(smooth[first], smooth[last]) > smooth[summit] - _ANOTHER
    if hidden:  # Both flanks rise to a gap, as when the top is clipped: the search begins from a peak inside it.
        smooth[first:last] += np.minimum(seconds - first, last - seconds)[first:last] / max(_FLANK, (last - first) / 6)
        summit = int(smooth.argmax())
    sides = smooth[summit::-1][:_REACH], smooth[summit:][:_REACH]
    near = np.concatenate(sides)
    noise = np.partition(near, len(near) // 5)[len(near) // 5]
    before, after = (_extent(side, noise) for side in sides)
    early, late = (_first(side < side[0] - _TOP) for side in sides)

    step, taken = -(-(before + after + 1) // SAMPLES), observed[summit - before : summit + after + 1]
    bins = np.full((SAMPLES, step), np.nan)
    bins.flat[: len(taken)] = taken
    count = np.isfinite(bins).sum(axis=1)
    times = summit - before + (step - 1) / 2 + step * np.arange(SAMPLES)
    widths = np.log(np.array([max(early, 2), max(late, 2)]) / 0.7)
    guess = np.array([noise, smooth[summit], summit, *widths, np.log(TYPICAL_SHAPE[2])])
    top = summit + np.array([-min(early, before), min(late, after)], float)
    if hidden:
        top = np.array([first, last], float)
    return Window(times, np.nansum(bins, axis=1) / np.maximum(count, 1), count > 0, guess, top)
