"""Time `jtomo tpw` on the real 40 s records: by stage, against a plain implementation, and against the floor.

    JTOMO_REFERENCE_DATA=FOLDER python -m benchmarks.speed

Run it with nothing else running. It takes about five minutes on two cores, and needs a Unix.
"""

import dataclasses
import os
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import jax
import numpy as np
import pandas as pd

from benchmarks.process import Run, python
from benchmarks.real_data import folder
from jtomo.io import read_measurements
from jtomo.solve import curvature, gauss_newton
from jtomo.solve._fast import gram
from jtomo.solve._gauss_newton import linearised_step
from jtomo.solve._local import relax
from jtomo.tpw import _fit, invert
from jtomo.tpw._assembly import TILE, Shape
from jtomo.tpw._search import BATCH, Schedule, make_fan, propose, search
from tests import plain, southwest

FORTRAN = 5218.0
"""Seconds that srchwave587 took on the same files, on the machine of docs/benchmarks.md. It is not rerun here."""
SUBSET = 20


def command(source: Path, scratch: Path, *options: str) -> Run:
    """The whole command in a process of its own, with the compilation cache in `scratch`."""
    arguments = "-m", "jtomo", "tpw", source, "--out", scratch / "out", *options
    return python(*arguments, JAX_COMPILATION_CACHE_DIR=str(scratch / "cache"))


def whole_command(control: Path) -> tuple[Run, Run]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        cold = command(control, scratch)
        runs = sorted(command(control, scratch) for _ in range(5))
        warm = runs[2]
        print(f"\n{'The command, by stage (s)':45}{'cold':>8}{'warm':>8}")
        for stage in warm.stages:
            print(f"{stage:45}{cold.stages[stage]:8.2f}{warm.stages[stage]:8.2f}")
        print(f"{'all':45}{cold.seconds:8.2f}{warm.seconds:8.2f}   median of {runs[0][0]:.1f} to {runs[-1][0]:.1f}")
        print(f"{'times faster than the Fortran':45}{FORTRAN / cold.seconds:8.0f}{FORTRAN / warm.seconds:8.0f}")
        print(f"{'peak memory (GB)':45}{cold.gigabytes:8.2f}{warm.gigabytes:8.2f}")
    return cold, warm


def tenfold(table: pd.DataFrame, cold: Run, warm: Run) -> None:
    print()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        # Ten copies, each with its own noise so that no two events are the same problem.
        many = pd.concat(table.assign(event=table["event"] + f"-{copy}") for copy in range(10))
        noise = np.random.default_rng(0).normal(0, 0.03, (2, len(many)))
        many["amplitude"] *= np.exp(noise[0])
        many["phase_delay"] += noise[1] * 40 / (2 * np.pi)
        many.to_csv(scratch / "many.csv", index=False)
        for label, one in (("cold", cold), ("warm", warm)):
            ten = command(scratch / "many.csv", scratch)
            ratio = ten.seconds / one.seconds
            print(
                f"Ten times the events, {label}: {ten.seconds:.1f} s, {ratio:.1f} times as long, {ten.gigabytes:.2f} GB"
            )


def timed(function: Callable[..., Any], *arguments: Any, repeats: int = 5) -> float:
    """The median time of a call, after one call that compiles it."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        jax.block_until_ready(function(*arguments))
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:]))


def plain_iteration(table: pd.DataFrame) -> None:
    """One search and one step of eq. 7, both ways, with the same nodes and kernels."""
    chosen = table["event"].unique()[:: table["event"].nunique() // SUBSET]
    inversion, problem, events, start = plain.set_up(table[table["event"].isin(chosen)])
    seed = jax.numpy.zeros(2, "i4")
    parameters, _ = search(problem, events, start, inversion.angles, seed, Schedule())
    # The plain way is spared the padding.
    used = int((inversion.slots[:, 0] >= 0).sum())
    tiles, owner = jax.tree.map(lambda array: array[:used], (problem.tiles, problem.owner))
    bare = dataclasses.replace(problem, tiles=tiles, owner=owner)
    point = parameters._replace(local=parameters.local[: len(chosen)])

    def plainly() -> np.ndarray:
        plain.exhaustive_search(problem, events, start.shared, len(chosen), 90 / (len(inversion.angles) - 1))
        return plain.dense_step(bare, point)[0]

    def tuned() -> Any:
        found, _ = search(problem, events, start, inversion.angles, seed, Schedule())
        return gauss_newton(problem, found, max_steps=1, reuse=curvature(problem, found))

    step = jax.jit(linearised_step)(problem, parameters, curvature(problem, parameters).factor).shared
    difference = np.abs(plainly()[: len(step)] - step).max() / np.abs(step).max()
    slow, fast = timed(plainly, repeats=2), timed(tuned)
    print(f"\nOne iteration on {len(chosen)} events ({len(inversion.plan.station)} records)")
    print(f"plain (dense jacfwd, a loop over events) {slow:.2f} s, tuned {fast:.3f} s: {slow / fast:.0f} times faster")
    print(f"the two steps differ by {difference:.0e} of their size")


def product_times(shape: Shape) -> dict[str, float]:
    """Seconds for the matrix products alone, of one call of each part, at the study's shapes."""
    random = np.random.default_rng(0)

    def product(function: Callable[..., Any], *shapes: tuple[int, ...]) -> float:
        return timed(jax.jit(function), *(jax.numpy.asarray(random.normal(size=size)) for size in shapes), repeats=15)

    shared, rows = 4 + shape.stations + shape.parameters, 2 * shape.directions
    apply = product(jax.numpy.matmul, (shape.stations * rows, shape.parameters), (shape.parameters,))
    fan = product(lambda a, b: a @ b.mT, *[(BATCH, shape.angles, 2 * shape.width)] * 2) * shape.groups / BATCH
    normal = product(gram, (2048, shared)) * (2 * TILE * shape.tiles + 6 * shape.groups) / 2048
    table = product(jax.numpy.matmul, (rows, shape.points), (shape.points, shape.parameters)) * shape.stations
    appraisal = product(jax.numpy.matmul, (6 * shape.groups + 2 * shared, shared), (shared, shared))
    return {
        "sensitivity": table,
        "search": apply + fan,
        "curvature": apply + normal,
        "gauss_newton": 4 * apply,  # Each step applies the kernels forward, back, to the step, and to a trial.
        "weighted_residuals": apply,
        "posterior": appraisal,
    }


