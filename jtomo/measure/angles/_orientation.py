"""Where a sensor points, from the directions of many Rayleigh waves."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jtomo.earth.geodesy import wrap

WIDEST = 25.0
"""Degrees. No wave that is kept arrives farther than this from its great circle."""
_SCATTER = 4.0
"""Degrees by which the Earth turns a wave, rms."""
_CONVINCING = 4
"""Events."""


class Orientation(NamedTuple):
    azimuth: float
    """Of the first horizontal."""
    azimuth_error: float
    events: int
    mirrored: bool
    """The second horizontal points anticlockwise from the first, against what was taken."""


def _consensus(azimuths: NDArray, weights: NDArray) -> tuple[NDArray, float]:
    """The heaviest set of azimuths that agree, and their mean."""
    trials = np.arange(360.0)
    nearness = (1 - (wrap(azimuths[None] - trials[:, None]) / WIDEST) ** 2).clip(0)
    centre = trials[(nearness @ weights).argmax()]
    agree = np.abs(wrap(azimuths - centre)) < WIDEST
    return agree, float(np.average(wrap(azimuths[agree], centre), weights=weights[agree]))


def orient(rayleigh: pd.DataFrame) -> Orientation:
    """From one sensor's accepted Rayleigh waves. An event counts once, however many periods it has."""
    variance, event = rayleigh["error"].to_numpy() ** 2 + _SCATTER**2, pd.factorize(rayleigh["event"])[0]
    weights = 1 / variance / np.bincount(event)[event]
    both = [(rayleigh["great_circle"] - way * rayleigh["direction"]).to_numpy() for way in (1, -1)]
    found = [_consensus(azimuths, weights) for azimuths in both]
    counts = [len(set(event[agree])) for agree, _ in found]
    mirrored = counts[1] >= max(_CONVINCING, 1.5 * counts[0])
    (agree, mean), count = found[mirrored], counts[mirrored]
    scatter = np.average(wrap(both[mirrored][agree] - mean) ** 2, weights=weights[agree]) / max(count - 1, 1)
    return Orientation(mean % 360, math.sqrt(max(scatter, 1 / weights[agree].sum())), count, mirrored)
