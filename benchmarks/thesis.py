"""The experiments of Yang (2006, ch. 1), with the thesis's findings beside jtomo's.

python -m benchmarks.thesis
"""

import warnings

import jax
import numpy as np
import pandas as pd
import xarray as xr

from jtomo.tpw import Settings, invert
from jtomo.tpw.physics._kernels import rayleigh_pattern
from jtomo.wavefield import simulate
from tests import cylinder, thesis

SAMPLES = 7
"""Frequencies across the window's spectrum."""


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def exact_series() -> None:
    points = np.random.default_rng(0).uniform(-1, 1, (5000, 2)) * [590, 290]
    exact = cylinder.series(points, 0.05, 90)
    for spacing in (20.0, 10.0, 5.0):
        velocity = cylinder.velocity(0.05, spacing, (round(600 / spacing), round(1200 / spacing)))
        waves = simulate(velocity, np.array([90]), spacing=spacing, period=25.0, background=cylinder.VELOCITY)
        miss, scattered = waves.at(points)[0] - exact, exact - waves.incident(points)[0]
        found = f"largest error {np.abs(miss).max():.2%}; {np.linalg.norm(miss) / np.linalg.norm(scattered):.2%} rms"
        row(f"solver against the exact series, cells of {spacing:g} km", "", f"{found} of the scattered wave")


def kernels() -> None:
    for name, samples, options in (
        ("one frequency", 1, {}),
        ("windowed", SAMPLES, {}),
        ("windowed, angle-dependent", SAMPLES, {"pattern": rayleigh_pattern()}),
    ):
        full, first_order = thesis.behind_the_cylinder(samples, **options)
        phase, amplitude = (np.corrcoef(part(full), part(first_order))[0, 1] for part in (np.imag, np.real))
        row(
            f"behind the cylinder, {name}",
            "very similar",
            f"correlation {phase:.3f} in phase, {amplitude:.3f} in amplitude",
        )


def as_in_the_thesis(table: pd.DataFrame, **changes: object) -> xr.Dataset:
    return invert(table, Settings(**thesis.SETTINGS | changes), nodes=thesis.nodes())


def recovered(maps: xr.Dataset) -> str:
    return "correlation {:.3f}, amplitude {:.0%}, error {:.0%}".format(*thesis.recovery(maps))


def checkerboards() -> None:
    findings = {
        25: ("almost complete", "fair"),
        50: ("almost complete", "poor"),
        100: ("the pattern, much too weak", "poor"),
    }
    for period, (by_kernels, by_ray) in findings.items():
        table = thesis.records(thesis.checkerboard, period, samples=SAMPLES)
        row(f"checkerboard, {period} s", by_kernels, recovered(as_in_the_thesis(table)))
        row("the same, default settings", "", recovered(invert(table)))
        row("the same, Gaussian ray", by_ray, recovered(as_in_the_thesis(table, kernel="gaussian")))
        for noise in (0.0, 0.1) if period < 100 else ():
            table = thesis.records(thesis.checkerboard, period, samples=SAMPLES, noise=noise)
            for data in ("both", "phase", "amplitude")[noise == 0 :]:
                finding = "almost complete" if data == "both" else "the pattern, too weak"
                row(
                    f"the same, {data}, noise {noise}",
                    finding * (period == 50),
                    recovered(as_in_the_thesis(table, data=data)),
                )


def random_media() -> None:
    for seed in range(3):
        for period in (25, 50):
            table = thesis.records(thesis.in_random_medium(seed), period, reach=2000, samples=SAMPLES)
            two, one = as_in_the_thesis(table), as_in_the_thesis(table, waves=1)
            gain = 1 - two["rms_misfit"].item() / one["rms_misfit"].item()
            low, high = np.percentile(two["observed_amplitude"], [2.5, 97.5])
            found = f"two waves {gain:.0%} below one; {recovered(two)}; amplitudes {low:.2f} to {high:.2f}"
            row(f"in random medium {seed}, {period} s", "30% below; amplitudes 0.6 to 1.4" * (period == 25), found)


def main() -> None:
    warnings.simplefilter("ignore")
    row("experiment", "thesis", "jtomo")
    with jax.enable_x64(True):
        exact_series()
        kernels()
    checkerboards()
    random_media()


if __name__ == "__main__":
    main()
