"""A stack of envelopes as the sum of noise and of events that have one shape."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage, signal

from jtomo.solve.small_fits import best_scale
from jtomo.tphase.data._stacking import Stack
from jtomo.tphase.physics.envelope import effective_variance

_SHIFTS = np.arange(-8, 9)
_ROUNDS, _MINUTE, _NOISE_SECONDS = 8, 60, 1200
_LEAST_RISE = 0.5
"""An event's power over that of the codas beneath it. Less may be no more than a fault in the shape."""


class Pursuit:
    """Each round adds what stands above the model, and fits every event afresh."""

    def __init__(self, stack: Stack, shape: Sequence[float]) -> None:
        growth, decay, exponent = shape
        relative = stack.power / stack.floor
        reach = max(6, np.log(np.nanmax(relative)) / 2 + 2)  # Until the largest event is well below the noise.
        self.before, after = int(min(reach * growth, 600)) + 10, int(min(decay * reach ** (1 / exponent), 1100)) + 10
        lags = np.arange(-self.before, after) - _SHIFTS[:, None]
        self.shapes = np.exp(-2 * np.where(lags > 0, (np.abs(lags) / decay) ** exponent, -lags / growth))
        self.pad = self.before + after
        self.observed = np.log(np.pad(stack.power, self.pad, constant_values=np.nan))
        self.present = np.isfinite(self.observed)
        floor = np.pad(pd.Series(stack.floor).ffill().bfill().to_numpy(), self.pad, "edge")
        self.noise = floor * np.nanquantile(relative, 0.4)
        count = np.pad(np.isfinite(stack.shares).sum(axis=0), self.pad)
        self.thinning = np.maximum(np.median(count[self.present]) / np.maximum(count, 1), 1)
        """How much the variance grows where fewer stations than usual are stacked."""
        self.signal = np.zeros(len(self.observed))
        self.events: dict[int, tuple[float, float]] = {}
        """The power and the significance of each, by its sample."""

    def span(self, peak: int) -> slice:
        return slice(peak - self.before, peak - self.before + self.shapes.shape[1])

    def residual(self) -> NDArray:
        return np.nan_to_num(self.observed - np.log(self.noise + self.signal))

    def follow_noise(self) -> None:
        weight = self.present * (self.noise / (self.noise + self.signal)) ** 2
        mean, total = (
            ndimage.uniform_filter1d(own, _NOISE_SECONDS) for own in (weight * self.residual().clip(-0.5, 0.5), weight)
        )
        self.noise *= np.exp(mean / np.maximum(total, 0.05))

    def variance(self) -> float:
        """Of the typical minute about its own trend, since events not yet in the model must not hide themselves."""
        length = len(self.observed) // _MINUTE * _MINUTE
        residual, present = (own[:length].reshape(-1, _MINUTE) for own in (self.residual(), self.present))
        fullest = present.sum(axis=1) == present.sum(axis=1).max()
        return float(np.median(effective_variance(signal.detrend(residual[fullest]), present[fullest])))

    def refit(self, peak: int, variance: float, threshold: float) -> None:
        """Slide one event's shape with the others held, and keep it if it is needed."""
        middle = self.shapes[len(_SHIFTS) // 2]
        span = self.span(peak)
        self.signal[span] = np.maximum(self.signal[span] - self.events.pop(peak, (0, 0))[0] * middle, 0)
        rest = self.noise[span] + self.signal[span]
        power, misfit = best_scale(self.observed[span], rest, self.shapes)
        best = int(misfit.argmin())
        gain = (np.nansum((self.observed[span] - np.log(rest)) ** 2) - misfit[best]) / (variance * self.thinning[peak])
        peak += _SHIFTS[best]
        inside = self.pad <= peak < len(self.signal) - self.pad and peak not in self.events
        if inside and gain > threshold**2 and power[best] > _LEAST_RISE * self.signal[peak]:
            self.events[peak] = power[best], np.sqrt(gain)
            self.signal[self.span(peak)] += power[best] * middle

    def run(self, threshold: float) -> None:
        for _ in range(_ROUNDS):
            self.follow_noise()
            earlier, variance = set(self.events), self.variance()
            excess = ndimage.uniform_filter1d(self.residual(), 11)
            peaks, _ = signal.find_peaks(excess, height=0.6 * threshold * np.sqrt(variance / 11), distance=40)
            for peak in sorted(peaks, key=lambda peak: -excess[peak]):
                if peak not in self.events and self.pad <= peak < len(excess) - self.pad:
                    self.refit(peak, variance, threshold)
            for _ in range(2):
                for peak in sorted(self.events, key=self.events.__getitem__, reverse=True):
                    self.refit(peak, variance, threshold)
            if earlier == set(self.events):
                break
