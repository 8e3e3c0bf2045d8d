"""The Rayleigh waves of one earthquake, from its samples to its measurements."""

import math
from itertools import pairwise

import numpy as np

from jtomo.earth.geodesy import along_and_across, geodesic
from jtomo.measure._reasons import Fault, Reason
from jtomo.measure.archive._gathers import Gather
from jtomo.measure.archive._pieces import Segment
from jtomo.measure.archive._records import load
from jtomo.measure.archive._responses import resonance
from jtomo.measure.archive._sensors import Sensor
from jtomo.measure.archive.index import why
from jtomo.measure.surface_waves._bands import STEP, transform
from jtomo.measure.surface_waves._judging import Judge
from jtomo.measure.surface_waves._outcome import Measured, Outcome, Task
from jtomo.measure.surface_waves._overrides import matching
from jtomo.measure.surface_waves._screening import Band
from jtomo.measure.surface_waves._windows import Window, choose_window, noise_level

_SAMPLES_A_PERIOD = 2.5
"""Anti-alias filters begin at about 0.8 of the Nyquist frequency."""
_ABOVE_RESONANCE = 1.25
_TEAR = 0.003
"""Cycles by which a record's time may jump between two pieces."""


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
        self.gather, self.records, self.overrides = gather, records, task.overrides
        self.sensors = [sensor for sensor, _ in records]
        path = geodesic(*gather.earthquake[1:3], *np.transpose([(s.latitude, s.longitude) for s in self.sensors]))
        self.distance = path.distance
        self.position = np.stack(along_and_across(path, 0), axis=1)
        self.spectra = transform(records, task.periods)
        self.speeds = task.settings.min_group_velocity, task.settings.max_group_velocity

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


def measure_event(gather: Gather, task: Task) -> Measured:
    records, unusable = _read(gather, _TEAR * min(task.periods))
    if not records:
        return Measured([], np.zeros(0), np.zeros(0), [], unusable, set())
    event = _Event(gather, records, task)
    outcomes = [event.measure(period) for period in task.periods]
    judge = Judge(gather, records, event.distance, event.position, task)
    judge.screen(outcomes)
    return Measured(event.sensors, event.distance, event.spectra.times, outcomes, unusable, judge.faint)


def phase_delay(datum: complex, period: float) -> float:
    """s after the origin, modulo the period."""
    return -math.atan2(datum.imag, datum.real) / (2 * math.pi) % 1 * period
