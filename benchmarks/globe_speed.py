"""Time the matrix of 25,910 real paths beside SciPy's harmonics, the whole command, and a million paths.

JTOMO_REFERENCE_DATA=FOLDER python -m benchmarks.globe_speed
"""

import os
import tempfile
import time
from pathlib import Path

import jax
import numpy as np

from benchmarks.process import python
from benchmarks.speed import timed
from jtomo import globe
from jtomo.globe._design import blocks, matrix
from jtomo.globe._map import Form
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


def main() -> None:
    file = Path(os.environ["JTOMO_REFERENCE_DATA"], "etl97-phase", worlds.FILES["rayleigh"])
    ends = np.array(worlds.ends_of(worlds.real_paths(file.parents[1], "rayleigh")))
    start = time.perf_counter()
    for part in np.array_split(ends, 400, axis=1):
        worlds.scipy_rows(part)
    print(f"SciPy, 48 points a path: {(theirs := time.perf_counter() - start):.1f} s")
    with jax.enable_x64(True):
        for basis in ("spin", "scalar"):
            form = Form(((0, 16), (2, 12)), basis)
            seconds = timed(ours, form, ends, repeats=3)
            print(
                f"{basis}, {len(form.entries['degree'])} coefficients: {seconds:.2f} s, {theirs / seconds:.0f} times",
                flush=True,
            )
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("cold", "warm"):
            run = python("-m", "jtomo", "global", file, "--out", f"{scratch}/out", JAX_COMPILATION_CACHE_DIR=scratch)
            print(f"The command, {name}: {run.seconds:.1f} s, {run.gigabytes:.2f} GB", flush=True)
        for count in (100_000, 1_000_000):
            run = python("-c", _MANY, file, count, JAX_COMPILATION_CACHE_DIR=scratch)
            print(f"{count:,} paths: {run.seconds:.0f} s, {run.gigabytes:.2f} GB", flush=True)


if __name__ == "__main__":
    main()
