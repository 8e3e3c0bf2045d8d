"""A body-wave study, from a table to a labelled model."""

from collections.abc import Iterator
from copy import copy
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, Self

import jax
import numpy as np
import pandas as pd
import xarray as xr

from jtomo.body._search import NAMES, best_start, flank_strengths, misfits, search
from jtomo.body._settings import Settings
from jtomo.body._setup import Choice, Setup
from jtomo.body.appraisal._cross_validation import FOLDS, choose
from jtomo.body.appraisal._errors import errors
from jtomo.body.appraisal._extent import grids_to_try, is_better, misfit_by_event, pile_ups, warn_of_pile_ups
from jtomo.body.appraisal._resolution import appraise
from jtomo.body.data._table import checked_delays, checked_splitting
from jtomo.body.model._domains import DEPTHS, FREE_DIP, WIDTHS, Domains, from_table, ridge
from jtomo.body.model._layout import deeper_grids, lay_out, may_deepen
from jtomo.body.physics._grid import Grid
from jtomo.body.physics._problem import Outcome
from jtomo.body.results._dataset import COVERED, fit_variables, greatest_anomalies, placed, ray_counts
from jtomo.body.results._variables import VARIABLES
from jtomo.core.errors import InputError, counted, noting_warnings, warn
from jtomo.core.labels import labelled
from jtomo.core.progress import stage
from jtomo.core.tables import leave_out


class Candidate(NamedTuple):
    """The delays and the domains, on one grid."""

    setup: Setup
    names: list[str]
    domains: Domains | None

    @classmethod
    def on(
        cls,
        table: pd.DataFrame,
        settings: Settings,
        domains: pd.DataFrame | None,
        splitting: pd.DataFrame | None,
        grid: Grid,
    ) -> Self:
        names, start = (NAMES, None) if domains is None else from_table(domains, grid)
        return cls(Setup(table, grid, settings, splitting, start), names, start)


class _Fitted(NamedTuple):
    model: Candidate
    choice: Choice
    found: Outcome
    variables: dict[str, Any]


def invert(
    table: pd.DataFrame,
    settings: Settings | None = None,
    *,
    domains: pd.DataFrame | None = None,
    splitting: pd.DataFrame | None = None,
) -> xr.Dataset:
    """P and S velocity under an array, from relative teleseismic delays (Hammond & Toomey 2003).

    What cannot be used is left out with a `DataWarning`; mistakes that would spoil the model raise `InputError`.
    Unless a depth is set, the model is deepened while the delays ask for it. A warning says so, and another names any
    anomalies that still pile up at an edge of the grid.

    Args:
        table: One row a delay: `event, event_latitude, event_longitude, event_depth, station, latitude, longitude,
            elevation, phase, delay, error`, in km and s. A positive delay is late, and each event's mean is unknown.
        settings: By default, `Settings()`.
        domains: Of anisotropy, as the corners of polygons: `domain` with `distance, depth` on a section, or with
            `latitude, longitude, top, bottom, azimuth`; and optionally `strength, dip, strength_error, dip_error`.
        splitting: Of vertical S waves: `latitude, longitude, split_time, error`, and optionally `fast_azimuth` and
            `fast_azimuth_error`. It needs domains, or the search.

    Returns:
        `dlnvp` and `dlnvs` as fractions, on (depth, latitude, longitude), or on (depth, distance) for a section; their
        coverage; the terms of the stations; the fit to every delay; and the appraisals.

    Example:
        >>> settings = jtomo.body.Settings(line=(0, 0, 90), appraise=False)
        >>> model = jtomo.body.invert(jtomo.examples.delays(), settings)
        >>> round(model["dlnvp"].sel(distance=0).idxmin().item(), -2)
        100.0
    """
    settings = Settings.given(settings)
    if settings.search and domains is not None:
        raise InputError("the search makes its own domains: leave out either")
    if splitting is not None and domains is None and not settings.search:
        raise InputError("an isotropic model has no splitting: give domains too, or ask for the search")
    with noting_warnings() as noted, jax.enable_x64(settings.precision == "float64"):
        with stage("check the delays, and trace the rays"):
            table, grid = lay_out(checked_delays(table, settings), settings)
            splitting = None if splitting is None else _usable(checked_splitting(splitting), grid, settings)
            on_grid = partial(Candidate.on, table, settings, domains, splitting)
            model = on_grid(grid)
        if settings.search:
            return labelled_model(*_searched(model, splitting), splitting, noted)
        deeper = map(on_grid, deeper_grids(table, grid, settings) if may_deepen(settings) else ())
        return labelled_model(*_deep_enough(model, deeper), splitting, noted)


