"""Shear velocity with depth, under one curve or under every point of a set of maps (Yang 2006, chapter 2)."""

from typing import Any

import equinox as eqx
import jax
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from jtomo._errors import InputError, counted, noting_warnings, warn
from jtomo._labels import labelled
from jtomo._progress import stage
from jtomo.depth._column import Column, Curves
from jtomo.depth._fitting import Case, Inversion, describe_columns, fit_columns, sample_column, thicknesses
from jtomo.depth._layering import Layering, cut, warn_if_flat
from jtomo.depth._places import Places
from jtomo.depth._profiles import appraisal, depth_grid, geometry, resolved_ranges, starting_point
from jtomo.depth._settings import VsSettings
from jtomo.depth._variables import VARIABLES
from jtomo.depth._vs_results import column_results, posterior_results, reference_results
from jtomo.dispersion import Model
from jtomo.solve import Fit, Prior
from jtomo.solve._batches import in_batches

_DAMPING, _MOHO_DAMPING = 0.05, 0.1
_DEPTHS = 250
"""The most in the grid of a 3-D model."""
_CELLS = {"cpu": 2**14}
_ACCELERATOR_CELLS = 2**21
"""Layers times data times columns in a batch."""


def invert_vs(
    curves: pd.DataFrame | xr.Dataset,
    start: Model | xr.Dataset,
    settings: VsSettings | None = None,
    *,
    crust: pd.DataFrame | None = None,
) -> xr.Dataset:
    """Shear velocity with depth from dispersion, with errors, resolution and the averages that are resolved.

    With many places, their average curve is inverted first, and each column is then damped toward the result.

    Args:
        curves: The maps of `jtomo.tpw.invert`, or a table of `period`, `phase_velocity` or `group_velocity`, and
            `error`; optionally `wave, mode, group_error, latitude, longitude`, and the columns of `crust`.
        start: One column, or earlier results. Its discontinuities stay, and its layers are cut anew.
        settings: By default, `VsSettings()`.
        crust: `latitude, longitude`, and any of `water_depth, crustal_thickness, crustal_thickness_error` in km.

    Returns:
        `vs` and `vs_std` on depth, and on latitude and longitude if there are many places.
    """
    start, settings = starting_point(start, VsSettings.given(settings))
    with noting_warnings() as noted, jax.enable_x64(settings.precision == "float64"):
        places = Places.of(curves, crust, settings.error_floor)
        water, thickness = (places.columns[name].fillna(0) for name in ("water_depth", "crustal_thickness"))
        deepest_moho = (water + thickness).max()
        layering = cut(start, places.data, settings, sea=water.max() > 0, moho=deepest_moho)
        if thickness.any() and layering.moho == layering.floor:
            raise InputError("a crustal thickness is given, and the start has no Moho: add a crust, or set moho")
        inversion = _inversion(layering, places, settings, deepest_moho)
        results = _study(inversion, layering, places, settings).assign_attrs(geometry(layering.model))
        warn_if_flat(layering, settings, float(results["range_bottom"][-1]))
    return labelled(places.arranged(results), VARIABLES, "depth vs", "Shear velocity with depth", settings, noted)


def _inversion(layering: Layering, places: Places, settings: VsSettings, deepest_moho: float) -> Inversion:
    vs = np.asarray(layering.model.vs)[layering.free]
    std = np.full_like(vs, _DAMPING) if settings.damping is None else settings.damping / vs
    prior = Prior.join(Prior.correlated(0 * vs, layering.correlation * np.outer(std, std)), Prior.minimum_length(0, 1))
    column, curves = Column.of(layering, settings, deepest_moho), Curves.of(places.data, settings.anelastic)
    return Inversion(column, curves, prior, np.asarray(settings.max_iterations + 1))  # type: ignore[arg-type]


def _cases(
    layering: Layering, settings: VsSettings, columns: pd.DataFrame, observed: NDArray, error: NDArray, crust: float = 0
) -> Case:
    """`crust` is the last parameter's mean, for the columns whose crust is not given."""
    floor, own = layering.top[layering.floor], layering.top[layering.moho] - layering.top[layering.floor]
    thickness = columns["crustal_thickness"].fillna(own * np.exp(crust)).to_numpy()
    std = _MOHO_DAMPING * thickness if settings.moho_damping is None else settings.moho_damping
    std = np.where(columns["crustal_thickness_error"].isna(), std, columns["crustal_thickness_error"])
    held = own == 0 or not layering.free.start <= layering.moho <= layering.free.stop
    return Case(
        np.nan_to_num(observed),
        np.nan_to_num(1 / error),
        columns["water_depth"].fillna(floor).to_numpy(),
        np.log(thickness / own) if own else thickness,
        0 * thickness if held else std / thickness,
    )


