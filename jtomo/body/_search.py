"""The paper's search among models of the fabric under a ridge (sections 5.2 and 6.2), and then the dip by gradient."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from jtomo.body._setup import Choice, Setup
from jtomo.body.model._domains import DEPTHS, DIPS, FLANK_DEPTH, FREE_DIP, WIDTHS, Domains, ridge
from jtomo.body.physics._forward import Fabric, splitting
from jtomo.body.physics._problem import Case, Outcome
from jtomo.body.physics._rays import Rays

NAMES = ["middle", "behind", "ahead"]
_SHAPE = len(WIDTHS), len(DEPTHS), len(DIPS)
_CONFIDENCE = 0.95
_TURNS = np.array([-10.0, -5, 0, 5, 10])
SEARCH_BATCH = 7


def flank_strengths(setup: Setup, table: pd.DataFrame | None) -> NDArray | None:
    """As given; or those that match the mean splitting of each side, away from the axis; or None to solve for them."""
    if setup.settings.flanks is not None or table is None:
        return None if setup.settings.flanks is None else np.array(setup.settings.flanks)
    grid, x = setup.grid, setup.grid.project(table["latitude"], table["longitude"])[:, 0]
    means = [table["split_time"][side * x > WIDTHS[0] / 2].mean() for side in (-1, 1)]
    share = np.broadcast_to(
        np.clip(0.5 + (FLANK_DEPTH - grid.depth) / grid.depth[1], 0, 1)[:, None, None, None], (*grid.shape, 1)
    )
    under = Rays.vertical(*grid.locate(np.array([[grid.x.mean(), 0]])), grid, setup.settings.reference)
    for_three = float(splitting(under, 0.0, Fabric(share, 3.0, 0.0, 0.0))[0][0])  # type: ignore[arg-type]
    return None if np.isnan(means).any() else 3 * np.array(means) / for_three


def misfits(setup: Setup, found: Outcome) -> tuple[float, float]:
    """Of the delays and of the splitting, for each datum: eqs 20 and 28."""
    delays = np.mean((setup.demeaned(setup.observed - found.delays) * setup.weight) ** 2)
    if setup.splitting is None or found.splits is None:
        return float(delays), np.nan
    residual = (found.splits - setup.splitting.observed) * setup.splitting.weight
    return float(delays), float(np.sum(residual**2) / np.count_nonzero(setup.splitting.weight))


def candidates(setup: Setup, choice: Choice, flanks: NDArray | None) -> list[Case]:
    """The splitting is left out of their fits, so that it is an independent test."""
    shapes = [ridge(setup.grid, width, depth, 0, flanks) for width, depth in product(WIDTHS, DEPTHS)]
    models = [shape._replace(dip=np.array([dip, 0, 0])) for shape, dip in product(shapes, DIPS)]
    return [setup.case(choice, domains)._replace(splitting_weight=np.float64(0)) for domains in models]


def best_start(
    setup: Setup, choice: Choice, domains: Domains, solve: Callable[[list[Case]], list[Outcome]]
) -> tuple[Domains, NDArray]:
    """The domains set to start at the best free dips, and those dips. The misfit has more than one minimum in a dip."""
    starts = [domains._replace(first_turn=np.clip(turn, -2 * domains.dip_std, 2 * domains.dip_std)) for turn in DIPS]
    dip = min(solve([setup.case(choice, start) for start in starts]), key=lambda one: one.objective).dip
    return domains._replace(first_turn=dip - domains.dip), dip


def search(setup: Setup, choice: Choice, flanks: NDArray | None) -> tuple[Domains, dict[str, Any]]:
    """The best domains, with the dip set free; and the results."""
    cases = candidates(setup, choice, flanks)
    none = cases[0]._replace(domains=cases[0].domains._replace(strength=np.zeros(3)))  # type: ignore[union-attr]
    solve = partial(setup.solve, size=SEARCH_BATCH, stiff=setup.stiff_directions(cases[0]))
    *found, isotropic = solve([*cases, none])
    fits = np.array([misfits(setup, one) for one in found])
    counts = np.array([setup.trust.sum(), 0 if setup.splitting is None else np.count_nonzero(setup.splitting.weight)])
    ratios = special.fdtri(counts, counts, _CONFIDENCE)
    limits = ratios * fits[fits[:, 0] <= ratios[0] * fits[:, 0].min()].min(axis=0)
    # A model that fits only by a rougher isotropic part is no better, so the prior's share counts too.
    best = int(np.argmin([one.objective for one in found] + counts[1] * np.nan_to_num(fits[:, 1])))
    shape: Domains = cases[best].domains  # type: ignore[assignment]

    freed, dips = best_start(setup, choice, shape._replace(dip_std=np.array([FREE_DIP, 0, 0])), solve)
    dip = (dips[0] + 90) % 180 - 90
    turned = [setup.case(choice, shape._replace(dip=np.array([dip + turn, 0, 0]))) for turn in _TURNS]
    bend = np.polyfit(_TURNS, [one.objective for one in solve(turned)], 2)[0]

    dims, place = ("search_width", "search_depth", "search_dip"), np.unravel_index(best, _SHAPE)
    axes = dict(zip(dims, (WIDTHS, DEPTHS, DIPS), strict=True))
    tables = {
        "chi2": fits[:, 0],
        "strength": [one.strength[0] for one in found],
        "acceptable": ~(fits > limits).any(axis=1),
    }
    results = {"isotropic_chi2": misfits(setup, isotropic)[0], "chi2_limit": limits[0]}
    if setup.splitting is not None:
        tables["splitting_chi2"], results["splitting_chi2_limit"] = fits[:, 1], limits[1]
    return freed, {
        **{name: list(values) for name, values in axes.items()},
        **{f"search_{name}": (dims, np.reshape(values, _SHAPE)) for name, values in tables.items()},
        **{name.replace("search", "best"): axes[name][index] for name, index in zip(dims, place, strict=True)},
        **results,
        "fitted_dip": dip,
        "fitted_dip_std": min(bend**-0.5, 90.0) if bend > 0 else 90.0,
    }
