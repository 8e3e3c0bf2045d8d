"""The search and the Cascadia model beside TauP and SciPy's LSQR."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from obspy.taup import TauPyModel

from benchmarks.real_data import folder
from benchmarks.timing import Row, Run, beside, cold_and_warm, jtomo, python, timed
from jtomo import body
from jtomo.body._search import SEARCH_BATCH, candidates
from jtomo.body._setup import TIGHT, Choice, Setup
from jtomo.body.appraisal._cross_validation import choose
from jtomo.body.data._table import checked_delays
from jtomo.body.model._layout import lay_out
from jtomo.body.physics._problem import Case
from tests import ridges, sparse_rays

CASCADIA = Choice(damping=1.5, smoothing_length=50, top_damping=1, station_damping=0.3)
_FIXED = f"""
import sys, jtomo
settings = jtomo.body.Settings(**{CASCADIA._asdict()}, appraise=False)
jtomo.body.invert(jtomo.io.read_delays(sys.argv[1]), settings)
"""


def set_up(table: pd.DataFrame, settings: body.Settings) -> Setup:
    return Setup(*lay_out(checked_delays(table, settings), settings), settings, None)


def matching_tolerance(setup: Setup, case: Case) -> float:
    """The loosest of LSQR's that comes as near the least objective as jtomo promises to."""
    least = setup.solve([case], 1, TIGHT / 100)[0].objective
    return next(
        own for own in np.geomspace(1e-3, 1e-9, 13) if sparse_rays.solve(setup, case, own)[1] < least * (1 + TIGHT)
    )


def search() -> Row:
    setup = set_up(ridges.figure_8()[0], body.Settings(line=ridges.LINE))
    cases = candidates(setup, Choice(0.8, 40, 1, 0.1), np.array([5.6, 3.2]))

    def solve() -> list:
        return setup.solve(cases, SEARCH_BATCH, stiff=setup.stiff_directions(cases[0]))

    ours, tolerance = timed(solve, repeats=3), matching_tolerance(setup, cases[24])
    start = time.perf_counter()
    theirs = [sparse_rays.solve(setup, case, tolerance)[1] for case in cases]
    seconds = time.perf_counter() - start
    gap = np.array(theirs) / [one.objective for one in solve()] - 1
    assert np.abs(gap).max() < 1e-2, "both must find the same models"
    return beside("The 54 models of the search", "plain", seconds, ours)


def cascadia(table: pd.DataFrame, scratch: Path) -> Iterator[Row]:
    setup, model = set_up(table, body.Settings(**CASCADIA._asdict())), TauPyModel("iasp91")
    sample = setup.table.iloc[5000:5300]
    start = time.perf_counter()
    for row in sample.itertuples():
        model.get_ray_paths(row.event_depth, row.distance, [row.phase, f"{row.phase}diff"])
    tracing = (time.perf_counter() - start) * len(setup.table) / len(sample)
    case = setup.case(choose(setup, None)[0])
    solving = timed(sparse_rays.solve, setup, case, 1e-6, repeats=1)

    def fixed(own: pd.DataFrame) -> Run:
        own.to_csv(scratch / "delays.csv")
        return python("-c", _FIXED, scratch / "delays.csv", JAX_COMPILATION_CACHE_DIR=f"{scratch}/cache")

    cold, warm = fixed(table), fixed(table)
    yield beside("Cascadia", "plain", tracing + solving, warm.seconds)
    yield beside("The same, if its rays cost the plain method nothing", "plain", solving, warm.seconds)
    yield cold_and_warm("Cascadia at fixed damping", cold, warm)
    whole = jtomo(scratch, "body", scratch / "delays.csv")
    yield cold_and_warm("`jtomo body` with no option", whole, whole) | {"warm (s)": ""}
    # Each copy is of other earthquakes, at other depths.
    copies = [table.assign(event=table["event"] + 1000 * n, event_depth=table["event_depth"] + n) for n in range(10)]
    many = fixed(pd.concat(copies))
    yield cold_and_warm("Ten times the rays, at fixed damping", many, many) | {"warm (s)": ""}


def rows() -> Iterator[Row]:
    with jax.enable_x64(True), tempfile.TemporaryDirectory() as scratch:
        yield search()
        yield from cascadia(ridges.cascadia(folder()), Path(scratch))
