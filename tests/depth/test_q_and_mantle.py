import numpy as np
import pandas as pd
import pytest

from jtomo import DataWarning, InputError
from jtomo.depth import MantleSettings, QSettings, invert_q, mantle_state
from jtomo.dispersion import Model, curves
from jtomo.report import html_report

PERIODS = np.geomspace(15, 150, 14)
EARTH = Model([4, 6, 50, 90, 0], [1.5, 6.5, 8, 7.4, 8.4], [0, 3.7, 4.5, 4.0, 4.6], [1.03, 2.9, 3.3, 3.3, 3.4])
Q = np.array([np.inf, 200, 200, 50, 120])


@pytest.fixture(scope="module")
def table():
    gamma = curves(EARTH.replace(qs=Q), PERIODS)["attenuation"].values
    return pd.DataFrame({"period": PERIODS, "attenuation": gamma, "error": 0.02 * gamma})


@pytest.mark.slow
def test_the_averages_of_q_are_recovered_from_any_start(table):
    model = invert_q(table, EARTH)
    depth = np.linspace(model["range_top"].values, model["range_bottom"].values, 2001)[1:-1]
    true = (1 / Q[np.searchsorted(np.cumsum(EARTH.thickness[:-1]), depth)]).mean(axis=0)
    assert (np.abs(model["average_inverse_q"] - true) < 2 * model["average_inverse_q_std"]).all()
    assert 60 < model["lowest_q_depth"] < 150 and "from other starts" in html_report(model)
    assert (model["average_q_high"] - model["average_q"] > model["average_q"] - model["average_q_low"]).all()
    spread = model["q_by_start"].max("other_start") / model["q_by_start"].min("other_start")
    assert spread.sel(depth=100) < 1.1 and spread[-1] > 2


@pytest.mark.slow
def test_the_true_start_is_kept_and_half_the_loss_for_p_needs_less(table):
    kept, half = (invert_q(table, EARTH.replace(qs=Q), QSettings(p_loss=law)) for law in ("no-bulk", "half"))
    assert kept["chi2"] < 1e-8 and kept["q"].sel(depth=[30, 100]).values == pytest.approx([200, 50], rel=1e-4)
    assert 0.9 < (half["inverse_q"].sum() / kept["inverse_q"].sum()) < 1


def test_a_negative_coefficient_is_kept(table):
    noisy = table.assign(error=3e-5, attenuation=table["attenuation"].mask(table.index == 13, -1e-5))
    with pytest.warns(DataWarning, match="kept 1 negative"):
        model = invert_q(noisy, EARTH)
    assert (
        model["observed"][13] == -1e-5
        and model["average_q"][-1] > invert_q(table.assign(error=3e-5), EARTH)["average_q"][-1]
    )


def test_no_attenuation_gives_an_infinite_q_and_never_a_negative_one(table):
    with pytest.warns(DataWarning) as caught:
        model = invert_q(table.assign(attenuation=-1e-5, error=2e-5), EARTH)
    assert len(caught) == 3 and (model["q"] > 0).all() and np.isinf(model["average_q_high"]).all()
    assert "infinite" in html_report(model)


@pytest.mark.parametrize(("change", "message"), [({"attenuation": 80}, "not Q"), ({"error": 0}, "error is 0")])
def test_bad_tables_are_refused(table, change, message):
    with pytest.raises(InputError, match=message):
        invert_q(table.assign(**change), EARTH)


@pytest.mark.slow
def test_the_thesis_s_mantle(table):
    state = mantle_state(EARTH, MantleSettings(age=2, q=87))
    at = state.sel(depth=74)
    assert 0.7 < at["melt"] < 1.1 and 17 < at["faul_jackson_q"] < 25 and at["apparent_temperature"] > at["temperature"]
    assert state["melt"].sel(depth=slice(8)).isnull().all() and state["melt"].sel(depth=30) == 0
    lossier = mantle_state(EARTH, MantleSettings(age=2), q_model=invert_q(table, EARTH)).sel(depth=100)
    assert 40 < lossier["q"] < 60 and lossier["melt"] < state["melt"].sel(depth=100)


@pytest.mark.slow
def test_hammond_and_toomey_s_anomalies():
    def alone(**settings):
        state = mantle_state(settings=MantleSettings(p_anomaly=1.9, s_anomaly=2.7, **settings))
        assert "by warming alone" in html_report(state)
        return state["melt_alone"], state["warming_alone"]

    melt, warming = alone()
    assert 2.7 / 7.9 < melt < 1.9 / 3.6 and 10 < warming < 75
    assert warming < alone(potential_temperature=1200)[1] < 90 and warming < alone(q_factor=2)[1] < 105


@pytest.mark.parametrize("settings", [{"p_anomaly": 2}, {"age": -1}, {"slices": [-5]}, {"sections": [[0, 0, 95, 0]]}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match="the setting"):
        MantleSettings(**settings)


def test_cold_rock_has_no_melt_and_velocities_at_1_s_are_moved_to_long_periods():
    cold = mantle_state(EARTH, MantleSettings(age=150)).sel(depth=70)
    assert cold["velocity_deficit"] > 0.3 and cold["melt"] == 0
    moved = mantle_state(EARTH.replace(qs=Q), MantleSettings(age=2, period=50)).sel(depth=100)
    assert moved["vs"] == pytest.approx(4 * (1 - np.log(50) / (np.pi * 50)))


def test_the_error_beside_a_velocity_is_not_that_of_the_attenuation(table):
    both = table.assign(phase_velocity=4.0, attenuation_error=table["error"], error=0.01)
    assert invert_q(both, EARTH)["chi2"] == invert_q(table, EARTH)["chi2"]
    with pytest.raises(InputError, match="attenuation_error is missing"):
        invert_q(both.drop(columns="attenuation_error"), EARTH)


@pytest.mark.slow
def test_a_prior_that_decides_q_is_widened_or_named(table):
    with pytest.warns(DataWarning) as caught:
        invert_q(table, EARTH, QSettings(damping=5e-4))
    assert "raise damping to about" in str(caught[0].message)
    with pytest.warns(DataWarning) as caught:
        invert_q(table.assign(error=1.0), EARTH)
    assert "the start and the prior decide the model" in str(caught[-1].message)
    with pytest.warns(DataWarning) as caught:
        model = invert_q(table, EARTH, QSettings(start_q=8))
    assert "was widened" in str(caught[0].message) and model["chi2"] < 1


@pytest.mark.parametrize(
    ("vs", "settings", "message"),
    [
        ([0, 3.7, 4.7, 4.0, 4.6], {"q": 80}, "cold lid.*set age"),
        ([0, 3.7, 3.6, 4.4, 4.6], {"q": 80, "age": 100}, "too cold to melt"),
        ([0, 3.7, 4.5, 4.2, 4.6], {"age": 20}, "rests on an assumed Q"),
    ],
)
def test_an_assumption_that_decides_the_melt_is_named(vs, settings, message):
    with pytest.warns(DataWarning, match=message):
        mantle_state(EARTH.replace(vs=vs), MantleSettings(**settings))
