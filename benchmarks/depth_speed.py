"""Time `jtomo depth vs` on 4,233 real columns, beside the same iterations on disba's kernels.

JTOMO_REFERENCE_DATA=FOLDER python -m benchmarks.depth_speed
"""

import os
import tempfile
import time
from pathlib import Path

import disba
import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.process import python
from jtomo.depth import VsSettings, layered_model
from jtomo.depth._layering import cut
from jtomo.io import read_results
from tests import curves

SAMPLE = 140
"""disba inverts every 140th column."""


def disba_column(reference: np.ndarray, precision: np.ndarray, column: xr.Dataset) -> np.ndarray:
    """Vs after as many Gauss-Newton steps as jtomo took. It holds the Moho, and takes no kernels for the errors."""
    observed, error, change = column["observed"].values, column["error"].values, np.zeros(reference.shape[1])
    for _ in range(int(column["iterations"])):
        layers = reference * np.exp(np.outer([0, 1, 1, 0], change))
        sensitivity, rows, predicted = disba.PhaseSensitivity(*layers), [], []
        for period in curves.SOUTHWEST_PERIODS:
            by_vp, by_vs = (sensitivity(period, parameter=name) for name in ("velocity_p", "velocity_s"))
            rows.append(by_vp.kernel * layers[1] + by_vs.kernel * layers[2])
            predicted.append(by_vs.velocity)
        weighted = np.array(rows) / error[:, None]
        gradient = weighted.T @ ((predicted - observed) / error) + precision @ change
        change = change - np.linalg.solve(weighted.T @ weighted + precision, gradient)
    return reference[2] * np.exp(change)


def by_disba(model: xr.Dataset) -> tuple[float, float]:
    """The time for all columns, and the rms difference from jtomo's mantle."""
    average, data = layered_model(model), model[["wave", "mode", "period"]].to_pandas()
    reference = np.array([average.thickness, average.vp, average.vs, average.density])
    precision = np.linalg.inv(0.05**2 * cut(curves.continent(), pd.DataFrame(data), VsSettings()).correlation)
    columns = model[["observed", "error", "iterations", "layer_vs"]].stack(place=["latitude", "longitude"])
    sample = [columns.isel(place=place) for place in range(SAMPLE // 2, columns.sizes["place"], SAMPLE)]
    disba_column(reference, precision, sample[0])
    start = time.perf_counter()
    found = [disba_column(reference, precision, column) for column in sample]
    seconds = (time.perf_counter() - start) * int(model["iterations"].sum()) / sum(int(c["iterations"]) for c in sample)
    difference = (np.array(found) - [column["layer_vs"].values for column in sample])[:, reference[2] > 4]
    return seconds, np.sqrt(np.mean(difference**2))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        table, start, out = (Path(scratch, name) for name in ("curves.csv", "start.txt", "out"))
        curves.southwest(Path(os.environ["JTOMO_REFERENCE_DATA"])).to_csv(table, index=False)
        start.write_text(curves.CONTINENT)
        for geometry in ("--spherical", "--flat"):
            line = "-m", "jtomo", "depth", "vs", table, "--start", start, "--out", out, geometry
            cold, *warm = (python(*line, JAX_COMPILATION_CACHE_DIR=f"{scratch}/cache") for _ in range(4))
            run = sorted(warm)[1]
            memory = max(one.gigabytes for one in (cold, *warm))
            print(f"{geometry}: cold {cold.seconds:.1f} s, warm {run.seconds:.1f} s, {memory:.2f} GB")
            print({name: round(seconds, 1) for name, seconds in run.stages.items()}, flush=True)
        model = read_results(out)
    seconds, difference = by_disba(model)
    print(f"disba, {model['iterations'].mean():.1f} steps a column: {seconds:.0f} s, {seconds / run.seconds:.0f} times")
    print(f"The two mantles differ by {difference:.3f} km/s rms")


if __name__ == "__main__":
    main()
