"""The matrix of 25,910 real paths beside SciPy's harmonics, the whole command, and a million paths."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import jax
import numpy as np

from benchmarks.real_data import folder
from benchmarks.timing import Row, beside, cold_and_warm, jtomo, python, timed
from jtomo import globe
from jtomo.globe._design import blocks, matrix
from jtomo.globe.physics._map import Form
from tests import worlds

_MANY = """
import sys, numpy as np, jtomo
table = jtomo.io.read_paths(sys.argv[1]).sample(int(sys.argv[2]), replace=True, random_state=0, ignore_index=True)
table[["latitude", "longitude"]] += np.random.default_rng(0).uniform(-0.005, 0.005, (len(table), 2))
jtomo.globe.invert(table)
"""


def ours(form: Form, ends: np.ndarray) -> list[np.ndarray]:
    paths = globe.Paths.between(*ends)
    return [matrix(form, paths[chosen], "integral") for chosen in blocks(np.arange(len(paths)))]


def rows() -> Iterator[Row]:
    file = Path(folder(), "etl97-phase", worlds.FILES["rayleigh"])
    ends = np.array(worlds.ends_of(worlds.real_paths(file.parents[1], "rayleigh")))
    start = time.perf_counter()
    for part in np.array_split(ends, 400, axis=1):
        worlds.scipy_rows(part)
    theirs = time.perf_counter() - start
    with jax.enable_x64(True):
        for basis in ("scalar", "spin"):
            form = Form(((0, 16), (2, 12)), basis)
            task = f"The matrix of {len(form.entries['degree'])} coefficients, {basis} basis"
            yield beside(task, "SciPy", theirs, timed(ours, form, ends, repeats=3))
    with tempfile.TemporaryDirectory() as scratch:
        yield cold_and_warm("`jtomo global`", *(jtomo(Path(scratch), "global", file) for _ in range(2)))
        for count in (100_000, 1_000_000):
            run = python("-c", _MANY, file, count, JAX_COMPILATION_CACHE_DIR=f"{scratch}/cache")
            yield cold_and_warm(f"`globe.invert` on {count:,} paths", run, run) | {"cold (s)": ""}
