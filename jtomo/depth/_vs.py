"""Shear velocity with depth, under one curve or under every point of a set of maps (Yang 2006, chapter 2)."""

import equinox as eqx
import jax
import numpy as np
import pandas as pd
import xarray as xr
from jax.tree_util import Partial
from numpy.typing import NDArray

from jtomo.core.errors import counted, noting_warnings
from jtomo.core.labels import labelled
from jtomo.core.progress import stage
from jtomo.depth._fitting import Case, Inversion, describe_columns, sample_column
from jtomo.depth._reference import Reference, given_crusts
from jtomo.depth._settings import VsSettings
from jtomo.depth.appraisal._refitting import Fitter
from jtomo.depth.data._places import Places
from jtomo.depth.results._dataset import posterior_results, warn_of_mends
from jtomo.depth.results._profiles import starting_point
from jtomo.depth.results._variables import VARIABLES
from jtomo.dispersion import Model
from jtomo.solve import Fit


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

    Example:
        >>> start, settings = jtomo.dispersion.Model.named("ak135"), jtomo.depth.VsSettings(samples=0)
        >>> model = jtomo.depth.invert_vs(jtomo.examples.curve(), start, settings)
        >>> round((model["vs"] / model["start_vs"]).sel(depth=slice(60, 160)).mean().item(), 2)
        0.97
    """
    start, settings = starting_point(start, VsSettings.given(settings))
    with noting_warnings() as noted, jax.enable_x64(settings.precision == "float64"):
        places = Places.of(curves, crust, settings.error_floor)
        with stage("fit the curve" if places.single else "fit the average curve"):
            reference = Reference.of(places, start, settings)
        results = (_one_curve if places.single else _all_columns)(reference, places)
    return labelled(places.arranged(results), VARIABLES, "depth vs", "Shear velocity with depth", settings, noted)


def _one_curve(reference: Reference, places: Places) -> xr.Dataset:
    results, settings = reference.results(places, reference.described()), reference.settings
    if not (settings.samples and reference.fit.converged):
        return results
    with stage("sample the posterior"):
        posed = reference.inversion, reference.case, reference.fit, reference.ranges
        drawn = jax.tree.map(np.asarray, sample_column(*posed, jax.random.key(settings.seed), settings.samples))
        return results.assign(posterior_results(drawn, reference.layering, results["depth"].values))


def _described(ranges: NDArray, inversion: Inversion, cases: Case, fits: Fit) -> dict[str, jax.Array]:
    return describe_columns(inversion.column, ranges, (cases, fits))


def _all_columns(reference: Reference, places: Places) -> xr.Dataset:
    with stage(f"fit {counted(len(places.columns), 'column')}"):
        centred = eqx.tree_at(lambda whole: whole.prior.mean, reference.inversion, reference.fit.parameters)
        layering, settings = reference.layering, reference.settings
        fitter = Fitter(layering, settings, centred, reference.size, Partial(_described, reference.ranges))
        fits = fitter.mended(reference.cases(places), given_crusts(places.columns, settings))
    warn_of_mends(fits, layering, places.columns, "curve")
    return reference.results(places, fits.kept)
