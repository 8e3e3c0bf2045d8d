"""A one-step study, from a table of records to a labelled model."""

import jax
import numpy as np
import pandas as pd
import xarray as xr
from jax.tree_util import Partial
from numpy.typing import NDArray

from jtomo import depth, tpw
from jtomo.core.errors import InputError, counted, noting_warnings
from jtomo.core.labels import labelled
from jtomo.core.notices import gathering_notices
from jtomo.core.progress import stage
from jtomo.depth._fitting import Case, Inversion, describe_columns
from jtomo.depth._reference import Reference
from jtomo.depth.data._places import Places, checked_crust
from jtomo.depth.physics._column import Curves
from jtomo.depth.results._profiles import starting_point
from jtomo.depth.results._variables import VARIABLES
from jtomo.dispersion import Model
from jtomo.dispersion.forward import checked_wave
from jtomo.onestep._basis import Basis
from jtomo.onestep._checks import check_fit
from jtomo.onestep._fit import Fit, fit
from jtomo.onestep._problem import Earth
from jtomo.onestep._settings import Settings, of_half
from jtomo.solve import Fit as ColumnFit
from jtomo.solve.devices import in_batches
from jtomo.tpw._study import study_period
from jtomo.tpw.data._events import rms_misfit
from jtomo.tpw.model._geometry import Geography
from jtomo.tpw.model._survey import Survey
from jtomo.tpw.results._maps import Map
from jtomo.tpw.results._variables import LIMITS

_VARIABLES = {
    **VARIABLES,
    **LIMITS,
    "observed": ("km s-1", "phase velocity of the map of each period alone, which the model is not fitted to"),
    "record_period": ("s", "period"),
    "record_misfit": ("1", "rms misfit of the records by the model"),
    "map_misfit": ("1", "rms misfit of the records by the map of each period alone"),
    "unknowns": ("1", "coefficients of shear velocity"),
}


def invert(
    table: pd.DataFrame,
    start: Model | xr.Dataset,
    settings: Settings | None = None,
    *,
    crust: pd.DataFrame | None = None,
    corrections: pd.DataFrame | None = None,
) -> xr.Dataset:
    """One 3-D model of shear velocity that fits the amplitudes and phases of Rayleigh waves of all periods.

    Args:
        table: The records, as `tpw.invert` takes them, at two periods or more.
        start: One column, or earlier results, as `depth.invert_vs` takes them.
        settings: By default, `Settings()`.
        crust: `latitude, longitude`, and any of `water_depth, crustal_thickness` in km.
        corrections: Responses to divide the records by, as `tpw.invert` takes them.

    Returns:
        What `depth.invert_vs` gives for maps, and `record_misfit` at each period.
    """
    settings = Settings.given(settings)
    start, of_columns = starting_point(start, of_half(settings, depth.VsSettings))
    with noting_warnings() as noted, jax.enable_x64(settings.precision == "float64"):
        checked_wave(start, "rayleigh", settings.anelastic)
        crust = None if crust is None else checked_crust(crust)
        with gathering_notices():
            geography = Geography(corrections=corrections)
            survey = Survey.of(table, of_half(settings, tpw.Settings), geography, same_nodes=True)
            if len(survey.plans) < 2:
                raise InputError("one period says nothing of depth: give the records of several, or use jtomo tpw")
            studies = [study_period(survey, plan) for plan in survey.plans]
        maps = [one.map for one in studies]
        with stage("fit the average curve"):
            places = Places.of(_on_grid(maps, *survey.grid), crust, None)
            reference = Reference.of(places, start, of_columns)
            basis = Basis.of(reference, maps[0].plan.isotropic.prior(1.0, settings.smoothing))
        with stage(f"fit {counted(len(maps), 'period')} together"):
            fitted = fit(survey, studies, _earth(maps, places, crust, reference, basis), basis.prior)
        alone = np.array([rms_misfit(one.fit.predicted - one.plan.groups.observed) for one in maps])
        check_fit(fitted, basis.prior, maps, alone)
        with stage("describe the columns"):
            results = reference.results(places, _columns(maps[0], places, reference, basis, fitted))
    limits = [one.fit.limits for one in maps]
    results = results.assign({name: ("record_period", [own[name] for own in limits]) for name in limits[0]})
    results = results.assign(
        record_period=[one.plan.period for one in maps],
        record_misfit=("record_period", fitted.rms_misfit),
        map_misfit=("record_period", alone),
        unknowns=fitted.coefficients.size,
    )
    return labelled(places.arranged(results), _VARIABLES, "onestep", "Shear velocity in one step", settings, noted)


def _on_grid(maps: list[Map], latitude: NDArray, longitude: NDArray) -> xr.Dataset:
    grids = [one.on_grid(latitude, longitude) for one in maps]
    axes = {"period": [one.plan.period for one in maps], "latitude": latitude, "longitude": longitude}
    return xr.Dataset({name: (tuple(axes), np.array([own[name] for own in grids])) for name in grids[0]}, axes)


def _centres(reference: Reference, cases: Case) -> NDArray:
    """The parameters of the average column, on each case's own crust."""
    return np.c_[np.tile(reference.fit.parameters[:-1], (len(cases.crust), 1)), cases.crust]


def _earth(maps: list[Map], places: Places, crust: pd.DataFrame | None, reference: Reference, basis: Basis) -> Earth:
    nodes = reference.cases(places.elsewhere(*maps[0].plane.locate(maps[0].plan.nodes.points), crust))
    data = pd.DataFrame({"period": [one.plan.period for one in maps]}).assign(**places.data.iloc[0].drop("period"))
    return Earth(
        reference.inversion.column,
        Curves.of(data, reference.settings.anelastic),
        basis.shapes,  # type: ignore[arg-type]
        np.vstack([reference.fit.parameters, _centres(reference, nodes)]),  # type: ignore[arg-type]
        np.r_[reference.case.water_depth, nodes.water_depth],
    )


@jax.jit
def _residuals(inversion: Inversion, rows: tuple[Case, jax.Array]) -> jax.Array:
    return jax.vmap(inversion.residual)(*rows)


def _columns(map_: Map, places: Places, reference: Reference, basis: Basis, fitted: Fit) -> dict[str, NDArray]:
    """The model at the places, which lie between the nodes as the points of a map do."""
    weights = map_.plan.nodes.weights(map_.plane.project(places.columns["latitude"], places.columns["longitude"]))
    cases, every = reference.cases(places), np.ones(len(weights), int)
    parameters = _centres(reference, cases) + weights @ fitted.coefficients[1:] @ basis.shapes.T
    residual = in_batches(Partial(_residuals, reference.inversion), (cases, parameters), reference.size)
    appraisal = basis.appraised(weights, fitted.covariance)
    fits = ColumnFit(parameters, residual, 0.0 * every, *appraisal, every > 0, every + fitted.steps)  # type: ignore[call-arg, arg-type]
    return in_batches(
        Partial(describe_columns, reference.inversion.column, reference.ranges), (cases, fits), reference.size
    )
