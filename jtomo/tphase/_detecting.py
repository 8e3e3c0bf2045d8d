"""Events in continuous records: a fixed shape slid along the stack of the stations."""

import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage, signal

from jtomo._errors import DataWarning, InputError, warn
from jtomo._times import as_times
from jtomo.tphase._catalogue import SOUND_SPEED, checked_events, checked_speed, with_magnitudes
from jtomo.tphase._envelope import TYPICAL_SHAPE, Envelope, best_scale, checked_shape, effective_variance
from jtomo.tphase._fitting import PARAMETERS, fit
from jtomo.tphase._stacking import BLOCK, OVERLAP, Stack, stacks

_SHIFTS = np.arange(-8, 9)
_ROUNDS, _MINUTE = 8, 60
_NOISE_SECONDS, _TRACE_STEP, _SAME_EVENT = 1200, 5, 30
_LEAST_RISE = 0.5
"""An event's power over that of the codas beneath it. Less may be no more than a fault in the shape."""
_ONE_STATION, _LOUDER = 0.8, 8.0
"""A glitch gives this much of an event from one station of three or more, at this many times the others' power."""


class Detections(NamedTuple):
    events: pd.DataFrame
    """`event, time, amplitude, snr, significance, stations, magnitude, magnitude_error`."""
    trace: pd.DataFrame
    """`time`, and the amplitudes of the `stack`, of the `model` of all events and of the `noise`, every 5 s."""
    shape: tuple[float, ...]


class _Pursuit:
    """A stack as noise plus events. Each round adds what stands above the model, and fits every event afresh."""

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


def _own_shape(stack: Stack, events: list[tuple]) -> Sequence[float] | None:
    """The median of the largest events, so that neither a glitch nor two events together decide it."""
    largest = sorted(events, key=lambda row: -row[1])[:9]
    around = [Envelope("stack", 0, np.sqrt(stack.power[time - stack.start - 200 :][:500])) for time, *_ in largest]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        clear = fit(around, share="none", min_snr=3).query("status == 'ok'") if around else pd.DataFrame()
    return list(clear[list(PARAMETERS[3:])].median()) if len(clear) else None


def _is_glitch(shares: NDArray, noise: NDArray) -> bool:
    """A quiet station may give most of a true event, but with no more power than the others have."""
    if len(shares) < 3 or shares.max() < _ONE_STATION * shares.sum():
        return False
    top, others = shares.argmax(), np.arange(len(shares)) != shares.argmax()
    return bool(shares[top] * noise[top] >= _LOUDER * shares[others].sum() / np.sum(1 / noise[others]))


def _block(stack: Stack, shape: Sequence[float], threshold: float) -> tuple[list[tuple], pd.DataFrame]:
    pursuit, rows = _Pursuit(stack, shape), []
    pursuit.run(threshold)
    for peak, (power, significance) in sorted(pursuit.events.items()):
        if OVERLAP <= (at := peak - pursuit.pad) < OVERLAP + BLOCK:
            near = stack.shares[:, at - 10 : at + 20]
            live = np.isfinite(near).any(axis=1)
            shares = np.nansum(near[live], axis=1).clip(min=0)
            if not _is_glitch(shares, stack.noise[live]):
                snr = np.sqrt(power / pursuit.noise[peak])
                rows.append((stack.start + at, np.sqrt(power), snr, significance, len(shares)))
    core = slice(pursuit.pad + OVERLAP, pursuit.pad + OVERLAP + BLOCK)
    curves = {"stack": np.exp(pursuit.observed), "model": pursuit.noise + pursuit.signal, "noise": pursuit.noise}
    trace = {
        name: np.sqrt(own[core].reshape(-1, _TRACE_STEP).mean(axis=1)).astype("f4") for name, own in curves.items()
    }
    times = stack.start + OVERLAP + np.arange(_TRACE_STEP // 2, BLOCK, _TRACE_STEP)
    return rows, pd.DataFrame({"time": times, **trace}).dropna()


def detect(
    envelopes: Iterable[Envelope],
    latitude: float,
    longitude: float,
    *,
    stations: pd.DataFrame | None = None,
    known: pd.DataFrame | None = None,
    shape: Sequence[float] | None = None,
    speed: float = SOUND_SPEED,
    threshold: float = 6.0,
) -> Detections:
    """List the events from near one place. Times are of the peak at the source, and amplitudes as at 1,000 km.

    Args:
        envelopes: In order of their start. They are taken as needed, so a generator keeps the memory bounded.
        latitude: Of the source.
        longitude: Of the source.
        stations: `station, latitude, longitude`, for envelopes that lack positions.
        known: `event, time, magnitude` of some events, to calibrate the magnitudes of the rest.
        shape: Growth time, decay time and exponent. By default, those of the largest of the first clear events.
        speed: Of sound, in km/s.
        threshold: The least significance of an event, in standard deviations.
    """
    if not (abs(latitude) <= 90 and abs(longitude) <= 720 and threshold >= 3):
        raise InputError("give the source's latitude and longitude in degrees, and a threshold of 3 or more")
    known, shape = checked_events(known), None if shape is None else list(checked_shape(shape))
    rows, traces = [], []
    for stack in stacks(envelopes, (latitude, longitude), checked_speed(speed), stations):
        if np.isfinite(stack.power).sum() >= 60:
            found, trace = _block(stack, shape or TYPICAL_SHAPE, threshold)
            if shape is None and (shape := _own_shape(stack, found)):
                found, trace = _block(stack, shape, threshold)
            rows += found
            traces.append(trace)
    if not traces:
        raise InputError("the envelopes hold less than a minute of data")
    events = pd.DataFrame(rows, columns=["time", "amplitude", "snr", "significance", "stations"])
    magnitudes = np.full(len(events), np.nan)
    for name, one in known.dropna(subset="magnitude").iterrows():
        if (apart := np.abs(events["time"].to_numpy(float) - one["time"])).min(initial=np.inf) <= _SAME_EVENT:
            magnitudes[apart.argmin()] = one["magnitude"]
        else:
            warn(f"the known event {name} has no detection within {_SAME_EVENT} s of its time")
    events, trace = (own.assign(time=as_times(own["time"])) for own in (events, pd.concat(traces, ignore_index=True)))
    events.insert(0, "event", events["time"].dt.strftime("%Y%m%dT%H%M%S"))
    return Detections(with_magnitudes(events, magnitudes), trace, tuple(map(float, shape or TYPICAL_SHAPE)))