def _usable(splitting: pd.DataFrame, grid: Grid, settings: Settings) -> pd.DataFrame:
    x, y = grid.project(splitting["latitude"], splitting["longitude"]).T
    across = grid.y[[0, -1]] + grid.is_section * np.ptp(grid.x) * np.array([-0.25, 0.25])
    outside = (x < grid.x[0]) | (x > grid.x[-1]) | (y < across[0]) | (y > across[1])
    splitting = leave_out(splitting, outside, "of splitting at stations outside the grid")
    turn = splitting["fast_azimuth"] - grid.north(splitting["latitude"], splitting["longitude"]) - grid.azimuth
    crosswise = settings.search & (np.cos(np.radians(2 * turn)) < 0)
    return leave_out(splitting, crosswise, "of splitting fast across the line, where the search's axes lie along it")


def _chosen(setup: Setup, domains: Domains | None) -> tuple[Choice, dict[str, Any]]:
    choice, trials = choose(setup, domains)
    return choice, {
        f"trial_{name}": ("trial", list(own))
        for name, own in zip(("setting", "value", "misfit"), zip(*trials, strict=True), strict=False)
    }


def _fitted(model: Candidate) -> _Fitted:
    setup, _, domains = model
    choice, variables = _chosen(setup, domains)
    with stage("fit the model"):
        if domains is not None and domains.dip_std.any():
            domains = best_start(setup, choice, domains, partial(setup.solve, size=1))[0]
        return _Fitted(
            model._replace(domains=domains), choice, setup.solve([setup.case(choice, domains)], 1)[0], variables
        )


def _searched(model: Candidate, splitting: pd.DataFrame | None) -> _Fitted:
    setup, flanks = model.setup, flank_strengths(model.setup, splitting)
    # The damping is chosen for a middling model whose dip is free, which favours none of the candidates.
    middling = ridge(setup.grid, WIDTHS[1], DEPTHS[1], 0, flanks)._replace(dip_std=np.array([FREE_DIP, 0, 0]))
    choice, variables = _chosen(setup, middling)
    with stage("search the fabrics"):
        domains, searched = search(setup, choice, flanks)
    with stage("fit the model"):
        (found,) = setup.solve([setup.case(choice, domains)], 1)
    return _Fitted(model._replace(domains=domains), choice, found, variables | searched)


def _next_model(last: _Fitted, deeper: Iterator[Candidate]) -> Candidate | None:
    """The next if anomalies pile up at the bottom, or else the first that predicts held-out events better."""
    (setup, _, domains), choice, found, _ = last
    if "bottom" in pile_ups(setup, choice, found):
        return next(deeper, None)
    if setup.event.max() + 1 < 2 * FOLDS:
        return None
    for model in islice(deeper, grids_to_try(setup, choice, found)):
        with stage(f"try a depth of {model.setup.grid.depth[-1]:g} km"):
            trial = copy(model.setup)
            trial.error, trial.trust = setup.error, setup.trust
            free, held = (misfit_by_event(trial, choice, model.domains, own) for own in (None, setup.grid.depth[-1]))
            # The first comparison changes only the depth. The second checks that coarser nodes do not undo the gain.
            if is_better(free, held) and free.sum() < misfit_by_event(setup, choice, domains).sum():
                return model
    return None


