"""Global maps against real data and the paper's tests.

JTOMO_REFERENCE_DATA=FOLDER python -m benchmarks.globe
"""

import os
import warnings
from pathlib import Path

import jax
import numpy as np
import xarray as xr

from jtomo import DataWarning, globe
from tests import worlds


def real_maps(folder: Path) -> xr.Dataset:
    print("| wave | settings | variance reduction | held out | chi2 | correlation | mean, most anisotropy (%) |")
    for wave in ("love", "rayleigh"):
        table, theirs = worlds.real_paths(folder, wave), worlds.trampert_woodhouse(folder, f"{wave[0]}40")
        for options in (
            {"two_psi_degree": 0},
            {"anisotropy_weight": 1},
            {"basis": "scalar"},
            {"seed": 1},
            {"seed": 2},
            {},
        ):
            maps = globe.invert(table, globe.Settings(**options)).isel(period=0)
            fit = " | ".join(
                f"{maps[name]:.3f}" for name in ("variance_reduction", "held_out_variance_reduction", "chi2")
            )
            strength = maps.get("anisotropy", 0 * maps["anomaly"])
            mean = strength.weighted(np.cos(np.radians(maps["latitude"]))).mean()
            agreement = worlds.agreement(maps, theirs)
            print(f"| {wave} | {options} | {fit} | {agreement:.3f} | {mean:.1f}, {strength.max():.1f} |", flush=True)
    return maps


def tests(maps: xr.Dataset) -> None:
    print(f"Smoothing {maps['smoothing']:.3g}, times {maps['anisotropy_weight']:g} for anisotropy")
    for test in "ABC":
        one, own = maps.sel(test=test), {"field": "isotropic", "degree": slice(1, None)}
        low = (one["test_correlation"] < one["confidence"].sel(level=0.99)).sel(own)
        change = (one["test_spectrum"] / one["spectrum"] - 1).sel(own)
        azimuthal = np.sqrt((one["test_spectrum"][1] ** 2).sum() / (one["spectrum"][1] ** 2).sum())
        print(
            f"{test}: variance reduction {one['test_variance_reduction']:.4f}; least correlation "
            f"{one['test_correlation'].sel(own).min():.2f}, under 99% at {low['degree'].values[low.values]}; "
            f"degrees 2 and 16 {change.sel(degree=[2, 16]).values.round(2)}; 2-psi rms over the map's {azimuthal:.2f}"
        )
    print("Degree 8:", maps[["spike_recovery", "spike_leakage"]].to_pandas().round(3), sep="\n")


def main() -> None:
    folder = Path(os.environ["JTOMO_REFERENCE_DATA"])
    model = globe.Map.of(real_maps(folder))
    table = worlds.real_paths(folder, "rayleigh")
    for count in (len(table), 6200):
        own = table.sample(count, random_state=0)
        print(f"\n{count} paths")
        maps = globe.invert(own).isel(period=0)
        tests(maps)
        print("With angles on 40% of them, at the same smoothing:")
        same = globe.Settings(smoothing=maps["smoothing"].item(), anisotropy_weight=maps["anisotropy_weight"].item())
        print(
            globe.invert(worlds.with_angles(own, model), same)
            .isel(period=0)[["spike_recovery", "spike_leakage"]]
            .to_pandas()
        )
    for degree in (16, 40):
        differences, rays = worlds.linear_against_rays(folder, 1800, degree)
        within, flagged = np.mean(differences < 1), rays.caustic.mean()
        print(f"Degree {degree}: {within:.1%} within 1 degree, {flagged:.1%} flagged, drift {rays.drift.max():.0e}")
    for period, millihertz in ((50, 20), (66.7, 15)):
        print(
            f"Hawaii at {period} s: correlation and slope",
            np.round(worlds.plume_correlation(folder, period, millihertz), 3),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    with jax.enable_x64(True):
        main()
