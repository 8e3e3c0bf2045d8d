"""Relative times by multichannel cross-correlation (VanDecar & Crosson 1990), in samples.

All traces are first aligned on their stack, and `_cycles` settles each one's cycle and polarity. Every pair is then
correlated near that alignment, so no pair can skip a cycle. The times are the least-squares solution of all the lags.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import signal

from jtomo.measure._peaks import vertex
from jtomo.measure.body_waves._cycles import NEIGHBOURS, Cycles, of_neighbours, settle

_CLEARLY = (0.01, 0.08)
"""The least and the most by which one correlation must pass another to overrule it."""
_ROUNDS = 4


class Alignment(NamedTuple):
    cycles: Cycles
    doubtful: NDArray
    """Whether its cycle is not settled."""
    correlation: NDArray
    """With the stack."""
    best_correlation: NDArray
    """The same, in whichever cycle and polarity it is greatest."""
    astray: NDArray
    """Whether it is most of a cycle from its neighbours, who agree far better among themselves."""
    beyond: NDArray
    """Whether it matches best past the end of its reach."""


def _unit(windows: NDArray) -> NDArray:
    return windows / np.maximum(np.linalg.norm(windows, axis=-1, keepdims=True), 1e-300)


def windows(traces: NDArray, starts: NDArray, length: int) -> NDArray:
    return _unit(sliding_window_view(traces, length, axis=1)[np.arange(len(traces)), starts])


def _against(traces: NDArray, pattern: NDArray) -> NDArray:
    """The correlation coefficient at every start."""
    power = sliding_window_view(traces**2, len(pattern), axis=1).sum(axis=-1)
    products = signal.fftconvolve(traces, _unit(pattern)[None, ::-1], "valid", axes=1)
    # A quiet stretch must not win by its shape alone.
    return products / np.sqrt(np.maximum(power, 0.3 * power.max(axis=1, keepdims=True)))


def _overrules(better: NDArray, worse: NDArray) -> NDArray:
    """A clean pulse matches its reverse well half a cycle away, so near 1 it is enough to cut the misfit to a third."""
    return better > worse + np.clip(2 / 3 * (1 - worse), *_CLEARLY)


def _on_the_stack(traces: NDArray, length: int, reach: int) -> tuple[NDArray, NDArray, NDArray]:
    """A first alignment, by the window alone: each trace's start and polarity, and its correlation at every start."""
    rows = np.arange(len(traces))
    tried = windows(traces, np.full(len(rows), reach), length)[:: 1 + len(rows) // 12]
    stack = max(tried, key=lambda pattern: np.median(np.abs(_against(traces, pattern)).max(axis=1)))
    for _ in range(_ROUNDS):
        match = _against(traces, stack)
        polarity = np.where(_overrules(-match.min(axis=1), match.max(axis=1)), -1, 1)
        polarity *= 1 if polarity.sum() >= 0 else -1
        match *= np.sign(np.median(polarity * match[rows, np.abs(match).argmax(axis=1)])) or 1
        at = (match * polarity[:, None]).argmax(axis=1)
        centred = (at - int(np.median(at)) + reach).clip(0, 2 * reach)
        stack = (polarity * np.abs(match[rows, at]) ** 3) @ windows(traces, centred, length)
    return (_against(traces, stack) * polarity[:, None]).argmax(axis=1), polarity, stack


def align(traces: NDArray, places: NDArray, window: range, groups: list[range], reach: int, period: float) -> Alignment:
    """Each `window` moves by its shift, within `reach`. `groups` are longer windows, and `places` are in km."""
    further, rows, length = reach + round(1.5 * period), np.arange(len(traces)), len(window)
    wider = np.pad(traces, [(0, 0), (further, further + length)])[:, window.start : window.stop + 2 * further]
    within = wider[:, further - reach : further + reach + length]
    at, polarity, stack = _on_the_stack(within, length, reach)
    cycles, doubtful = settle(traces, places, at - reach, polarity, groups, further, period)
    if abs(middle := int(np.median(cycles.shift))) > period / 4:  # Most records have moved, and the reach is from them.
        cycles = cycles._replace(shift=(cycles.shift - middle).clip(-further, further), rival=cycles.rival - middle)
    beyond, shift = np.abs(cycles.shift) > reach, cycles.shift.clip(-reach, reach)
    if np.any(cycles.polarity != polarity) or np.abs(shift + reach - at).max() > period / 4:
        stack = cycles.polarity @ windows(wider, cycles.shift + further, length)
    match = _against(within, stack) * cycles.polarity[:, None]
    near = np.abs(np.arange(-reach, reach + 1) - shift[:, None]) <= period / 4
    at = np.where(near, match, -np.inf).argmax(axis=1)
    astray = np.zeros(len(rows), bool)
    if len(rows) > NEIGHBOURS:
        apart = np.abs(at - of_neighbours(at, places))
        astray = apart > max(0.75 * period, 8 * 1.48 * np.median(apart))
    return Alignment(
        cycles._replace(shift=at - reach), doubtful, match[rows, at], np.abs(match).max(axis=1), astray, beyond
    )


def solve(traces: NDArray, starts: NDArray, length: int, reach: int) -> tuple[NDArray, NDArray, NDArray]:
    """What to add to each start, with a mean of zero; its error (their eq. 8); and its mean correlation."""
    own, count = windows(traces, starts, length), len(traces)
    match = np.array([own @ windows(traces, starts + lag, length).T for lag in range(-reach - 1, reach + 2)])
    best = match[1:-1].argmax(axis=0)[None] + 1
    before, peak, after = (np.take_along_axis(match, best + step, axis=0)[0] for step in (-1, 0, 1))
    lag = best[0] - reach - 1 + vertex(before, peak, after)[0]
    lag = (lag.T - lag) / 2
    time = lag.mean(axis=1)
    error = np.sqrt(np.sum((lag - np.subtract.outer(time, time)) ** 2, axis=1) / max(count - 2, 1))
    return time, error, ((peak + peak.T).sum(axis=1) / 2 - np.diag(peak)) / (count - 1)