def _study(inversion: Inversion, layering: Layering, places: Places, settings: VsSettings) -> xr.Dataset:
    cells = len(places.data) * (sum(layering.model.pieces) or len(layering.top))
    size = int(np.clip(_CELLS.get(jax.default_backend(), _ACCELERATOR_CELLS) // cells, 1, len(places.columns)))
    with stage("fit the curve" if places.single else "fit the average curve"):
        # The second case has the errors of a typical column, and so its resolution.
        crusts = pd.DataFrame([places.columns.mean()] * 2)
        mean, *errors = _on_the_mean_crust(inversion, layering, places, settings, size).average()
        averages = _cases(layering, settings, crusts, np.array([mean, mean]), np.array(errors))
        both = in_batches(lambda cases: fit_columns(inversion, cases), averages, size)
        case, reference = _row(averages, 0), _row(both, 0)
        _check_reference(reference, places)
        resolution = both.resolution[1, :-1, :-1]
        fitted = layering.stretched(np.asarray(thicknesses(inversion.column, reference.parameters, case.water_depth)))
        ranges = resolved_ranges(fitted, np.diag(resolution))
        depth = depth_grid(layering) if places.single else depth_grid(layering, _DEPTHS)

    def described(cases: Case, fits: Fit) -> dict[str, Any]:
        found = describe_columns(inversion.column, fits, cases.water_depth, ranges)
        return found | {"residual": fits.residual, "converged": fits.converged, "evaluations": fits.evaluations}

    average = in_batches(lambda pair: described(*pair), (averages, both), size)
    results = xr.Dataset(appraisal(fitted, resolution, ranges, depth), {"depth": depth})
    if places.single:
        cases, found = _row(averages, slice(1)), _row(average, slice(1))
        if settings.samples and reference.converged:
            with stage("sample the posterior"):
                key = jax.random.key(settings.seed)
                drawn = sample_column(inversion, case, reference, ranges, key, settings.samples)
                results = results.assign(posterior_results(jax.tree.map(np.asarray, drawn), layering, depth))
    else:
        results = results.assign(reference_results(_row(average, 0), case, layering, depth))
        with stage(f"fit {counted(len(places.columns), 'column')}"):
            centred = eqx.tree_at(lambda whole: whole.prior.mean, inversion, reference.parameters)
            cases = _cases(layering, settings, places.columns, places.observed, places.error, reference.parameters[-1])
            found = in_batches(lambda cases: described(cases, fit_columns(centred, cases)), cases, size)
    return results.assign(column_results(found, cases, layering, places, depth))


def _on_the_mean_crust(
    inversion: Inversion, layering: Layering, places: Places, settings: VsSettings, size: int
) -> Places:
    """Move each curve by what its own water and crust do to the start's. A mean of land and sea is no Earth's curve."""
    crusts = places.columns[["water_depth", "crustal_thickness"]]
    if (crusts.nunique(dropna=False) == 1).all():
        return places
    columns = pd.concat([places.columns, places.columns.mean().to_frame().T])
    ones = np.ones((len(columns), len(places.data)))
    unmoved = eqx.tree_at(lambda whole: whole.evaluations, inversion, np.asarray(1))
    cases = _cases(layering, settings, columns, 0 * ones, ones)
    curves = in_batches(lambda cases: fit_columns(unmoved, cases).residual, cases, size)
    return places._replace(observed=places.observed - np.nan_to_num(curves[:-1] - curves[-1]))


def _row(tree: Any, index: int | slice) -> Any:
    return jax.tree.map(lambda array: array[index], tree)


def _check_reference(fit: Fit, places: Places) -> None:
    if not np.isfinite(fit.objective + fit.covariance.sum()):
        raise InputError("the start gives no valid curve: check its layers against the water, the crust and the errors")
    if not fit.converged:
        curve = "curve" if places.single else "average curve"
        warn(f"the fit to the {curve} has not converged: start nearer to the data, or raise max_iterations")
