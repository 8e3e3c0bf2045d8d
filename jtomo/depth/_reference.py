"""The fit to the average curve, toward which the columns of a 3-D model are damped."""

from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import numpy as np
import pandas as pd
import xarray as xr
from jax.tree_util import Partial
from numpy.typing import NDArray

from jtomo._errors import InputError, warn
from jtomo.depth._column import Column, Curves
from jtomo.depth._fitting import Case, Inversion, describe_columns, fit_columns, thicknesses
from jtomo.depth._layering import Layering, cut, warn_if_flat
from jtomo.depth._places import Places
from jtomo.depth._profiles import appraisal, depth_grid, geometry, resolved_ranges
from jtomo.depth._settings import VsSettings
from jtomo.depth._vs_results import column_results, reference_results
from jtomo.dispersion import Model
from jtomo.solve import Fit, Prior
from jtomo.solve._batches import in_batches
from jtomo.solve._devices import room

_DAMPING, _MOHO_DAMPING = 0.05, 0.1
_DEPTHS = 250
"""The most in the grid of a 3-D model."""
_CELLS, _CELL_BYTES = 2**14, 1024
"""Layers times data times columns in a CPU's batch, and the memory of each."""


class Reference(NamedTuple):
    layering: Layering
    settings: VsSettings
    inversion: Inversion
    """With the start as its prior's mean."""
    size: int
    """Columns in a batch."""
    case: Case
    fit: Fit
    ranges: NDArray
    appraisal: xr.Dataset

    @classmethod
    def of(cls, places: Places, start: Model, settings: VsSettings) -> Self:
        water, thickness = (places.columns[name].fillna(0) for name in ("water_depth", "crustal_thickness"))
        deepest_moho = (water + thickness).max()
        layering = cut(start, places.data, settings, sea=water.max() > 0, moho=deepest_moho)
        if thickness.any() and layering.moho == layering.floor:
            raise InputError("a crustal thickness is given, and the start has no Moho: add a crust, or set moho")
        inversion = _inversion(layering, places, settings, deepest_moho)
        cells = len(places.data) * (sum(layering.model.pieces) or len(layering.top))
        size = int(np.clip(room(_CELL_BYTES, _CELLS) // cells, 1, len(places.columns)))

        # The second case has the errors of a typical column, and so its resolution.
        crusts = pd.DataFrame([places.columns.mean()] * 2)
        mean, *errors = _on_the_mean_crust(inversion, layering, places, settings, size).average()
        averages = _cases(layering, settings, crusts, np.array([mean, mean]), np.array(errors))
        both = in_batches(Partial(fit_columns, inversion), averages, size)
        case, fit, resolution = _row(averages, 0), _row(both, 0), both.resolution[1, :-1, :-1]
        _check_reference(fit, places)
        fitted = layering.stretched(np.asarray(thicknesses(inversion.column, fit.parameters, case.water_depth)))
        ranges = resolved_ranges(fitted, np.diag(resolution))
        warn_if_flat(layering, settings, ranges[-1, 1])
        depth = depth_grid(layering) if places.single else depth_grid(layering, _DEPTHS)
        results = xr.Dataset(appraisal(fitted, resolution, ranges, depth), {"depth": depth}, geometry(layering.model))
        return cls(layering, settings, inversion, size, case, fit, ranges, results)

    def cases(self, places: Places) -> Case:
        crust = 0.0 if places.single else float(self.fit.parameters[-1])
        return _cases(self.layering, self.settings, places.columns, places.observed, places.error, crust)

    def described(self) -> dict[str, NDArray]:
        """Its own column, along a first axis."""
        describe = Partial(describe_columns, self.inversion.column, self.ranges)
        return in_batches(describe, _row((self.case, self.fit), None), self.size)

    def results(self, places: Places, found: dict[str, NDArray]) -> xr.Dataset:
        """From `describe_columns` of the places."""
        results, depth = self.appraisal, self.appraisal["depth"].values
        if not places.single:
            results = results.assign(reference_results(_row(self.described(), 0), self.case, self.layering, depth))
        return results.assign(column_results(found, self.cases(places), self.layering, places, depth))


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
    curves = in_batches(Partial(_residuals, unmoved), cases, size)
    return places._replace(observed=places.observed - np.nan_to_num(curves[:-1] - curves[-1]))


def _residuals(inversion: Inversion, cases: Case) -> jax.Array:
    return fit_columns(inversion, cases).residual


def _row(tree: Any, index: int | None) -> Any:
    return jax.tree.map(lambda array: np.asarray(array)[index], tree)


def _check_reference(fit: Fit, places: Places) -> None:
    if not np.isfinite(fit.objective + fit.covariance.sum()):
        raise InputError("the start gives no valid curve: check its layers against the water, the crust and the errors")
    if not fit.converged:
        curve = "curve" if places.single else "average curve"
        warn(f"the fit to the {curve} has not converged: start nearer to the data, or raise max_iterations")
