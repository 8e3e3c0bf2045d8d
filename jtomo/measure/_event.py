"""The Rayleigh waves of one earthquake, from its samples to its measurements."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jtomo.earth._geodesy import KM_PER_DEGREE, RADIUS, geodesic, wrap
from jtomo.measure._archive import why
from jtomo.measure._bands import STEP, transform
from jtomo.measure._gathers import Gather
from jtomo.measure._overrides import Override, matching
from jtomo.measure._pieces import Segment
from jtomo.measure._reasons import Fault, Reason
from jtomo.measure._records import clipped_samples, jumps, load
from jtomo.measure._responses import resonance
from jtomo.measure._screening import Band, dead_records, incoherent, poor_records, typical
from jtomo.measure._sensors import Sensor
from jtomo.measure._settings import RayleighSettings
from jtomo.measure._windows import Window, choose_window, noise_level

_SAMPLES_A_PERIOD = 2.5
"""Anti-alias filters begin at about 0.8 of the Nyquist frequency."""
_ABOVE_RESONANCE = 1.25
_FARTHEST = 160 * KM_PER_DEGREE
"""Beyond it, the wave that came the long way round arrives too."""
_DEEPEST = 6.0
"""km for each second of period: a wavelength and a half, below which overtones outweigh the fundamental."""
_TEAR = 0.003
"""Cycles by which a record's time may jump between two pieces."""
_GLITCH = 0.05
"""The share of the wave that spikes and steps may add to it."""
_FAINT = 0.3
"""Of the array's peak."""


class Task(NamedTuple):
    """What is asked of every event."""

    periods: Sequence[float]
    settings: RayleighSettings
    overrides: Sequence[Override]
    often_dead: Collection[str] = ()
    """Stations whose faint records are taken for dead, and not for interference."""


@dataclass
class Outcome:
    """One event at one period. The arrays and the list have an entry for each record."""

    band: Band
    envelope: NDArray
    window: Window
    faults: list[Fault | None]
    fault: Fault | None = None
    """Of the whole event."""

    @property
    def kept(self) -> NDArray:
        return np.array([fault is None for fault in self.faults], bool)

    def reject(self, row: int, fault: Fault | None) -> None:
        """A record's first fault is the one that is reported."""
        self.faults[row] = self.faults[row] or fault


class Measured(NamedTuple):
    sensors: list[Sensor]
    distance: NDArray
    times: NDArray
    outcomes: list[Outcome]
    unusable: list[tuple[Sensor, Fault]]
    """The channels that give no record at all."""
    faint: set[str]
    """The stations with a record that was kept although it is small."""
    doubts: dict[str, str]
    """By channel, a sign that its response was removed twice or not at all."""


def _read(gather: Gather, tear: float) -> tuple[list[tuple[Sensor, list[Segment]]], list[tuple[Sensor, Fault]]]:
    records, unusable = [], []
    for sensor, pieces in gather.channels:
        fault = sensor.fault
        try:
            segments = [] if fault else load(pieces, gather.earthquake.time, gather.first, gather.last, tear)
        except MemoryError:
            raise
        except Exception as error:  # ObsPy's readers raise all kinds.
            segments, fault = [], Fault(Reason.UNREADABLE, f"{pieces[0].where}: {why(error)}")
        if not fault and not segments:
            fault = Fault(Reason.TOO_SHORT, "it has too few finite samples between the origin and the slowest wave")
        if not fault and not any(np.ptp(segment.samples) for segment in segments):
            fault = Fault(Reason.DEAD, "it is constant")
        if fault:
            unusable.append((sensor, fault))
        else:
            records.append((sensor, segments))
    return records, unusable


def _unresolved(sensor: Sensor, segments: list[Segment], period: float) -> Fault | None:
    delta = max(segment.delta for segment in segments)
    if period < _SAMPLES_A_PERIOD * delta:
        return Fault(
            Reason.UNRESOLVED, f"samples {delta:g} s apart resolve periods from {_SAMPLES_A_PERIOD * delta:g} s"
        )
    if sensor.water_depth and period < (shortest := _ABOVE_RESONANCE * resonance(sensor.water_depth)):
        return Fault(Reason.UNRESOLVED, f"the water rings: pressure gives displacement only from {shortest:.0f} s")
    return None


