"""The real 40 s study within one process: against the floor of its matrix products, and against a plain iteration."""

import dataclasses
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import jax
import numpy as np
import pandas as pd

from benchmarks.real_data import folder
from benchmarks.timing import Row, beside, timed
from jtomo.io import read_measurements
from jtomo.solve import curvature, gauss_newton
from jtomo.solve._eliminated import linearised_step
from jtomo.solve.blocks import relax
from jtomo.solve.numerics import gram
from jtomo.tpw import _fit, _operator, invert
from jtomo.tpw.model._arrays import TILE, Shape
from jtomo.tpw.physics._search import BATCH, Schedule, make_fan, propose, search
from tests import plain, southwest

SUBSET = 20


def plain_iteration(table: pd.DataFrame) -> Row:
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

    step = jax.jit(linearised_step)(problem, parameters, curvature(problem, parameters).factor).change.shared
    difference = np.abs(plainly()[: len(step)] - step).max() / np.abs(step).max()
    assert difference < 1e-9, "the two steps must be the same"
    return beside(f"One search and step, {len(chosen)} events", "plain", timed(plainly, repeats=1), timed(tuned))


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
        "curvature_and_scores": apply + normal,
        "gauss_newton": 4 * apply,  # Each step applies the kernels forward, back, to the step, and to a trial.
        "weighted_residuals": apply,
        "posterior": appraisal,
    }


def floor(table: pd.DataFrame) -> Iterator[Row]:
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
    passes = {name: watched(name, getattr(_fit, name)) for name in products if name != "sensitivity"}
    with (
        mock.patch.multiple(_fit, **passes),
        mock.patch.object(_operator, "sensitivity", watched("sensitivity", _operator.sensitivity)),
    ):
        start = time.perf_counter()
        invert(table)
        whole = time.perf_counter() - start
    parts = {f"`{name}`": (calls[name], seconds[name], calls[name] * each) for name, each in products.items()}
    parts["On the host"] = "", whole - sum(seconds.values()), ""
    parts["**All**"] = "", whole, sum(calls[name] * each for name, each in products.items())
    for name, values in parts.items():
        yield dict(zip(("part", "calls", "time (s)", "floor (s)"), (name, *values), strict=True))


def gap(table: pd.DataFrame) -> Iterator[Row]:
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

    def jacobian(problem: Any, medium: Any, events: Any, local: Any) -> Any:
        tiles = local[problem.owner], problem.tiles
        return in_batches(lambda tile: problem.jacobian(parameters.shared, medium, *tile), tiles, 64)

    pieces = {
        "plane waves on the fan, and their products": fans,
        "the same, with the annealing": lambda p, m, e, local: propose(p, m, e, local, angles, key, Schedule()),
        "one relaxation step of all waves": lambda p, m, _, local: relax(p, m, local, 0),
        "the rows of the Jacobian": jacobian,
    }
    for name, piece in pieces.items():
        seconds = timed(jax.jit(piece), problem, medium, events, local, repeats=9)
        yield {
            "work that is no matrix product": name.capitalize().replace("jacobian", "Jacobian"),
            "one call (ms)": 1e3 * seconds,
        }


def rows() -> Iterator[Row]:
    table = read_measurements(folder() / southwest.CONTROL)
    with jax.enable_x64(True):
        yield from floor(table)
        yield from gap(table)
        yield plain_iteration(table)
