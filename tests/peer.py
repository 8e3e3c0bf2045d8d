"""Random models against disba. A disagreement is settled by a dense scan of disba's own secular function."""

from collections import Counter

import disba
import numba
import numpy as np
from disba._cps._surf96 import dltar

from jtomo.dispersion import curves
from tests.modes import stacked

MODES, PERIODS = np.arange(4), np.geomspace(0.5, 100, 8)


def random_column(random, water, disordered):
    """2 to 12 layers of 0.1 to 30 km. Disorder gives low-velocity zones, and stiff layers over soft ones."""
    count = random.integers(2, 13)
    vs = np.sort(random.uniform(random.uniform(0.4, 3.4), 4.8, count))
    if disordered:
        vs[:-1] = random.permutation(vs[:-1])
    vp = vs * random.uniform(1.5, 1.9 + 2 * (vs < 1.5))
    column = np.array(
        [np.exp(random.uniform(np.log(0.1), np.log(30), count)), vp, vs, random.normal(1.7 + 0.33 * vs, 0.1)]
    )
    return np.insert(column, 0, [random.uniform(0.05, 6), 1.5, 0, 1.03], axis=1) if water else column


def by_disba(column, wave, step):
    solver, found = disba.PhaseDispersion(*column, dc=step), np.full((len(MODES), len(PERIODS)), np.nan)
    for mode in MODES:
        try:
            curve = solver(PERIODS, mode, wave)
        except disba.DispersionError:
            continue
        found[mode, np.searchsorted(PERIODS, curve.period)] = curve.velocity
    return found


@numba.njit
def _signs(velocities, omega, thickness, vp, vs, density, kind):
    water, work = 0 if vs[0] <= 0 else -1, np.empty((5, 5))
    return np.array([dltar(omega / c, omega, thickness, vp, vs, density, kind, water, work) > 0 for c in velocities])


def scan(column, wave, period, suspects, points=100_000):
    """Every change of sign, on a dense grid that also closes in on the roots that either program claims."""
    suspects = suspects[np.isfinite(suspects)]
    near = np.outer(suspects, 1 + np.outer([-1, 1], np.geomspace(1e-9, 1e-4, 200)).ravel())
    top = column[2, -1] * (1 - 1e-13)
    grid = np.union1d(np.geomspace(0.5 * column[1:3][column[1:3] > 0].min(), top, points), near[near < top])
    signs = _signs(grid, 2 * np.pi / period, *np.ascontiguousarray(column), {"love": 1, "rayleigh": 2}[wave])
    return grid[np.flatnonzero(signs[1:] != signs[:-1])]


def _agree(first, second):
    return np.allclose(first, second, rtol=3e-5, atol=0, equal_nan=True)


def compare(count, step=1e-4, seed=0):
    """How each set of four modes at one period came out, and the cases that the scan did not settle for jtomo."""
    random, verdicts, lost = np.random.default_rng(seed), Counter(), []
    columns = [random_column(random, number % 2, number % 4 > 1) for number in range(count)]
    for wave in ("love", "rayleigh"):
        ours = curves(stacked(columns), PERIODS, wave=wave, mode=MODES)["phase_velocity"].values
        for column, own in zip(columns, ours, strict=True):
            for period, mine, theirs in zip(PERIODS, own.T, by_disba(column, wave, step).T, strict=True):
                verdict = "agree"
                if not _agree(mine, theirs):
                    roots = scan(column, wave, period, np.r_[mine, theirs])
                    verdict = (
                        "the scan agrees with jtomo" if _agree(mine, np.r_[roots, [np.nan] * 4][:4]) else "unsettled"
                    )
                    lost += [(wave, period, column, mine, roots[:8])] * (verdict == "unsettled")
                verdicts[wave, verdict] += 1
    return verdicts, lost
