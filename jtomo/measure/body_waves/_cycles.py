"""Which cycle of a wave is the same one at every station, and how sure that is. Times are in samples.

A ringing wave correlates almost as well a cycle early or late, or upside down and half a cycle away. Two things tell
these apart: the shape of the whole wave group with the quiet before it, and the times of the stations nearby. Each peak
of a record's correlation with the other records' stack is given a probability from both.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, signal, special

from jtomo.measure._peaks import vertex

NEIGHBOURS = 7
_ROUNDS = 4
_MOST_DOUBT = 0.02
"""The probability of a wrong cycle above which a record is doubtful."""
_REVERSED = 0.05
"""The prior probability that a record is upside down."""
_SCATTERS = np.geomspace(0.03, 3, 15)[:, None, None]
"""In periods: by how much stations may differ from their neighbours. The event's own records weigh these."""
_TAILS = 4
"""Student's degrees of freedom for that difference, since a station on sediment may be far from the rest."""
_LEAST_MISFIT = 5e-4
"""Of a record's energy. Below it, the misfit is that of sampling and tells nothing of the cycle."""
_UNLIKE, _NEARLY, _DISTORTED = 2.0, 0.8, 1e-3
"""A record whose misfit is twice the usual may have had its envelope reshaped by its site. Any peak that is nearly as
high as its best then keeps this much of the likelihood, so that neighbours that agree closely can overrule it."""


class Cycles(NamedTuple):
    shift: NDArray
    polarity: NDArray
    doubt: NDArray
    """The probability that another cycle, or the other polarity, is the right one."""
    rival: NDArray
    """The likeliest other shift."""
    mended: NDArray
    """Whether the waveform alone would have chosen another cycle."""


def of_neighbours(values: NDArray, places: NDArray) -> NDArray:
    """The median of each station's neighbours."""
    apart = np.linalg.norm(places[:, None] - places, axis=-1)
    np.fill_diagonal(apart, -1)
    return np.median(values[np.argsort(apart, axis=1)[:, 1 : NEIGHBOURS + 1]], axis=1)


def _unit(windows: NDArray) -> NDArray:
    return windows / np.maximum(np.linalg.norm(windows, axis=-1, keepdims=True), 1e-300)


def _independent(own: NDArray, stack: NDArray) -> NDArray:
    """How many independent samples each misfit holds: twice its bandwidth times the window's length."""
    misfit = own
    # The slope takes up a shift of less than a sample.
    for part in (stack, _unit(np.gradient(stack, axis=1))):
        misfit = misfit - np.sum(misfit * part, axis=1, keepdims=True) * part
    power = np.abs(fft.rfft(misfit)) ** 2 + _LEAST_MISFIT
    share = power / power.sum(axis=1, keepdims=True)
    # The array's mean spectrum is the better estimate, unless a record's own is narrower. The scatter of a single
    # spectrum halves its apparent width.
    return np.minimum(2 / np.sum(share.mean(axis=0) ** 2), 4 / np.sum(share**2, axis=1))


def _evidence(traces: NDArray, length: int, at: NDArray, polarity: NDArray) -> tuple[NDArray, NDArray]:
    """The log-likelihood and the polarity at every start of the window. The first is -inf between the peaks."""
    rows, every = np.arange(len(at)), sliding_window_view(traces, length, axis=1)
    own = polarity[:, None] * _unit(every[rows, at])
    weighted = own * np.clip(own @ _unit(own.sum(axis=0)), 0.1, 1)[:, None] ** 3
    # A stack that held the record itself would favour the cycle that it has already.
    others = _unit(weighted.sum(axis=0) - weighted)
    power = signal.fftconvolve(traces**2, np.ones((1, length)), "valid", axes=1)
    match = signal.fftconvolve(traces, others[:, ::-1], "valid", axes=1)
    # A quiet stretch must not win by its shape alone.
    match /= np.sqrt(np.maximum(power, 0.3 * power[rows, at, None]).clip(1e-300))
    size = np.pad(np.abs(match), [(0, 0), (1, 1)], "edge")
    before, peak, after = size[:, :-2], size[:, 1:-1], size[:, 2:]
    offset, bend = vertex(before, peak, after)
    misfit = np.maximum(1 - (peak + bend * offset.clip(-0.5, 0.5) ** 2 / 2) ** 2, 0) + _LEAST_MISFIT
    best = _unit(every[rows, misfit.argmin(axis=1)])
    # The amplitude and the time that were fitted take two samples.
    evidence = -np.maximum(_independent(best, others) - 2, 1)[:, None] / 2 * np.log(misfit)
    evidence -= evidence.max(axis=1, keepdims=True)
    least = misfit.min(axis=1, keepdims=True)
    unlike = (least > _UNLIKE * np.median(least)) & (peak > _NEARLY * peak.max(axis=1, keepdims=True))
    evidence = np.where(unlike, np.logaddexp(evidence, np.log(_DISTORTED)), evidence)
    return np.where((peak >= before) & (peak >= after), evidence, -np.inf), np.where(match < 0, -1, 1)


