"""Relative times by multichannel cross-correlation (VanDecar & Crosson 1990), in samples.

All traces are first aligned on their stack, which settles each one's cycle and polarity. Every pair is then correlated
near that alignment, so no pair can skip a cycle, and the times are the least-squares solution of all the lags.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import signal

from jtomo.measure._peaks import vertex

_CLEARLY = (0.01, 0.08)
"""The least and the most by which one correlation must pass another to overrule it."""
_NEARLY = 0.8
"""Of the best correlation, for another peak to be worth taking when the neighbours ask for it."""
_NEIGHBOURS, _ROUNDS = 7, 4


class Alignment(NamedTuple):
    shift: NDArray
    polarity: NDArray
    correlation: NDArray
    """With the stack."""
    mended: NDArray
    """Whether the neighbours moved it to another cycle."""
    astray: NDArray
    """Whether it is still most of a cycle from them."""
    beyond: NDArray
    """Whether it is near the end of its reach, and matches clearly better past that."""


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


def _expected(shift: NDArray, places: NDArray) -> NDArray:
    """The median of each station's neighbours."""
    nearest = np.argsort(np.linalg.norm(places[:, None] - places, axis=-1), axis=1)[:, 1 : _NEIGHBOURS + 1]
    return np.median(shift[nearest], axis=1)


def align(traces: NDArray, places: NDArray, start: int, length: int, reach: int, period: float) -> Alignment:
    """Each window begins at `start` plus its shift, which is within `reach`. `places` are in km."""
    more, rows = round(1.5 * period), np.arange(len(traces))
    wider = np.pad(traces, [(0, 0), (reach + more, reach + more + length)])[
        :, start : start + 2 * (reach + more) + length
    ]
    traces = wider[:, more:-more]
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
    match = _against(traces, stack)
    at = (match * polarity[:, None]).argmax(axis=1)
    mended = astray = np.zeros(len(rows), bool)
    if len(rows) > _NEIGHBOURS:
        expected = _expected(at, places)
        scatter = 1.48 * np.median(np.abs(at - expected))
        near = np.abs(np.arange(match.shape[1]) - expected[:, None]) < max(period / 4, 2 * scatter)
        other = (np.abs(match) * near).argmax(axis=1)
        odd = np.abs(at - expected) > max(period / 3, 4 * scatter)
        mended = (
            odd & (np.abs(match[rows, other]) > _NEARLY * np.abs(match[rows, at])) & (np.abs(other - at) > period / 3)
        )
        at, polarity = np.where(mended, other, at), np.where(mended, np.sign(match[rows, other]), polarity).astype(int)
        astray = np.abs(at - expected) > max(0.75 * period, 8 * scatter)
    around = np.abs(_against(wider, stack))
    outside = np.hstack([around[:, :more], around[:, -more:]]).max(axis=1)
    beyond = _overrules(outside, around[:, more:-more].max(axis=1)) & (np.abs(at - reach) > reach / 2)
    return Alignment(at - reach, polarity, match[rows, at] * polarity, mended, astray, beyond)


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
