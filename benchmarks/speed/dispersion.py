"""Dispersion beside disba, on the 4,233 columns of a real model at its ten periods. All calls are warm."""

import time
from collections.abc import Iterator

import disba
import jax
import numpy as np

from benchmarks.real_data import folder
from benchmarks.speed.thin_layers import thin_layer_velocity
from benchmarks.timing import Row, beside, timed
from jtomo.dispersion import Model, kernels, phase_velocity
from tests.modes import southwest_columns, stacked

PERIODS = np.array([18.182, 20, 22.2, 25, 28.57, 33.33, 40, 45.45, 50, 58.82])
SAMPLE = 100
"""disba's kernels are timed on every 100th column: all of them would take over half an hour."""


def disba_velocities(columns: list[np.ndarray]) -> np.ndarray:
    return np.array([disba.PhaseDispersion(*column)(PERIODS).velocity for column in columns])


def disba_kernels(columns: list[np.ndarray]) -> list:
    return [[disba.PhaseSensitivity(*column)(period).kernel for period in PERIODS] for column in columns]


def compare(name: str, columns: list[np.ndarray]) -> Iterator[Row]:
    model, sample = stacked(columns), columns[::SAMPLE]
    assert np.abs(phase_velocity(model, PERIODS) / disba_velocities(columns) - 1).max() < 1e-5
    yield beside(name, "disba", timed(disba_velocities, columns, repeats=1), timed(phase_velocity, model, PERIODS))
    disba_kernels(sample[:1])
    start = time.perf_counter()
    disba_kernels(sample)
    slow = (time.perf_counter() - start) * len(columns) / len(sample)
    yield beside("with kernels", "disba", slow, timed(kernels, model, PERIODS, repeats=3))


def rows() -> Iterator[Row]:
    deep = southwest_columns(folder())
    columns = [column[:, :-20].copy() for column in deep]
    one, single = columns[2000], Model(*columns[2000])
    with jax.enable_x64(True):
        yield from compare("All columns", columns)
        yield from compare("With 20 more layers of lower mantle", deep)
        curve = timed(disba_velocities, [one], repeats=99), timed(phase_velocity, single, PERIODS, repeats=99)
        yield beside("One curve", "disba", *curve)
        yield beside("with kernels", "disba", timed(disba_kernels, [one]), timed(kernels, single, PERIODS, repeats=99))
        shells = timed(phase_velocity, stacked(columns).replace(spherical=True), PERIODS, repeats=1)
        yield {"task": "All columns as spherical shells", "disba (s)": "", "jtomo (s)": shells, "times faster": ""}
        exact = float(phase_velocity(Model(*columns[-1]), 40.0))
    for elements in (20, 80):
        error = abs(thin_layer_velocity(columns[-1], 40.0, elements) / exact - 1)
        each = 1e3 * timed(thin_layer_velocity, columns[-1], 40.0, elements)
        yield {"thin elements to a wavelength": elements, "relative error": f"{error:.0e}", "one root (ms)": each}
