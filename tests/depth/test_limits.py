"""Starts that are far from the Earth: the fit is mended, or a warning says what decides it."""

import warnings
from pathlib import Path

import disba
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jtomo import DataWarning
from jtomo.depth import VsSettings, invert_vs
from jtomo.depth.data._places import Places
from jtomo.depth.model._layering import cut
from jtomo.dispersion import Model
from jtomo.io import read_model
from jtomo.report import html_report
from tests.curves import continent
from tests.depth.test_vs import FLAT, curve, earth, misses

SOIL = Path(__file__).parents[1] / "cases/masw-tight-prior"


def inverted(table, start, **settings):
    """The model, and its warnings, which it must hold too."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        model = invert_vs(table, start, VsSettings(**FLAT | settings))
    said = [str(one.message) for one in caught if one.category is DataWarning]
    assert all(line in model.attrs["warnings"] for line in said)
    return model, said


def means(model, edges):
    return model["vs"].groupby_bins("depth", edges, right=False).mean().values


def soil(scale=1.0):
    """The same problem at any scale of length."""
    table, start = pd.read_csv(SOIL / "curve.csv"), read_model(SOIL / "start.txt")
    return table.assign(period=scale * table["period"]), start.replace(thickness=scale * start.thickness)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 10])
def test_a_rough_start_for_soil_gets_a_wider_prior(scale):
    model, (said,) = inverted(*soil(scale))
    assert model["chi2"] < 1 and "was widened from 5% of Vs" in said
    assert means(model, scale * np.array([0, 3, 8, 18, 30]) / 1000) == pytest.approx([0.12, 0.2, 0.32, 0.55], rel=0.1)


@pytest.mark.slow
def test_a_given_damping_is_kept_and_named_if_it_holds_the_fit_back():
    tight, said = inverted(*soil(), damping=0.015)
    assert tight["chi2"] > 2 and "the prior holds back the fit" in said[0] and "raise damping" in said[0]
    loose, said = inverted(*soil(), damping=0.15)
    assert loose["converged"] and not said and loose["vs"].sel(depth=slice(0.003)).max() < 0.2
    _, said = inverted(*soil(), max_iterations=1)
    assert any("has not converged" in line and "max_iterations" in line for line in said)


@pytest.mark.slow
def test_layers_and_depths_begin_at_the_sea_floor():
    """Scholte waves in 100 m of mud, under 3 km of water."""
    vs = np.array([0, 0.09, 0.16, 0.26, 0.38])
    layers = np.array([[3, 0.012, 0.025, 0.06, 0], [1.5, 1.55, 1.6, 1.7, 1.8], vs, [1.03, 1.6, 1.7, 1.8, 1.9]])
    periods = np.geomspace(0.15, 1.2, 12)
    velocity = disba.PhaseDispersion(*layers, dc=1e-4)(periods).velocity
    table = pd.DataFrame({"period": periods, "phase_velocity": velocity, "error": 0.02 * velocity})
    model, _ = inverted(table, Model([3, 0], [1.5, 1.7], [0, 0.3], [1.03, 1.8]), vp_scaling=0)
    assert model["depth"][0] == 3 and model["layer_thickness"][1] < 0.002 and model["chi2"] < 1
    assert means(model, 3 + np.array([0, 0.012, 0.037, 0.097])) == pytest.approx(vs[1:4], rel=0.1)
    assert "<td>3.00" in html_report(model)


@pytest.mark.slow
def test_overtones_reach_the_transition_zone():
    vs = np.array([3.6, 4.45, 4.7, 5.3, 6.2])
    start = Model([35, 185, 190, 250, 0], 1.8 * vs, vs, [2.8, 3.35, 3.45, 3.85, 4.4])
    layers = np.array([start.thickness, start.vp, vs, start.density])
    layers[1:3] *= [1, 1.02, 0.98, 1.03, 1]
    table = pd.concat([curve(layers, np.geomspace(40, 300, 8)), curve(layers, np.geomspace(40, 100, 5), mode=1)])
    model, said = inverted(table, start)
    assert not said and model["range_bottom"][-1] > 660 and np.abs(misses(model, layers)).max() < 2
    assert means(model, [410, 660]) == pytest.approx(layers[2, 3], rel=0.01)


@pytest.mark.parametrize("velocity", [0.1, 0.4, 2.0])
def test_the_layers_follow_the_observed_wavelengths_whatever_the_start(velocity):
    table = pd.DataFrame({"period": [0.05, 0.5], "phase_velocity": velocity, "error": 0.01})
    data = Places.of(table, None, None).data.assign(velocity=velocity)
    layering = cut(Model([0.03, 0], [1.4, 1.4], [0.7, 0.7], [2, 2]), data, VsSettings())
    assert layering.top[1] == pytest.approx(0.05 * velocity / 12, rel=0.3)
    assert layering.top[layering.free][-1] == pytest.approx(0.5 * velocity, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("moho", [9, 16, 55, 72])
def test_the_fit_starts_again_from_a_crust_that_suits_the_curve(moho):
    model, (said,) = inverted(curve(earth(moho)), continent())
    assert "the start's crust of 30 km does not suit the curve" in said and model["chi2"] < 1
    assert abs(model["moho"] - moho) < 2 * model["moho_std"] and np.abs(misses(model, earth(moho))).max() < 2.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layers", "settings", "message"),
    [
        (earth(65), {"moho_damping": 0}, "as slow as crust"),
        (earth(8, mantle=1.04), {"moho_damping": 0}, "as fast as mantle"),
        (earth(11, 4), {}, "under the sea give water_depth"),
        (earth(), {"damping": 1e-5, "moho_damping": 0}, "the start and the prior decide the model"),
    ],
)
def test_what_cannot_be_mended_is_named(layers, settings, message):
    assert any(message in line for line in inverted(curve(layers), continent(), **settings)[1])


@pytest.mark.slow
def test_many_columns_get_one_line_with_a_count():
    mohos = np.array([30, 33, 31, 62, 68, 12])
    table = pd.concat(curve(earth(moho)).assign(latitude=0, longitude=place) for place, moho in enumerate(mohos))
    model, said = inverted(table, continent())
    assert len(said) <= 2 and " columns (the first at 0, " in said[-1]
    assert (np.abs(model["moho"] - mohos) < 2 * model["moho_std"]).all()
    _, said = inverted(table, continent(), moho_damping=0)
    assert sum("as slow as crust in 2 columns (the first at 0, 3)" in line for line in said) == 1


def two_periods_of_maps(**more):
    dims, shape = ("period", "latitude", "longitude"), (2, 4, 4)
    grids = {"phase_velocity": np.full(shape, 3.8), "phase_velocity_std": np.full(shape, 0.08)}
    variables = {name: (dims, values) for name, values in (grids | {"resolved": np.ones(shape, bool)}).items()}
    return xr.Dataset(variables | more, {"period": [20, 40], "latitude": range(4), "longitude": range(4)})


def test_the_error_of_one_direction_does_not_shrink_in_the_average():
    assert Places.of(two_periods_of_maps(), None, None).average()[1].max() < 0.03
    with pytest.warns(DataWarning, match="too few directions"):
        places = Places.of(two_periods_of_maps(anisotropy_held=("period", [2, 2])), None, None)
    assert places.average()[1] == pytest.approx(0.08)


def test_a_period_that_is_nowhere_resolved_is_named():
    maps = two_periods_of_maps()
    maps["resolved"][0] = False
    with pytest.warns(DataWarning, match="no part of the map is resolved at 20 s"):
        assert list(Places.of(maps, None, None).data["period"]) == [40]


@pytest.mark.slow
def test_one_poor_column_among_good_ones_is_named():
    table = pd.concat(curve(earth()).assign(latitude=0, longitude=place) for place in range(6)).reset_index(drop=True)
    last = table["longitude"] == 5
    table.loc[last, "phase_velocity"] += 0.014 * (-1) ** np.arange(last.sum())
    model, said = inverted(table, continent())
    assert 4 < model["column_chi2"].max() < 9 and model["chi2"] < 2
    assert any("chi2 for each datum is over 4 in 1 column (the first at 0, 5)" in line for line in said)
