import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jtomo import DataWarning, InputError, globe, io
from jtomo.globe import Map, Paths, Settings, invert
from jtomo.report import html_report, plot_map
from tests.worlds import ends_of, geocentric, random_map, synthetic_table

TRUE = random_map()
SMALL = {"degree": 6, "two_psi_degree": 4, "test_degree": 4, "grid_spacing": 10, "anisotropy_weight": 1}


@pytest.fixture(scope="module")
def world():
    with jax.enable_x64(True):
        return synthetic_table(TRUE)


@pytest.fixture(scope="module")
def table(world):
    return world[0]


@pytest.fixture(scope="module")
def maps(table):
    return invert(table, Settings(**SMALL))


def misses(maps):
    """Of the coefficients, in errors, rms."""
    one, found = maps.isel(period=0), Map.of(maps)
    std = Map(one["isotropic_std"].values, one["two_psi_std"].values[..., :5, :5])
    return float(np.sqrt(np.mean(((found.vector - TRUE.vector) / std.vector) ** 2)))


@pytest.mark.usefixtures("x64")
def test_the_map_and_the_misorientations_come_back_within_their_errors(maps, world):
    one = maps.isel(period=0)
    assert 0.7 < misses(maps) < 1.3 and [one["chi2"], one["angle_chi2"]] == pytest.approx([1, 1], abs=0.1)
    assert 0.7 < np.std((one["misorientation"] - world[1]) / one["misorientation_std"]) < 1.3
    latitude, longitude = np.meshgrid(geocentric(maps["latitude"]), maps["longitude"], indexing="ij")
    along = {a: 100 * globe.anomaly(TRUE, Paths.leaving(latitude, longitude, a)) for a in range(0, 180, 2)}
    along = np.array(list(along.values())).reshape(90, *latitude.shape)
    truth = {"phase_velocity": 4 * (1 + along.mean(axis=0) / 100), "anisotropy": np.ptp(along, axis=0)}
    for name, true in truth.items():
        assert 0.6 < np.sqrt(np.mean(((one[name] - true) / one[f"{name}_std"]) ** 2)) < 1.4
    assert np.median(np.abs((one["fast_azimuth"] - 2 * along.argmax(axis=0) + 90) % 180 - 90)) < 2


def test_cycle_skips_and_errors_that_are_far_too_small_do_little_harm(table):
    random = np.random.default_rng(0)
    skips = random.choice([-1, 0, 1, 200], len(table), p=[0.02, 0.93, 0.045, 0.005])
    spoilt = table.assign(delay=table["delay"] + 50 * skips, error=np.where(random.random(len(table)) < 0.1, 1e-5, 0.2))
    robust = invert(spoilt, Settings(**SMALL))
    with pytest.warns(DataWarning):
        plain = invert(spoilt, Settings(**SMALL, robust=False))
    assert "smoothing gives the rest" in plain.attrs["warnings"]
    assert misses(robust) < 1.4 and robust["cycle_skips"].item() == np.count_nonzero(skips)
    assert robust["error_ratio"].item() == pytest.approx(10, rel=0.15)
    assert np.abs(Map.of(plain).vector - TRUE.vector).max() > 10 * np.abs(Map.of(robust).vector - TRUE.vector).max()


def test_occam_s_map_has_the_target_misfit_and_is_smoother(table, maps):
    delays = table.drop(columns="arrival_angle")
    smooth = invert(delays, Settings(**SMALL, target_chi2=1.5))
    assert smooth["weighted_chi2"].item() == pytest.approx(1.5, abs=1e-3) and smooth["smoothing"] > maps["smoothing"]
    with pytest.warns(DataWarning, match="no map reaches"):
        invert(delays, Settings(**SMALL, target_chi2=0.1))


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_the_bias_tests_are_inversions_of_the_map_s_own_data(table):
    fixed, delays = Settings(**SMALL, smoothing=30, robust=False), table.drop(columns="arrival_angle")
    maps = invert(delays, fixed)
    whole, paths = Map.of(maps), Paths.between(*ends_of(table))
    for test, model, settings in (
        ("A", whole, fixed),
        ("B", whole, Settings(**SMALL | {"two_psi_degree": 0}, smoothing=30, robust=False)),
        ("C", Map(whole.isotropic), fixed),
    ):
        again = invert(delays.assign(delay=np.asarray(globe.phase_delay(model, paths, 4.0))), settings)
        expected = maps["test_spectrum"].sel(test=test, field=again["field"], drop=True)
        np.testing.assert_allclose(again["spectrum"], expected, atol=1e-6)
        assert again["chi2"].item() == pytest.approx(maps["test_chi2"].sel(test=test).item(), rel=1e-4)


