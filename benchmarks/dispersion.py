"""Time dispersion beside disba, on the 4,233 columns of a real model at its ten periods. All calls are warm.

JTOMO_REFERENCE_DATA=FOLDER python -m benchmarks.dispersion

Run it under `taskset -c 0` for one core. disba always uses one.
"""

import os
from pathlib import Path

import disba
import jax
import joblib
import numpy as np

from benchmarks.speed import timed
from benchmarks.thin_layers import thin_layer_velocity
from jtomo.dispersion import Model, kernels, phase_velocity
from tests.modes import southwest_columns, stacked

PERIODS = np.array([18.182, 20, 22.2, 25, 28.57, 33.33, 40, 45.45, 50, 58.82])
SAMPLE = 40
"""disba's kernels are timed on every 40th column: all of them would take over half an hour."""


def disba_velocities(columns: list[np.ndarray]) -> np.ndarray:
    return np.array([disba.PhaseDispersion(*column)(PERIODS).velocity for column in columns])


def disba_kernels(columns: list[np.ndarray]) -> list:
    return [[disba.PhaseSensitivity(*column)(period).kernel for period in PERIODS] for column in columns]


def row(name: str, theirs: float, ours: float) -> None:
    print(f"| {name} | {theirs:.3g} | {ours:.3g} | {theirs / ours:.1f} |", flush=True)


def compare(name: str, columns: list[np.ndarray]) -> None:
    model, sample = stacked(columns), columns[::SAMPLE]
    difference = np.abs(phase_velocity(model, PERIODS) / disba_velocities(columns) - 1).max()
    print(f"\n{name}: {model.shape[1]} layers; the velocities differ by at most {difference:.0e}")
    print("| task | disba (s) | jtomo (s) | times faster |")
    row("phase velocities", timed(disba_velocities, columns, repeats=3), timed(phase_velocity, model, PERIODS))
    disba_kernels(sample[:1])
    slow = timed(disba_kernels, sample, repeats=1) * len(columns) / len(sample)
    row("with kernels", slow, timed(kernels, model, PERIODS, repeats=3))
    one, single = columns[2000], Model(*columns[2000])
    row("one curve", timed(disba_velocities, [one], repeats=99), timed(phase_velocity, single, PERIODS, repeats=99))
    row("one curve with kernels", timed(disba_kernels, [one]), timed(kernels, single, PERIODS, repeats=99))
    shells = model.replace(spherical=True)
    print(f"As {sum(shells.pieces)} spherical shells: {timed(phase_velocity, shells, PERIODS, repeats=2):.2g} s")


def other_algorithm(column: np.ndarray) -> None:
    print("\n| thin layers: elements to a wavelength | relative error | ms for one root |")
    exact = float(phase_velocity(Model(*column), 40.0))
    for elements in (10, 20, 40, 80):
        error = abs(thin_layer_velocity(column, 40.0, elements) / exact - 1)
        print(f"| {elements} | {error:.0e} | {1e3 * timed(thin_layer_velocity, column, 40.0, elements):.1f} |")


def main() -> None:
    columns = southwest_columns(Path(os.environ["JTOMO_REFERENCE_DATA"]))
    with jax.enable_x64(True):
        compare("With the lower mantle", columns)
        compare("Without it", [column[:, :-20].copy() for column in columns])
        other_algorithm(columns[-1])
    print(f"\nJAX {jax.__version__} on {jax.devices()[0].platform}, {joblib.cpu_count()} cores")


if __name__ == "__main__":
    main()
