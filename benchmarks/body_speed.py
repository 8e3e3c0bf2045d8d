"""Time the search and the Cascadia model beside TauP and SciPy's LSQR.

JTOMO_REFERENCE_DATA=FOLDER python -m benchmarks.body_speed
"""

import os
import tempfile
import time
import warnings
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from obspy.taup import TauPyModel

from benchmarks.process import python
from benchmarks.speed import timed
from jtomo import DataWarning, body
from jtomo.body._choosing import choose
from jtomo.body._layout import lay_out
from jtomo.body._problem import Lane
from jtomo.body._search import SEARCH_LANES, candidates
from jtomo.body._setup import TIGHT, Choice, Setup
from jtomo.body._table import checked_delays
from tests import ridges, sparse_rays

CASCADIA = Choice(damping=1.5, smoothing_length=50, top_damping=1, station_damping=0.3)
_FIXED = f"""
import sys, jtomo
settings = jtomo.body.Settings(**{CASCADIA._asdict()}, appraise=False)
jtomo.body.invert(jtomo.io.read_delays(sys.argv[1]), settings)
"""


def set_up(table: pd.DataFrame, settings: body.Settings) -> Setup:
    return Setup(*lay_out(checked_delays(table, settings), settings), settings, None)


def matching_tolerance(setup: Setup, lane: Lane) -> float:
    """The loosest of LSQR's that comes as near the least objective as jtomo promises to."""
    least = setup.solve([lane], 1, TIGHT / 100)[0].objective
    return next(
        own for own in np.geomspace(1e-3, 1e-9, 13) if sparse_rays.solve(setup, lane, own)[1] < least * (1 + TIGHT)
    )


def search() -> None:
    setup = set_up(ridges.figure_8()[0], body.Settings(line=ridges.LINE))
    lanes = candidates(setup, Choice(0.8, 40, 1, 0.1), np.array([5.6, 3.2]))

    def solve() -> list:
        return setup.solve(lanes, SEARCH_LANES, stiff=setup.stiff_directions(lanes[0]))

    ours, tolerance = timed(solve, repeats=3), matching_tolerance(setup, lanes[24])
    start = time.perf_counter()
    theirs = [sparse_rays.solve(setup, lane, tolerance)[1] for lane in lanes]
    seconds = time.perf_counter() - start
    gap = np.array(theirs) / [one.objective for one in solve()] - 1
    print(f"54 models: {ours:.2f} s; LSQR to {tolerance:.0e}: {seconds:.1f} s, {seconds / ours:.1f} times")
    print(f"Its objectives over ours, less 1: {gap.min():.0e} to {gap.max():.0e}", flush=True)


def cascadia(table: pd.DataFrame, scratch: Path) -> None:
    setup, model = set_up(table, body.Settings(**CASCADIA._asdict())), TauPyModel("iasp91")
    sample = setup.table.iloc[5000:5300]
    start = time.perf_counter()
    for row in sample.itertuples():
        model.get_ray_paths(row.event_depth, row.distance, [row.phase, f"{row.phase}diff"])
    tracing = (time.perf_counter() - start) * len(setup.table) / len(sample)
    lane = setup.lane(choose(setup, None)[0])
    solving = timed(sparse_rays.solve, setup, lane, 1e-6, repeats=1)
    print(f"TauP for each datum: {tracing:.0f} s; LSQR: {solving:.1f} s", flush=True)

    # Each copy is of other earthquakes, at other depths.
    copies = [table.assign(event=table["event"] + 1000 * n, event_depth=table["event_depth"] + n) for n in range(10)]
    for name, own in (("Cascadia", table), ("Ten times the rays", pd.concat(copies))):
        own.to_csv(scratch / f"{name}.csv")
        cold, warm = (
            python("-c", _FIXED, scratch / f"{name}.csv", JAX_COMPILATION_CACHE_DIR=str(scratch)) for _ in range(2)
        )
        print(f"{name}: cold {cold.seconds:.1f} s, warm {warm.seconds:.1f} s, {cold.gigabytes:.2f} GB", flush=True)
    run = python(
        "-m",
        "jtomo",
        "body",
        scratch / "Cascadia.csv",
        "--out",
        scratch / "out",
        JAX_COMPILATION_CACHE_DIR=str(scratch),
    )
    print(f"The whole command with no option, cold: {run.seconds:.0f} s, {run.gigabytes:.2f} GB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    with jax.enable_x64(True), tempfile.TemporaryDirectory() as folder:
        search()
        cascadia(ridges.cascadia(Path(os.environ["JTOMO_REFERENCE_DATA"])), Path(folder))
