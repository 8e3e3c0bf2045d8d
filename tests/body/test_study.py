import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jtomo import DataWarning, InputError, body, examples, io
from jtomo.body import Settings, invert
from jtomo.body._setup import Choice, Setup
from jtomo.body.data._table import checked_delays
from jtomo.body.model._domains import ridge
from jtomo.body.model._layout import lay_out
from jtomo.depth import mantle_state
from jtomo.report import html_report
from tests import ridges, sparse_rays

FIXED = {
    "line": ridges.LINE,
    "damping": 2,
    "smoothing_length": 30,
    "top_damping": 1,
    "station_damping": 0,
    "appraise": False,
}


@pytest.fixture(scope="module")
def blocks():
    with jax.enable_x64(True):
        pattern = ridges.figure_7(ridges.FINE.depth, ridges.FINE.x)[:, None]
        return ridges.observed(0.02 * pattern, 0.044 * pattern).reset_index(drop=True)


@pytest.fixture(scope="module")
def fixed(blocks):
    return invert(blocks, Settings(**FIXED))


@pytest.fixture(scope="module")
def figure_8():
    with jax.enable_x64(True):
        return ridges.figure_8()


@pytest.mark.slow
def test_the_checkerboard_of_figure_7(blocks, tmp_path):
    model = invert(blocks, Settings(line=ridges.LINE))
    assert model["dlnvs"].dims == ("depth", "distance") and min(ridges.checkerboard_correlations(model)) >= 0.7
    assert model["held_out_variance_reduction"] < model["variance_reduction"] and 0.5 < model["chi2"] < 1.2
    squeezed = model["squeezing_chi2"].values
    assert (
        (np.diff(squeezed) < 0).all() and squeezed[2] > 2 * squeezed[-1] and model["checkerboard_p_correlation"] > 0.5
    )
    io.write_results(model, tmp_path, report=html_report(model))
    xr.testing.assert_equal(io.read_results(tmp_path), model)
    assert mantle_state(model)["melt_alone"] == pytest.approx(model["s_anomaly"].item() / 7.9, rel=0.4)


@pytest.mark.slow
def test_the_search_finds_the_fabric_of_figure_8(figure_8, tmp_path):
    model = invert(figure_8[0], Settings(line=ridges.LINE, search=True, appraise=False), splitting=figure_8[1])
    assert [model[f"best_{name}"] for name in ("width", "depth", "dip")] == [160, 180, -60]
    assert abs(model["fitted_dip"] + 60) < 10 and model["isotropic_chi2"] > model["chi2_limit"]
    np.testing.assert_allclose(model["domain_strength"][1:], [5.6, 3.2], rtol=0.1)
    assert model["chi2_limit"] / model["search_chi2"].min() == pytest.approx(1.16, abs=0.01)
    io.write_results(model, tmp_path, report=html_report(model))
    assert 1 <= pd.read_csv(tmp_path / "search.csv")["acceptable"].sum() < 10


@pytest.mark.usefixtures("x64")
def test_the_solver_agrees_with_lsqr_on_sparse_matrices(figure_8):
    settings = Settings(line=ridges.LINE, node_spacing=40)
    setup = Setup(*lay_out(checked_delays(figure_8[0], settings), settings), settings, None)
    case = setup.case(Choice(1.5, 60, 9, 0.2), ridge(setup.grid, 160, 180, 30, np.array([5.6, 3.2])))
    (ours,), (slowness, objective, strength) = setup.solve([case], 1, 1e-8), sparse_rays.solve(setup, case)
    assert ours.converged and ours.objective == pytest.approx(objective, rel=1e-4)
    (preconditioned,) = setup.solve([case], 1, 1e-8, setup.stiff_directions(case))
    assert (
        preconditioned.objective == pytest.approx(ours.objective, rel=1e-7)
        and preconditioned.iterations < ours.iterations / 3
    )
    assert ours.strength[0] == pytest.approx(strength, abs=0.05) and np.abs(ours.slowness - slowness).max() < 2e-4