def floor(table: pd.DataFrame) -> None:
    """Time each compiled part within a whole study, beside the time that its matrix products alone take."""
    seconds, calls, products = defaultdict(float), defaultdict(int), product_times(plain.set_up(table)[0].shape)

    def watched(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            start = time.perf_counter()
            result = jax.block_until_ready(function(*arguments, **options))
            seconds[name] += time.perf_counter() - start
            calls[name] += int(result.steps) if name == "gauss_newton" else 1
            return result

        return call

    invert(table)
    with mock.patch.multiple(_fit, **{name: watched(name, getattr(_fit, name)) for name in products}):
        start = time.perf_counter()
        invert(table)
        whole = time.perf_counter() - start
    print(f"\n{'A compiled study, by part':28}{'calls':>6}{'time (s)':>10}{'floor (s)':>11}")
    for name, each in products.items():
        print(f"{name:28}{calls[name]:6}{seconds[name]:10.2f}{calls[name] * each:11.2f}")
    print(f"{'on the host':34}{whole - sum(seconds.values()):10.2f}")
    print(f"{'all':34}{whole:10.2f}{sum(calls[name] * each for name, each in products.items()):11.2f}")


def gap(table: pd.DataFrame) -> None:
    """Time, each on its own, the work in the compiled parts that is no matrix product."""
    inversion, problem, events, start = plain.set_up(table)
    angles, key = inversion.angles, jax.random.key(0)
    parameters, _ = search(problem, events, start, angles, jax.numpy.zeros(2, "i4"), Schedule())
    medium, local = problem.prepare(parameters.shared), parameters.local

    def in_batches(function: Callable[[Any], Any], items: Any, size: int) -> Any:
        """Run over all items as the study does, keeping only the last batch's result."""
        batches = jax.tree.map(lambda array: array.reshape(-1, size, *array.shape[1:]), items)
        shapes = jax.eval_shape(jax.vmap(function), jax.tree.map(lambda array: array[0], batches))
        first = jax.tree.map(jax.numpy.zeros_like, shapes)
        return jax.lax.scan(lambda _, batch: (jax.vmap(function)(batch), None), first, batches)[0]

    def fans(problem: Any, medium: Any, events: Any, local: Any) -> Any:
        return in_batches(lambda records: make_fan(medium, records, angles), events, BATCH)

    def rows(problem: Any, medium: Any, events: Any, local: Any) -> Any:
        tiles = local[problem.owner], problem.tiles
        return in_batches(lambda tile: problem.jacobian(parameters.shared, medium, *tile), tiles, 64)

    pieces = {
        "plane waves on the fan, and their products": fans,
        "the same, with the annealing": lambda p, m, e, local: propose(p, m, e, local, angles, key, Schedule()),
        "one relaxation step of all waves": lambda p, m, _, local: relax(p, m, local, 0),
        "the rows of the Jacobian": rows,
    }
    print("\nOne call of each piece (ms)")
    for name, piece in pieces.items():
        print(f"{name:45}{1e3 * timed(jax.jit(piece), problem, medium, events, local, repeats=15):8.0f}")


def main() -> None:
    warnings.simplefilter("ignore")
    control = folder() / southwest.CONTROL
    table = read_measurements(control)
    cold, warm = whole_command(control)
    with jax.enable_x64(True):
        floor(table)
        gap(table)
        plain_iteration(table)
    tenfold(table, cold, warm)
    print(f"\nJAX {jax.__version__} on {jax.devices()[0].platform}, {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