def _uncovered(segments: list[Segment], window: Window, row: int) -> Fault:
    start, end = window.delay[row] + window.start - window.taper / 2, window.delay[row] + window.end + window.taper / 2
    for before, after in pairwise(segments):
        if before.end < end + 2 * window.taper and after.start > start - 2 * window.taper:
            return Fault(Reason.GAP, f"from {before.end:.0f} to {after.start:.0f} s after the origin")
    return Fault(
        Reason.TOO_SHORT,
        f"the window needs {start:.0f} to {end:.0f} s after the origin with a margin, "
        f"and the record holds {segments[0].start:.0f} to {segments[-1].end:.0f}",
    )


class _Event:
    def __init__(self, gather: Gather, records: list[tuple[Sensor, list[Segment]]], task: Task) -> None:
        self.gather, self.records, self.faint = gather, records, set[str]()
        periods, self.settings, self.overrides, self.often_dead = task
        self.sensors = [sensor for sensor, _ in records]
        self.instruments = np.array([sensor.instrument for sensor in self.sensors])
        path = geodesic(*gather.earthquake[1:3], *np.transpose([(s.latitude, s.longitude) for s in self.sensors]))
        self.distance = path.distance
        across = RADIUS * np.sin(path.distance / RADIUS) * np.radians(wrap(path.azimuth - path.azimuth[0]))
        self.position = np.stack([path.distance - path.distance[0], across], axis=1)
        self.jumps = {row: found for row, (_, segments) in enumerate(records) if len(found := jumps(segments))}
        self.spectra = transform(records, periods)
        self.speeds = self.settings.min_group_velocity, self.settings.max_group_velocity

    def measure(self, period: float) -> Outcome:
        times, recorded, distance = self.spectra.times, self.spectra.recorded, self.distance
        faults = [_unresolved(*record, period) for record in self.records]
        resolved = np.array([fault is None for fault in faults])
        envelope = self.spectra.envelopes(period) * resolved[:, None]
        size = np.abs(envelope)
        window = choose_window(size, recorded, times, distance, period, self.speeds)
        for override in matching(self.overrides, self.gather.earthquake.name, period):
            if override.action == "window":
                taper = min(window.taper, override.end - override.start)
                window = window._replace(start=override.start, end=override.end, taper=taper)
        weights = window.weights(times)
        inside = weights > 0
        on_axis = (window.start - window.taper / 2 + window.delay >= times[0]) & inside.any(axis=1)
        covered = on_axis & ~(inside & ~recorded).any(axis=1)
        expected = (times >= distance[:, None] / self.speeds[1]) & (times <= distance[:, None] / self.speeds[0])
        band = Band(
            period,
            datum=(weights * envelope).sum(axis=1) * STEP / 2,
            peak=(weights * size).max(axis=1),
            noise=noise_level(size, recorded & ~inside),
            stray=np.max(size, axis=1, where=expected & recorded & ~inside, initial=0),
            measured=covered & resolved,
        )
        outcome = Outcome(band, envelope, window, faults)
        for row in np.flatnonzero(~covered).tolist():
            outcome.reject(row, _uncovered(self.records[row][1], window, row))
        return outcome

    def screen(self, outcomes: list[Outcome]) -> None:
        """Judge each record on its own, and then the event."""
        min_snr, bands = self.settings.min_snr, [outcome.band for outcome in outcomes]
        clear = [band.measured & (band.snr >= min_snr) & (band.peak > 0) for band in bands]
        signals = [typical(band.peak, self.instruments, own) for band, own in zip(bands, clear, strict=True)]
        throughout = dict(dead_records(bands, signals))
        for row, (_, segments) in enumerate(self.records):
            if count := clipped_samples(segments, *(self.distance[row] / speed for speed in self.speeds[::-1])):
                throughout.setdefault(row, Fault(Reason.CLIPPED, f"{count} samples stand at its extreme"))
        for outcome, signal, own in zip(outcomes, signals, clear, strict=True):
            stray = typical(outcome.band.stray, self.instruments, own)
            for row, fault in (*throughout.items(), *poor_records(outcome.band, signal, stray, min_snr)):
                outcome.reject(row, fault)
            self._reject_glitches(outcome, own)
            faint = outcome.band.peak < _FAINT * signal
            for row in np.flatnonzero(faint).tolist():
                if self.sensors[row].station in self.often_dead:
                    outcome.reject(row, Fault(Reason.DEAD, "it is faint, and its station is dead in many events"))
            self._judge_event(outcome)
            self.faint |= {self.sensors[row].station for row in np.flatnonzero(faint & outcome.kept)}

    def _reject_glitches(self, outcome: Outcome, clear: NDArray) -> None:
        """A jump matters by what it adds to the datum. It acts as a step, whose spectrum is 1 / (i omega)."""
        band, window = outcome.band, outcome.window
        usual = typical(np.abs(band.datum), self.instruments, clear) if self.jumps else band.peak
        for row, (time, size) in ((row, found.T) for row, found in self.jumps.items()):
            inside = (
                np.abs(time - window.delay[row] - (window.start + window.end) / 2)
                < (window.end - window.start) / 2 + window.taper
            )
            added = abs(size[inside] @ np.exp(-2j * np.pi * time[inside] / band.period)) * band.period / (2 * np.pi)
            share = added / abs(self.sensors[row].response(np.array([1 / band.period]))[0]) / usual[row]
            if share > _GLITCH:
                at = time[inside][np.abs(size[inside]).argmax()]
                outcome.reject(
                    row, Fault(Reason.GLITCH, f"a spike or step at {at:.0f} s adds {share:.0%} of the array's wave")
                )

    def _unsuitable(self, outcome: Outcome) -> Fault | None:
        distance, depth = np.median(self.distance), self.gather.earthquake.depth
        if not self.settings.min_distance <= distance <= _FARTHEST:
            limits = f"{self.settings.min_distance:.0f} to {_FARTHEST:.0f}"
            return Fault(Reason.DISTANCE, f"{distance:.0f} km away, outside {limits} km")
        if depth > _DEEPEST * outcome.band.period:
            return Fault(Reason.DEEP, f"{depth:.0f} km deep, too deep to excite this period")
        if rival := self.gather.rivals.disturbing(outcome.window.start, outcome.window.end):
            return Fault(Reason.OVERLAP, f"the waves of {rival} arrive in the window")
        return None

    def _judge_event(self, outcome: Outcome) -> None:
        name, band = self.gather.earthquake.name, outcome.band
        decisions = [one for one in matching(self.overrides, name, band.period) if one.action != "window"]
        by_station = {one.station: one.action for one in decisions}
        for row, sensor in enumerate(self.sensors):
            if by_station.get(sensor.station) == "reject":
                outcome.faults[row] = Fault(Reason.USER, "rejected by an override")
        spare = self._spare(outcome.kept)
        scattered, out_of_phase = incoherent(band, outcome.kept & ~spare, self.position, self.instruments)
        for row, fault in out_of_phase.items():
            outcome.reject(row, fault)
        outcome.fault = self._unsuitable(outcome) or scattered
        if "" in by_station:
            outcome.fault = Fault(Reason.USER, "rejected by an override") if by_station[""] == "reject" else None

        for row, sensor in enumerate(self.sensors):
            own = [one for one in decisions if one.station == sensor.station]
            forced = bool(own) and own[-1].action == "keep" and band.measured[row] and band.datum[row] != 0
            if forced:
                outcome.faults[row] = None
            if not (forced and own[-1].event):
                outcome.reject(row, outcome.fault)
        for row in np.flatnonzero(self._spare(outcome.kept)).tolist():
            outcome.reject(row, Fault(Reason.SPARE, "another channel of the station is used"))

    def _spare(self, kept: NDArray) -> NDArray:
        """The kept records but one of each site. A seismometer comes before a pressure gauge, then by name."""
        spare, seen = np.zeros(len(kept), bool), set()
        for row in sorted(np.flatnonzero(kept), key=lambda row: self.sensors[row].water_depth is not None):
            spare[row] = self.sensors[row].site in seen
            seen.add(self.sensors[row].site)
        return spare


def _doubt(sensor: Sensor, samples: NDArray) -> str | None:
    if sensor.transfer is None and (samples == np.rint(samples)).all():
        return "the samples look like counts, and no response was removed: give StationXML and set remove_response"
    if sensor.transfer is not None and np.abs(samples).max() < 0.1:
        return "the samples are too small to be counts, and a response was removed: if twice, turn remove_response off"
    return None


def measure_event(gather: Gather, task: Task) -> Measured:
    records, unusable = _read(gather, _TEAR * min(task.periods))
    if not records:
        return Measured([], np.zeros(0), np.zeros(0), [], unusable, set(), {})
    event = _Event(gather, records, task)
    outcomes = [event.measure(period) for period in task.periods]
    event.screen(outcomes)
    doubts = {sensor.channel: doubt for sensor, segments in records if (doubt := _doubt(sensor, segments[0].samples))}
    return Measured(event.sensors, event.distance, event.spectra.times, outcomes, unusable, event.faint, doubts)


def phase_delay(datum: complex, period: float) -> float:
    """s after the origin, modulo the period."""
    return -math.atan2(datum.imag, datum.real) / (2 * math.pi) % 1 * period