def _deep_enough(first: Candidate, deeper: Iterator[Candidate]) -> _Fitted:
    last = _fitted(first)
    while (model := _next_model(last, deeper)) is not None:
        last = _fitted(model)
    if (grid := last.model.setup.grid) is not first.setup.grid:
        warn(
            f"the delays need structure below the default depth of {first.setup.grid.depth[-1]:g} km, so the model was "
            f"deepened to {grid.depth[-1]:g} km, with nodes {grid.depth[1]:g} km apart: set max_depth to choose another"
        )
    return last


def labelled_model(
    model: Candidate,
    choice: Choice,
    found: Outcome,
    variables: dict[str, Any],
    splitting: pd.DataFrame | None,
    warnings: list[str],
) -> xr.Dataset:
    setup, names, domains = model
    grid, settings = setup.grid, setup.settings
    if not (np.abs(found.slowness) < 1).all():
        raise InputError("the model has no velocity somewhere: check the unit of the delays, or lower the damping")
    if not found.converged:
        warn("the inversion has not converged: check the errors, or lower the damping")
    if (rejected := int(np.sum(setup.trust < 0.5))) > 0.1 * len(setup.trust):
        warn(f"rejected {counted(rejected, 'delay')} of {len(setup.trust):,} as outliers")
    warn_of_pile_ups(setup, choice, found)

    velocities, counts = -np.log1p(found.slowness), ray_counts(setup, choice)
    if counts.sum(axis=0)[len(grid.depth) // 4 :].max() < COVERED * len(setup.waves):
        warn(
            "the rays are too sparse to resolve any node below the top of the model: add events, or raise node_spacing"
        )
    fields: dict[str, Any] = {}
    for wave in setup.waves:
        fields |= {
            f"dlnv{wave.lower()}": velocities["PS".index(wave)],
            f"rays_{wave.lower()}": counts["PS".index(wave)],
        }
    variables |= fit_variables(setup, choice, found)
    if len(setup.waves) == 2:
        variables |= greatest_anomalies(grid, velocities, counts.min(axis=0) >= COVERED)
    if domains is not None:
        fields["anisotropy"] = domains.share @ found.strength
        variables |= _fabric(setup, names, domains, found, splitting)
    if settings.appraise:
        with stage("held-out events, checkerboard and squeezing"):
            appraisals, more = appraise(setup, choice, domains, counts >= COVERED)
        with stage("errors and resolution"):
            rank, spread = errors(setup, choice, domains, found)
        variables, fields = variables | appraisals | {"rank": rank}, fields | more | spread
    on_grid, coordinates = placed(grid, fields)
    results = xr.Dataset(on_grid | variables, coordinates)
    if grid.is_section:
        results["station_distance"] = (
            "station",
            grid.project(results["station_latitude"], results["station_longitude"])[:, 0],
        )
    results = results.assign(
        resolved=sum(results[f"rays_{wave.lower()}"] for wave in setup.waves) >= COVERED * len(setup.waves)
    )
    return labelled(results, VARIABLES, "body", "Teleseismic delay tomography", settings, warnings)


def _fabric(
    setup: Setup, names: list[str], domains: Domains, found: Outcome, table: pd.DataFrame | None
) -> dict[str, Any]:
    own = {"strength": found.strength, "azimuth": domains.azimuth % 360, "dip": (found.dip + 90 - 1e-9) % 180 - 90}
    variables: dict[str, Any] = {"domain": names} | {
        f"domain_{name}": ("domain", values) for name, values in own.items()
    }
    if table is not None:
        columns = {name: table[name].to_numpy() for name in ("latitude", "longitude", "error")}
        columns |= {"observed": table["split_time"].to_numpy(), "predicted": found.splits[0]}
        if setup.grid.is_section:
            columns["distance"] = setup.grid.project(table["latitude"], table["longitude"])[:, 0]
        variables |= {f"split_{name}": ("split", values) for name, values in columns.items()}
        variables["splitting_chi2"] = misfits(setup, found)[1]
    return variables