def _posterior(evidence: NDArray, from_neighbours: NDArray) -> NDArray:
    """The probability of each start, given how many periods it is from the neighbours' time."""
    prior = -(_TAILS + 1) / 2 * np.log1p((from_neighbours / _SCATTERS) ** 2 / _TAILS) - np.log(_SCATTERS)
    joint = evidence + prior
    each = special.logsumexp(joint, axis=2, keepdims=True)
    return special.softmax(joint + each.sum(axis=1, keepdims=True) - each, axis=(0, 2)).sum(axis=0)


def _in_one_window(
    traces: NDArray, places: NDArray, shift: NDArray, polarity: NDArray, window: range, reach: int, period: float
) -> Cycles:
    rows, length, pad = np.arange(len(traces)), len(window), reach + len(window)
    traces = np.pad(traces, [(0, 0), (pad, pad)])[:, window.start + pad - reach : window.stop + pad + reach]
    at = shift + reach
    for _ in range(_ROUNDS):
        evidence, signs = _evidence(traces, length, at, polarity)
        evidence += np.log(np.where(signs < 0, _REVERSED, 1 - _REVERSED))
        starts = np.argsort(-evidence, axis=1)[:, : int(np.isfinite(evidence).sum(axis=1).max()) + 1]
        # The neighbours' times are those of their waveforms alone, so that no error is passed along the array.
        around = of_neighbours(starts[:, 0], places)
        chance = _posterior(np.take_along_axis(evidence, starts, axis=1), (starts - around[:, None]) / period)
        best, rival = np.argsort(-chance, axis=1)[:, :2].T
        before, at = at, starts[rows, best]
        polarity = signs[rows, at] * (1 if signs[rows, at].sum() >= 0 else -1)
        if np.abs(at - before).max() < period / 4:
            break
    mended, doubt = np.abs(at - starts[:, 0]) > period / 4, 1 - chance[rows, best]
    # A record that follows its neighbours is no surer than they are.
    doubt = np.where(mended, np.maximum(doubt, of_neighbours(doubt, places)), doubt)
    return Cycles(at - reach, polarity, doubt, starts[rows, rival] - reach, mended)


def settle(
    traces: NDArray, places: NDArray, shift: NDArray, polarity: NDArray, groups: list[range], reach: int, period: float
) -> tuple[Cycles, NDArray]:
    """Improve a first alignment, in whichever window of `groups` leaves the least doubt; and say which are doubtful.

    A record's window moves by its shift, which is within `reach`. `places` are in km.
    """
    tried = [_in_one_window(traces, places, shift, polarity, window, reach, period) for window in groups]
    best = min(tried, key=lambda cycles: cycles.doubt.sum())
    doubts, apart = np.array([other.doubt for other in tried]), np.array([other.shift - best.shift for other in tried])
    apart -= np.median(apart, axis=1, keepdims=True).astype(int)
    differs = np.abs(apart) > period / 4
    # Unless the best window is far surer, one that is sure of another cycle casts doubt, as do two that lean to one.
    votes = (differs & (best.doubt > 1e-3 * doubts)) * (1 + (doubts < 2 * _MOST_DOUBT))
    contradicted = votes.sum(axis=0) >= 2
    rival = np.where(contradicted, best.shift + apart[votes.argmax(axis=0), np.arange(len(traces))], best.rival)
    doubt = np.where(differs.any(axis=0), best.doubt, doubts.min(axis=0))
    # Where most records are doubtful, so are the stack and the neighbours, and the probabilities come out too sure.
    most = _MOST_DOUBT / 10 if np.median(best.doubt) > _MOST_DOUBT else _MOST_DOUBT
    return best._replace(doubt=doubt, rival=rival), contradicted | (doubt > most)