def test_angles_lessen_the_leakage(maps):
    leakage = maps["spike_leakage"].isel(period=0)
    assert leakage.sel(data="all") < leakage.sel(data="delays") and (maps["spike_recovery"] > 0.9).all()


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_periods_orbits_references_and_wild_sensors_in_one_table(table, maps, world, tmp_path):
    length = Paths.between(*ends_of(table)).length * 6371
    moved = table.assign(
        reference_velocity=np.where(table.index % 3, 4, 4.1), period=np.where(table.index % 5, 50, 50.04)
    )
    moved["delay"] -= length * (1 / moved["reference_velocity"] - 1 / 4)
    moved.loc[moved["station"] == "S03", "arrival_angle"] -= 177
    major = table.drop(columns="arrival_angle").assign(period=100.0, orbit=2 * (table.index % 2))
    major["delay"] += globe.phase_delay(TRUE, Paths.between(*ends_of(major), major["orbit"]), 4.0) - globe.phase_delay(
        TRUE, Paths.between(*ends_of(major)), 4.0
    )
    with pytest.warns(DataWarning, match="50.04 s as 50 s"):
        both = invert(pd.concat([moved, major]), Settings(**SMALL))
    xr.testing.assert_allclose(both["phase_velocity"].sel(period=[50]), maps["phase_velocity"], atol=1e-4)
    assert (both["misorientation"].sel(period=50, station="S03") - world[1][3]) % 360 == pytest.approx(177, abs=0.7)
    assert both["chi2"].sel(period=100) < 1.1
    io.write_results(both, tmp_path, report=html_report(both))
    xr.testing.assert_equal(io.read_results(tmp_path), both)
    assert len(pd.read_csv(tmp_path / "stations.csv")) == 40


def test_paths_with_no_great_circle_and_errors_of_zero_are_told(table, maps):
    bad = table.copy()
    bad.loc[0, ["latitude", "longitude"]] = bad.loc[0, ["event_latitude", "event_longitude"]].to_numpy()
    bad.loc[1, ["latitude", "longitude"]] = -bad.loc[1, "event_latitude"], bad.loc[1, "event_longitude"] + 180
    bad.loc[5:9, "error"] = 0
    with pytest.warns(DataWarning) as caught:
        found = invert(bad, Settings(**SMALL))
    assert "2 records at their source or its antipode" in str(caught[0].message) and "5 rows" in str(caught[1].message)
    xr.testing.assert_allclose(found["phase_velocity"], maps["phase_velocity"], atol=1e-3)


def test_thin_coverage_is_told_and_leaves_the_map_unresolved(table):
    few = table[(table["event_latitude"] > 20) & (table["latitude"] > 20)].drop(columns="arrival_angle")[:35]
    with pytest.warns(DataWarning):
        maps = invert(few, Settings(**SMALL))
    assert "too few or too uneven" in maps.attrs["warnings"] and "of the globe unresolved" in maps.attrs["warnings"]
    assert not maps["resolved"].sel(latitude=slice(None, -50)).any()
    np.testing.assert_array_equal(plot_map(maps, 50).collections[0].get_array().mask, ~maps["resolved"][0])


def test_the_paths_of_one_station_are_too_few(table):
    with pytest.warns(DataWarning) as caught:
        invert(table[table["station"] == "S01"], Settings(**SMALL))
    said = "\n".join(str(own.message) for own in caught)
    assert "too few or too uneven" in said and "set two_psi_degree to 0" in said


def test_delays_that_have_lost_their_cycles_are_told_once_for_all_periods(table, tmp_path):
    delays = table.drop(columns="arrival_angle")
    wrapped = pd.concat(delays.assign(period=own, delay=(9 * delays["delay"] + 20) % own - 20) for own in (40, 41, 42))
    for _ in ("computed", "resumed"):
        with pytest.warns(DataWarning):
            maps = invert(wrapped, Settings(**SMALL), checkpoints=tmp_path)
        (line,) = [line for line in maps.attrs["warnings"].splitlines() if "whole cycles" in line]
        assert line.startswith("40 s: the map predicts") and line.endswith("2 more periods: 41 s, 42 s)")


def test_part_of_a_map_is_drawn_where_it_lies(maps):
    corners = plot_map(maps.sel(latitude=slice(0, 60), longitude=slice(-100, 50)), 50).collections[0].get_coordinates()
    np.testing.assert_allclose(np.degrees(corners[[0, -1], [0, -1]]), [[-100, 0], [50, 60]], atol=1e-9)


@pytest.mark.slow
def test_angles_alone_need_no_reference_velocity(table):
    angles = table.drop(columns=["delay", "error"])
    with pytest.warns(DataWarning, match="at 50 s: took PREM's"):
        found = invert(angles.drop(columns="reference_velocity"), Settings(**SMALL))
    assert found["reference_velocity"].item() == pytest.approx(3.952, abs=0.005)
    xr.testing.assert_allclose(found["anomaly"], invert(angles, Settings(**SMALL))["anomaly"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(wave=np.where(table.index % 2, "L", "R")), "row 1: the table has both"),
        (lambda table: table.assign(reference_velocity=4000), "in km/s"),
        (lambda table: table.drop(columns="reference_velocity"), "reference_velocity is missing"),
        (lambda table: table.assign(error=-1), "error is -1"),
        (lambda table: table.assign(orbit=-1), "orbit is -1"),
        (lambda table: table.assign(delay=table["delay"] + 2500), "as large as travel times"),
        (lambda table: table.assign(latitude=table["longitude"]), "swapped"),
        (lambda table: table.assign(delay=np.inf), "delay is inf"),
        (lambda table: table.assign(arrival_angle=table.index * 137.0 % 360), "not as an azimuth"),
        (lambda table: table.assign(station="S"), "row 1: station is 'S': an earlier row has it elsewhere"),
        (lambda table: table[:10], "the most is 20"),
    ],
)
def test_bad_tables_are_refused(table, change, message):
    with pytest.raises(InputError, match=message):
        invert(change(table), Settings(**SMALL))