@pytest.mark.slow
def test_a_domain_of_the_user_s_finds_its_strength_and_dip(figure_8):
    corners = {"ridge": [(-20, 0), (20, 0), (80, 180), (-80, 180)]}
    corners |= {name: [(0, 0), (far, 0), (far, 200), (0, 200)] for name, far in (("west", -2000), ("east", 2000))}
    domains = pd.DataFrame(
        [(name, *own) for name in corners for own in corners[name]], columns=["domain", "distance", "depth"]
    )
    domains.loc[0, ["dip", "dip_error"]] = -30, 60
    model = invert(figure_8[0], Settings(**FIXED), domains=domains, splitting=figure_8[1])
    np.testing.assert_allclose(model["domain_strength"], [6, 5.6, 3.2], rtol=0.4)
    assert model["domain_dip"].values == pytest.approx([-60, 0, 0], abs=10) and model["splitting_chi2"] < 1.5


LID = pd.DataFrame({"domain": "lid", "distance": [-2000, 2000, 2000, -2000], "depth": [0, 0, 200, 200]})


@pytest.mark.slow
@pytest.mark.parametrize("direction", [0.0, np.nan])
def test_splitting_fixes_a_fabric_that_is_fast_across_the_section(blocks, direction):
    splits = blocks.drop_duplicates("station").assign(split_time=1.22, error=0.02, fast_azimuth=direction)
    model = invert(blocks, Settings(**FIXED), domains=LID.assign(azimuth=0), splitting=splits)
    assert model["domain_strength"].item() == pytest.approx(4, rel=0.05)
    np.testing.assert_allclose(model["split_predicted"], 1.22, atol=0.05)


@pytest.mark.slow
def test_domains_in_metres_and_splitting_that_the_search_cannot_fit_are_refused(blocks, figure_8):
    with pytest.raises(InputError, match="row 2: depth is 200000: give it in km"):
        invert(blocks, Settings(**FIXED), domains=LID.assign(depth=1000 * LID["depth"]))
    with pytest.raises(InputError, match="fast across the line"):
        invert(blocks, Settings(**FIXED, search=True), splitting=figure_8[1].assign(fast_azimuth=10))


@pytest.mark.slow
def test_the_couplings_and_one_wave_alone(blocks, fixed):
    same, ratio = (invert(blocks, Settings(**FIXED, coupling=name)) for name in ("fixed-vpvs", "fixed-ratio"))
    np.testing.assert_allclose(same["dlnvs"], same["dlnvp"])
    np.testing.assert_allclose(np.expm1(-ratio["dlnvs"]), 2.2 * np.expm1(-ratio["dlnvp"]), atol=1e-12)
    assert same["chi2"] > 1.5 * max(ratio["chi2"], fixed["chi2"])
    alone = invert(blocks, Settings(**FIXED, wave="P"))
    assert (
        "dlnvs" not in alone and alone["rays"] == 303 and alone["chi2"] < 1.1 and html_report(alone).count("<img") == 3
    )


def test_squeezing_and_top_damping_hold_their_rows(blocks, fixed):
    model = invert(blocks, Settings(**FIXED | {"top_damping": 400}, squeezing_depth=200))
    assert (model["dlnvp"].sel(depth=slice(201, None)) == 0).all() and model["dlnvp"].sel(depth=200).any()
    assert abs(model["dlnvp"][0]).max() < 0.15 * abs(fixed["dlnvp"][0]).max()


def test_event_means_elevations_and_wild_delays_do_not_reach_the_model(blocks, fixed):
    random, is_s = np.random.default_rng(0), blocks["phase"].str.startswith("S")
    elevation = -2.5 - 0.04 * (blocks["station"].str[1:].astype(int) % 13)
    moved = (
        blocks["delay"] + 7 * blocks.groupby(["event", "phase"]).ngroup() + elevation / np.where(is_s, 3.36, 5.8) * 0.93
    )
    model = invert(blocks.assign(elevation=elevation, delay=moved), Settings(**FIXED))
    np.testing.assert_allclose(model["dlnvs"], fixed["dlnvs"], atol=2e-3)
    wild = random.choice(len(blocks), 12, replace=False)
    model = invert(blocks.assign(delay=blocks["delay"] + 20 * blocks.index.isin(wild)), Settings(**FIXED))
    assert (model["datum_weight"][wild] == 0).all() and model["rejected"] < 20
    assert xr.corr(model["dlnvs"], fixed["dlnvs"]) > 0.97


