"""An array 100 km wide, whose default grid is 50 km deep. The delays are not from jtomo's rays."""

import json

import numpy as np
import pytest

from jtomo import DataWarning
from jtomo.body import Settings, invert
from jtomo.body.data._table import checked_delays
from jtomo.body.model._layout import deeper_grids, lay_out
from jtomo.cli._app import run
from jtomo.io import read_results
from tests.dense_arrays import CRUST, DEEP, LINE, MANTLE, delays, section, top_error

pytestmark = [pytest.mark.slow, pytest.mark.optimised]
FIXED = {"damping": 1.5, "smoothing_length": 20, "top_damping": 1, "station_damping": 0, "appraise": False}


def inverted(table, **options):
    return invert(table, Settings(line=LINE, appraise=False, **options))


def test_the_model_is_deepened_to_hold_the_structure_and_says_so(tmp_path):
    table, bodies = section(CRUST, MANTLE)
    table.to_csv(tmp_path / "delays.csv")
    with pytest.raises(SystemExit, match="0"):
        run(["body", str(tmp_path / "delays.csv"), "--line=0,20,90", "--out", str(tmp_path / "out")])
    (warning,), model = (
        json.loads((tmp_path / "out/summary.json").read_text())["warnings"],
        read_results(tmp_path / "out"),
    )
    assert "below the default depth of 50 km, so the model was deepened to 200 km" in warning
    assert model["depth"][-1] == 200 and model["anomaly_size"] == pytest.approx(100 / 3, rel=0.01)
    with pytest.warns(DataWarning, match="pile up at the model's bottom, at 50 km: Vp .* raise max_depth"):
        shallow = inverted(table, max_depth=50)
    assert shallow["depth"][-1] == 50 and top_error(model, bodies) < top_error(shallow, bodies) / 3


def test_structure_too_deep_to_pile_up_is_found_by_held_out_events():
    table = section(CRUST, DEEP, seed=4)[0]
    assert not inverted(table, max_depth=50).attrs["warnings"]
    with pytest.warns(DataWarning, match="deepened to 400 km"):
        assert inverted(table)["chi2"] < 1


@pytest.mark.parametrize(("layers", "error"), [([], 0.02), ([CRUST], 0.02), ([CRUST], 0.005)])
def test_noise_and_shallow_structure_raise_no_alarm_even_with_errors_that_are_too_small(layers, error):
    model = inverted(section(*layers)[0].assign(error=error))
    assert model["depth"][-1] == 50 and not model.attrs["warnings"]


def test_a_pile_up_at_the_squeezing_depth_names_that_option():
    with pytest.warns(DataWarning, match="bottom, at 40 km: Vs .* raise squeezing_depth"):
        assert inverted(section((40, 80, 20), phase="S")[0], squeezing_depth=40)["depth"][-1] == 50


def test_a_body_beyond_the_bounds_is_named_by_its_side_and_one_within_them_is_not():
    def with_body(east):
        table = delays(lambda points: 0.1 * np.exp(-np.sum(((points - [east, 0, 100]) / 25) ** 2, axis=-1)))
        return invert(table, Settings(**FIXED, bounds=(-0.46, 0.46, 19.54, 20.46), max_depth=200, node_spacing=10))

    with pytest.warns(DataWarning, match="edge, to the east: .* widen bounds"):
        with_body(90)
    assert not with_body(0).attrs["warnings"]


def test_deeper_grids_keep_every_ray_and_a_given_spacing():
    def grids(table, **options):
        settings = Settings(line=LINE, **options)
        return list(deeper_grids(*lay_out(checked_delays(table, settings), settings), settings))

    table = section()[0]
    assert [grid.depth[-1] for grid in grids(table)] == [100, 200, 400, 660]
    assert {grid.depth[1] for grid in grids(table, node_spacing=5)} == {5}
    # P turns just below 410 km at 20 degrees.
    table.loc[table["event"] == 0, ["event_latitude", "event_longitude"]] = 20.0, 20.0
    assert [grid.depth[-1] for grid in grids(table)] == [100, 200, 400]


def test_nodes_finer_than_the_smoothing_lose_no_coverage():
    table, options = section(CRUST)[0], {name: FIXED[name] for name in FIXED if name != "appraise"}
    coarse, fine = (inverted(table, max_depth=50, node_spacing=spacing, **options) for spacing in (10, 2))
    assert fine["rays_p"].sel(depth=30).max().item() == pytest.approx(
        coarse["rays_p"].sel(depth=30).max().item(), rel=0.2
    )
    with pytest.warns(DataWarning, match="too sparse to resolve any node"):
        inverted(table[table["event"] < 2], max_depth=50, node_spacing=2, **options | {"smoothing_length": 4})
