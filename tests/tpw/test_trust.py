"""Cross-validation, the bootstrap, resolution tests and residual amplitudes."""

import json

import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jtomo import DataWarning, InputError
from jtomo.io import read_results, write_results
from jtomo.report import html_report
from jtomo.tpw import Settings, invert
from tests import southwest, synthetic
from tests.plain import exhaustive_search, set_up
from tests.synthetic import blobs, records

APPRAISALS = {"bootstrap": True, "resamples": 30, "checkerboard": True, "spike": True, "residual_amplitude": True}
pytestmark = pytest.mark.filterwarnings("ignore:.*cross-validation chose:jtomo.DataWarning")


@pytest.fixture(scope="module")
def noisy():
    return records(anomaly=blobs, attenuation=4e-4, noise=0.1)


@pytest.fixture(scope="module")
def appraised(noisy):
    return invert(noisy, Settings(**APPRAISALS))


def faint(east, north):
    return blobs(east, north) / 5


@pytest.fixture(scope="module")
def validated():
    return invert(records(anomaly=faint, noise=0.1), Settings(cross_validate=True))


def error(maps):
    east, north = synthetic.east_north((20, 40), maps["latitude"].values[:, None], maps["longitude"].values)
    miss = maps["phase_velocity"].values[0] / 3.9 - 1 - faint(east, north)
    return np.sqrt(np.mean(miss[np.hypot(east, north) < 250] ** 2))


@pytest.mark.slow
def test_cross_validation_damps_a_faint_map_more_and_finds_it_better(validated):
    default = invert(records(anomaly=faint, noise=0.1))
    assert validated["damping"] < default["damping"] and error(validated) < 0.6 * error(default)
    names = ["damping", "smoothing_length", "held_out_misfit", "training_misfit", "map_rms"]
    trials = pd.DataFrame({name: validated[f"trial_{name}"].values[0] for name in names})
    best = trials.loc[trials["held_out_misfit"].idxmin()]
    assert (best["damping"], best["smoothing_length"]) == (validated["damping"], validated["smoothing_length"])
    # The trade-off: at each length, less damping gives a larger map that fits better.
    steps = trials.groupby("smoothing_length").diff().dropna()
    assert (steps["training_misfit"] < 0).all() and (steps["map_rms"] > 0).all()


@pytest.mark.slow
def test_held_out_misfits_are_those_of_separate_studies():
    """With five earthquakes each is a fold. Every one is given twice, as two events."""
    table = records(events=5, anomaly=blobs, noise=0.05).assign(earthquake=lambda rows: rows["event"])
    table = pd.concat([table, table.assign(event=table["event"] + "b")])
    fixed = {"reweight": False, "node_spacing": 70, "smoothing_length": 80}
    found = invert(table, Settings(cross_validate=True, **fixed)).isel(period=0, trial=2)
    with jax.enable_x64(True):
        inversion, problem, events, start = set_up(table, Settings(damping=found["trial_damping"].item(), **fixed))
        squares = 0
        for left_out in range(5):
            held = np.arange(10) // 2 == left_out
            shared = inversion.alternate(1, problem.prior, np.where(held, 1e6, 0.1), start).parameters.shared
            squares += exhaustive_search(problem, events, jax.numpy.asarray(shared), 10)[held].sum()
    assert found["trial_held_out_misfit"] == pytest.approx(0.1 * np.sqrt(squares / (2 * len(table))), rel=0.05)


@pytest.mark.slow
def test_appraisals_leave_the_map_as_it_is(noisy, appraised):
    plain = invert(noisy)
    xr.testing.assert_equal(appraised[list(plain.variables)], plain)


@pytest.mark.slow
def test_the_bootstrap_agrees_with_formal_errors_until_records_are_repeated(noisy, appraised):
    assert 0.7 < appraised["bootstrap_ratio"] < 1.15
    assert 0.5 < appraised["attenuation_bootstrap_std"] / appraised["attenuation_std"] < 1.6
    half = noisy[noisy["event"].astype(int) % 2 == 0].assign(earthquake=lambda rows: rows["event"])
    repeated = pd.concat(half.assign(event=half["event"] + copy) for copy in "abc")
    assert invert(repeated, Settings(bootstrap=True, resamples=20))["bootstrap_ratio"] > 1.4


@pytest.mark.slow
def test_resolution_tests_recover_what_the_geometry_allows(noisy, appraised):
    for test, least in (("checkerboard", 0.9), ("spike", 0.7)):
        assert appraised[f"{test}_correlation"] > least and 0.7 < appraised[f"{test}_slope"] < 1.1
        assert abs(appraised[f"{test}_input"]).max() == pytest.approx(3, abs=0.2)
    assert invert(noisy, Settings(checkerboard=True, anomaly_size=50))["checkerboard_slope"] < 0.2


@pytest.mark.slow
def test_amplitudes_fall_with_distance_unless_attenuation_is_fitted(appraised):
    def slope(name):
        bins = appraised.isel(period=0).dropna("distance", subset=[f"{name}_std"])
        return np.polyfit(bins["distance"], bins[name], 1, w=1 / bins[f"{name}_std"])[0]

    assert -4e-4 < slope("elastic_residual_amplitude") < -2e-4 and abs(slope("residual_amplitude")) < 4e-5


@pytest.mark.slow
def test_appraisals_reach_the_files_and_the_report(appraised, validated, tmp_path):
    for maps, figures in ((appraised, 7), (validated, 4)):
        report = html_report(maps)
        write_results(maps, tmp_path, report=report)
        xr.testing.assert_equal(read_results(tmp_path), maps)
        assert report.count("<img") == figures
    write_results(appraised, tmp_path)
    (summary,) = json.loads((tmp_path / "summary.json").read_text())["periods"]
    assert summary["fast_azimuth_bootstrap_std"] > 0 and summary["checkerboard_correlation"] > 0.9


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cross_validate": True, "damping": 0.1, "smoothing_length": 80}, "for it to choose"),
        ({"cross_validate": True, "velocity": "uniform"}, "no smoothing or damping"),
        ({"spike": True, "velocity": "uniform"}, "no anomaly"),
        ({"anomaly_size": 100}, "checkerboard or spike"),
        ({"checkerboard": True, "anomaly_size": 2}, "a quarter of a wavelength"),
        ({"data": "amplitude", "kernel": "gaussian"}, "no amplitude"),
        ({"data": "phase", "residual_amplitude": True}, "data is set to phase"),
        ({"bootstrap": True}, "3 earthquakes, and the bootstrap needs 5"),
        ({"cross_validate": True}, "3 earthquakes, and cross-validation needs 5"),
    ],
)
def test_appraisals_that_cannot_be_made(table, settings, message):
    with pytest.raises(InputError, match=message):
        invert(table.assign(earthquake=table["event"].astype(int) % 3), Settings(**settings))


@pytest.mark.slow
def test_outliers_are_listed_and_do_not_move_the_map(table, maps):
    spoilt, bad = southwest.spoiled(table)
    with pytest.warns(DataWarning, match="of the records are outliers"):
        found = invert(spoilt)
    assert (found["record_weight"].values[0] < 0.5).tolist() == bad.tolist() and found["outliers"] == bad.sum()
    assert southwest.moved(found, maps) < 0.15 and (maps["record_weight"] == 1).all()