def test_a_station_s_own_delay_goes_to_its_term(blocks):
    late = blocks.assign(delay=blocks["delay"] + 0.6 * (blocks["station"] == "S02"))
    before, after = (invert(own, Settings(**FIXED | {"station_damping": 1})) for own in (blocks, late))
    assert (after["station_term_p"] - before["station_term_p"]).sel(station="S02") == pytest.approx(0.6, abs=0.1)


@pytest.mark.slow
def test_float32_gives_the_same_model(blocks, fixed):
    np.testing.assert_allclose(
        invert(blocks, Settings(**FIXED, precision="float32"))["dlnvs"], fixed["dlnvs"], atol=2e-3
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"phase": "PKIKP"}, "does not exist at that distance and depth .the first: row 5"),
        ({"event": "alone"}, "only one station .the first: row 5"),
        ({"event_depth": -1.0}, "down to sea level .the first: row 5"),
        ({"station": "aside", "latitude": -23.0}, "1 station onto the section from up to 64. km .*row 5"),
        ({"delay": np.nan}, "missing value .the first: row 5"),
        ({"error": 0.0}, "no error above 0 got 0.12 .the first: row 5"),
    ],
)
def test_what_is_left_out_or_mended_is_named(blocks, row, message):
    table, settings = blocks.copy(), Settings(**FIXED)
    table.loc[5, list(row)] = list(row.values())
    with pytest.warns(DataWarning, match=message):
        assert len(lay_out(checked_delays(table, settings), settings)[0]) >= len(blocks) - 1


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"event_depth": 33000.0}, "row 5: event_depth is 33000: give it in km"),
        ({"event_depth": -33.0}, "row 5: .* above the surface"),
        ({"elevation": -3100.0}, "row 5: elevation is -3100: give it in km"),
        ({"phase": "Love"}, "row 5: phase is 'Love'"),
        ({"station": "far", "latitude": 17.2}, "row 5: this station is .* outside any grid"),
        ({"latitude": 17.2}, "an earlier row has it elsewhere"),
    ],
)
def test_bad_rows_are_refused(blocks, row, message):
    table = blocks.copy()
    table.loc[5, list(row)] = list(row.values())
    with pytest.raises(InputError, match=message):
        invert(table, Settings(**FIXED))


def test_stations_outside_the_bounds_are_left_out(blocks):
    settings = Settings(bounds=(-19, -15, -115, -111))
    with pytest.warns(DataWarning, match="outside the bounds"):
        table, grid = lay_out(checked_delays(blocks, settings), settings)
    assert table["longitude"].between(-115, -111).all() and grid.x[-1] < 250


@pytest.mark.slow
def test_the_noise_part_of_the_errors_is_the_scatter_of_repeated_experiments():
    table, random = examples.delays(), np.random.default_rng(0)
    prior = {"damping": 1.5, "smoothing_length": 40, "top_damping": 1, "station_damping": 0, "max_depth": 300}

    def model(appraise):
        """Each event's noise is a wave along the line, and as much again at random."""
        wave = np.cos(2 * table["longitude"] + random.uniform(0, 7, 12)[table["event"]])
        noisy = table.assign(delay=table["delay"] + 0.1 * wave + random.normal(0, 0.07, len(table)), error=0.1)
        return body.invert(noisy, body.Settings(line=(0, 0, 90), robust=False, appraise=appraise, **prior))

    one, scatter = model(True), np.std([model(False)["dlnvp"] for _ in range(20)], axis=0, ddof=1)
    assert (one["dlnvp_noise"] / scatter).where(one["resolved"]).median() == pytest.approx(1, abs=0.25)
    assert (one["dlnvp_std"] > one["dlnvp_noise"]).all() and "Errors and resolution" in html_report(one)
