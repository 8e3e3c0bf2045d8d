"""The whole of `jtomo tpw` on the real 40 s records, and on ten times as many."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.real_data import folder
from benchmarks.timing import Row, jtomo
from jtomo.io import read_measurements
from tests import southwest

FORTRAN = 5218.0
"""Seconds that srchwave587 took on the same files, on two AMD EPYC cores. It is not rerun here."""


def tenfold(table: pd.DataFrame) -> pd.DataFrame:
    """Each copy has its own noise, so that no two events are the same problem."""
    many = pd.concat(table.assign(event=table["event"] + f"-{copy}") for copy in range(10))
    noise = np.random.default_rng(0).normal(0, 0.03, (2, len(many)))
    many["amplitude"] *= np.exp(noise[0])
    many["phase_delay"] += noise[1] * 40 / (2 * np.pi)
    return many


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        scratch, control = Path(name), folder() / southwest.CONTROL
        cold, *warm = (jtomo(scratch, "tpw", control) for _ in range(4))
        tenfold(read_measurements(control)).to_csv(scratch / "many.csv", index=False)
        many = jtomo(scratch, "tpw", scratch / "many.csv")
    runs = {"cold": cold, "warm": sorted(warm)[1], "ten times the events, cold": many}
    for stage in cold.stages:
        yield {"stage (s)": stage} | {name: run.stages[stage] for name, run in runs.items()}
    yield {"stage (s)": "**all**"} | {name: run.seconds for name, run in runs.items()}
    faster = {name: "" if run is many else FORTRAN / run.seconds for name, run in runs.items()}
    yield {"stage (s)": "times faster than the Fortran"} | faster
    yield {"stage (s)": "peak memory (GB)"} | {name: run.gigabytes for name, run in runs.items()}
