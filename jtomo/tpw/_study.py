"""A two-plane-wave study, from a table to labelled maps. All periods are checked and planned before any is fitted."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import NamedTuple, Self

import jax
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from jtomo.core.errors import InputError, counted, listed, noting_warnings, warn
from jtomo.core.labels import labelled
from jtomo.core.notices import gathering_notices, keeping_notices, note
from jtomo.core.progress import stage
from jtomo.solve.checkpoints import Checkpoints, Parts
from jtomo.tpw._fit import Inversion, fit
from jtomo.tpw.appraisal._bootstrap import bootstrap
from jtomo.tpw.appraisal._cross_validation import cross_validate, require_earthquakes, trial_plans
from jtomo.tpw.appraisal._decay import residual_amplitude
from jtomo.tpw.appraisal._limits import unresolved_after, warn_of_limits
from jtomo.tpw.appraisal._plausibility import warn_of_implausible_terms, warn_of_tight_priors
from jtomo.tpw.appraisal._resolution import PATTERNS, anomaly_size, recover
from jtomo.tpw.appraisal._screening import of_bad_stations, warn_of_poor_fit
from jtomo.tpw.data._scan import Incoherent
from jtomo.tpw.data._sites import check_instruments, checked_corrections
from jtomo.tpw.data._table import clean, enough_stations
from jtomo.tpw.model._arrays import Shape, common_shape
from jtomo.tpw.model._geometry import Geography, Network, Plan, make_plan
from jtomo.tpw.model._nodes import lay_out
from jtomo.tpw.results._dataset import period_results
from jtomo.tpw.results._grid import grid_spacing, output_grid
from jtomo.tpw.results._maps import Map
from jtomo.tpw.results._stations import evidence, station_summary
from jtomo.tpw.results._variables import VARIABLES
from jtomo.tpw.settings import OUTLINES, Settings

_SCREENINGS = 3
"""The worst stations can hide others that are less bad."""


def shared_shape(plans: Sequence[Plan], network: Network, settings: Settings) -> Shape:
    """One shape for all periods and trials. What an appraisal would refuse is refused here, before the work."""
    for plan in plans:
        if settings.cross_validate or settings.bootstrap:
            require_earthquakes(plan, "cross-validation" if settings.cross_validate else "the bootstrap")
        if settings.checkerboard or settings.spike:
            anomaly_size(plan, settings)
    return common_shape([trial for plan in plans for trial in trial_plans(plan, settings)], network)


class PeriodStudy(NamedTuple):
    map: Map
    shape: Shape
    settings: Settings
    """With what cross-validation chose."""
    trials: xr.Dataset
    evidence: pd.DataFrame

    def _appraisals(self, network: Network, grid: tuple[NDArray, NDArray]) -> Iterator[xr.Dataset]:
        plan, settings = self.map.plan, self.settings
        if settings.bootstrap or settings.residual_amplitude:
            inversion = Inversion(plan, network, self.shape, settings)
        if settings.bootstrap:
            with stage(f"{plan.period:g} s: bootstrap"):
                yield bootstrap(inversion, self.map, grid)
        if settings.residual_amplitude:
            with stage(f"{plan.period:g} s: map without attenuation"):
                yield residual_amplitude(inversion, self.map.fit)
        for name in PATTERNS:
            if getattr(settings, name):
                yield recover(name, self.map, network, self.shape, settings, grid)

    def results(self, network: Network, grid: tuple[NDArray, NDArray]) -> xr.Dataset:
        with stage(f"{self.map.plan.period:g} s: maps and tables"):
            own = period_results(self.map, network, grid, self.settings)
        parts = [own, self.trials, *self._appraisals(network, grid)]
        return xr.merge(parts, compat="equals", join="exact").expand_dims(period=[self.map.plan.period])


def study_period(plan: Plan, network: Network, shape: Shape, settings: Settings, geography: Geography) -> PeriodStudy:
    """If some stations cannot be fitted, they have bent the map, so the fit begins again without them.

    It also begins again if it shows that a term is not resolved, with that term held.
    """
    fitted, seen, trials = fit(plan, network, shape, settings), [], xr.Dataset()
    for _ in range(_SCREENINGS if settings.reject_stations else 0):
        bad = of_bad_stations(plan.station, plan.groups.observed, fitted.predicted, fitted.uniform_predicted)
        if not bad.any():
            break
        seen.append(evidence(plan, fitted, bad))
        names = network.names[np.unique(plan.station[bad])]
        text = "left out {count} that the waves cannot fit ({names}): check position, clock and polarity"
        note(plan.period, text, "station", names)
        plan = make_plan(enough_stations(plan.table[~bad]), network, settings, geography)
        shape = Shape(*map(max, shape, shared_shape([plan], network, settings)))
        fitted = fit(plan, network, shape, settings)
    while (unresolved := unresolved_after(plan, fitted, settings)).terms > plan.unresolved.terms:
        plan = replace(plan, unresolved=unresolved)
        fitted = fit(plan, network, shape, settings)
    warn_of_limits(plan, fitted, settings)
    if settings.cross_validate:
        plan, settings, trials = cross_validate(plan, fitted, network, shape, settings)
        fitted = fit(plan, network, shape, settings, "chosen settings,")
    warn_of_poor_fit(plan.table, plan.groups, plan.station, fitted.predicted)
    records = pd.concat([*seen, evidence(plan, fitted)])
    warn_of_implausible_terms(map_ := Map(plan, fitted, network.plane))
    return PeriodStudy(map_, shape, settings, trials, records)


_MAX_PERIODS = 200


class Survey(NamedTuple):
    table: pd.DataFrame
    settings: Settings
    geography: Geography
    network: Network
    plans: list[Plan]
    shape: Shape
    grid: tuple[NDArray, NDArray]

    @classmethod
    def of(cls, table: pd.DataFrame, settings: Settings, geography: Geography, *, same_nodes: bool = False) -> Self:
        """`same_nodes` gives every period the nodes that suit the median wavelength."""
        with stage("check the records, and lay out the nodes"):
            _check_ties(settings, geography)
            table = clean(table)
            _check_periods(table)
            table = table.assign(record=table.groupby(["event", "station"]).ngroup().to_numpy())
            network = Network.of(table)
            check_instruments(table, settings)
            if geography.corrections is not None:
                geography = geography._replace(corrections=checked_corrections(geography.corrections, network.names))
            plans = _plans(table, network, settings, geography)
            if same_nodes:
                stations = network.plane.project(network.latitude, network.longitude)
                wavelength = float(np.median([plan.wavelength for plan in plans]))
                geography = geography._replace(nodes=lay_out(stations, wavelength, settings))
                plans = [make_plan(plan.table, network, settings, geography) for plan in plans]
            shape = shared_shape(plans, network, settings)
            grid = output_grid(plans, network.plane, grid_spacing(plans, settings.grid_spacing))
        return cls(table, settings, geography, network, plans, shape, grid)

    def study(self, plan: Plan) -> PeriodStudy:
        return study_period(plan, self.network, self.shape, self.settings, self.geography)


def _plans(table: pd.DataFrame, network: Network, settings: Settings, geography: Geography) -> list[Plan]:
    """A period that is all noise costs only its own map."""
    plans, failures = [], []
    for period, records in table.groupby("period"):
        try:
            plans.append(make_plan(records, network, settings, geography))
        except Incoherent as failure:
            failures.append((period, len(records), str(failure)))
    if not plans:
        raise InputError(failures[0][2])
    if failures:
        periods, counts, reasons = zip(*failures, strict=True)
        which = f"{len(periods)} whole periods ({listed((f'{period:g}' for period in periods), 8)} s)"
        which = which if len(periods) > 1 else "a whole period"
        warn(f"left out {which}, with {counted(sum(counts), 'record')}: {reasons[0]}")
    return plans


def _check_ties(settings: Settings, geography: Geography) -> None:
    for choice, name in OUTLINES.items():
        wanted, given = (choice in (settings.velocity, settings.anisotropy), getattr(geography, name) is not None)
        if wanted and not given:
            raise InputError(f"velocity or anisotropy is set to {choice}: give the {name} too")
        if given and not wanted:
            raise InputError(f"nothing uses the {name}: set velocity or anisotropy to {choice}")


def _check_periods(table: pd.DataFrame) -> None:
    periods = np.unique(table["period"])
    if len(periods) > _MAX_PERIODS:
        raise InputError(f"the table has {len(periods):,} periods, over {_MAX_PERIODS}: give each band one period")
    if len(close := np.nonzero(np.diff(periods) < 1e-3 * periods[1:])[0]):
        first, second = periods[close[0] : close[0] + 2].tolist()
        raise InputError(f"the periods {first} and {second} s are within 0.1%: write one band's period one way")


def invert(
    table: pd.DataFrame,
    settings: Settings | None = None,
    *,
    nodes: pd.DataFrame | None = None,
    regions: pd.DataFrame | None = None,
    ridge: pd.DataFrame | None = None,
    start: xr.DataArray | None = None,
    corrections: pd.DataFrame | None = None,
    checkpoints: str | PathLike[str] | None = None,
) -> xr.Dataset:
    """Phase-velocity maps from the amplitudes and phases of surface waves across an array.

    Each period is inverted on its own (Forsyth & Li 2005; Yang 2006). Records that cannot be used are left
    out with a `DataWarning`; mistakes that would spoil the maps raise `InputError`. Anisotropy and attenuation
    that the earthquakes cannot resolve are held at zero, with a warning: see `anisotropy_held` and `attenuation_held`.

    Args:
        table: One row a record: `event, event_latitude, event_longitude, station, latitude, longitude,
            period, amplitude, phase_delay`, and optionally `window_length, earthquake, instrument,
            origin_time`. The datum is amplitude * exp(-2 pi i phase_delay / period), before any
            correction for spreading.
        settings: By default, `Settings()`.
        nodes: `latitude, longitude` and optionally `rim`, in place of the automatic grid.
        regions: `region, latitude, longitude`: the corners of polygons, for settings of "region".
        ridge: `latitude, longitude` along a ridge, for settings of "ridge".
        start: Phase velocity in km/s, with coordinates `latitude`, `longitude` and optionally `period`.
            The map starts from it and is damped toward it, in place of a uniform velocity.
        corrections: `station, gain`, and optionally `site_delay` and `period`: responses to divide the
            records by, such as `maps.gain.to_dataframe().reset_index()` of an earlier study.
        checkpoints: A folder in which to save each finished period. The same call then resumes from them.

    Returns:
        `phase_velocity` and `phase_velocity_std` on (period, latitude, longitude), with anisotropy,
        resolution, the waves of every event, the terms of every station and the fit to every record.
    """
    settings = Settings.given(settings)
    geography = Geography(nodes, regions, ridge, start, corrections)
    with noting_warnings() as noted, jax.enable_x64(settings.precision == "float64"):
        with gathering_notices():
            survey, periods = Survey.of(table, settings, geography), []
            saved = Checkpoints(checkpoints, settings, table, geography)
            for plan in survey.plans:
                periods.append(saved.period(plan.period, partial(_period, survey, plan)))
                for notice in json.loads(periods[-1]["notices"]["json"].item()):
                    note(*notice)
        table, network = survey.table, survey.network
        results = _joined(periods)

    pairs = table.drop_duplicates("record").set_index("record").loc[results["record"].values]
    results = results.assign_coords(
        record_event=("record", pairs["event"].to_numpy(str)),
        record_station=("record", pairs["station"].to_numpy(str)),
        station_latitude=("station", network.latitude),
        station_longitude=("station", network.longitude),
        station_instrument=("station", network.instrument),
    )
    return labelled(results, VARIABLES, "tpw", "Two-plane-wave phase-velocity maps", settings, noted)


def _period(survey: Survey, plan: Plan) -> Parts:
    """Its notices are among its parts, so that they are gathered in the same way when it is resumed."""
    with keeping_notices() as notices:
        study = survey.study(plan)
        if not survey.settings.cross_validate:
            warn_of_tight_priors(study.map, study.settings)
        results = study.results(survey.network, survey.grid)
    network, fitted = survey.network, study.map.plan
    # A misplaced station has widened the grid, and its rejection narrows it again.
    latitude, longitude = output_grid([fitted], network.plane, grid_spacing(survey.plans, survey.settings.grid_spacing))
    return {
        "results": results,
        "notices": xr.Dataset({"json": json.dumps(notices)}),
        "evidence": xr.Dataset({name: ("row", column.to_numpy()) for name, column in study.evidence.items()}),
        "extent": xr.Dataset(
            {"known": ("station", fitted.sites.known)}, {"latitude": latitude, "longitude": longitude}
        ),
    }


def _joined(periods: list[Parts]) -> xr.Dataset:
    maps, evidence, extents = ([period[name] for period in periods] for name in ("results", "evidence", "extent"))
    results = xr.concat(maps, "period", data_vars="all", join="outer", fill_value={"node_region": ""})
    for name in ("latitude", "longitude"):
        covered = np.concatenate([extent[name].values for extent in extents])
        results = results.sel({name: slice(covered.min(), covered.max())})
    records = pd.concat([one.to_dataframe() for one in evidence], ignore_index=True)
    return results.merge(station_summary(results, records, np.array([extent["known"].values for extent in extents])))
