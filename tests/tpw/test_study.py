"""Whole studies on records that jtomo's forward model did not make."""

import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jtomo import DataWarning, InputError
from jtomo.tpw import Settings, invert
from tests import synthetic
from tests.synthetic import blobs, correlation, records

CENTRE = (20.0, 40.0)


def near(maps, name, truth):
    """Within three errors of the truth."""
    return abs(maps[name].item() - truth) < 3 * maps[f"{name}_std"].item()


def points(east, north):
    latitude, longitude = synthetic.offset(CENTRE, east, north)
    return pd.DataFrame({"latitude": latitude.ravel(), "longitude": longitude.ravel()})


def at(maps, east, north):
    latitude, longitude = synthetic.offset(CENTRE, east, north)
    return maps.isel(period=0).sel(latitude=latitude, longitude=longitude, method="nearest")


def test_map_anisotropy_and_attenuation_are_recovered(maps):
    match, slope = correlation(maps, blobs)
    assert match > 0.99 and slope == pytest.approx(1, abs=0.05)
    assert near(maps, "mean_velocity", 3.9) and near(maps, "attenuation", 2e-4)
    assert near(maps, "mean_anisotropy", 2) and near(maps, "mean_fast_azimuth", 30)
    assert maps["mean_anisotropy_std"] < 0.1 and maps["converged"] and maps["rms_misfit"] < 0.02


def test_each_events_waves_are_recovered(table, maps):
    found = maps.isel(period=0, sub_array=0)
    miss = found["wave_deviation"].values - np.degrees(np.radians(table.attrs["waves"]))
    assert np.abs(miss).max() < 1.5 and 0.5 < np.std(miss / found["wave_deviation_std"].values) < 2
    # A fitted amplitude is a mean over 36 stations, so it is known better than one record.
    assert found["wave_amplitude_std"].median() < 0.02 / 2
    assert maps["median_amplitude_ratio"] == pytest.approx(0.35, abs=0.02)


def test_errors_grow_and_resolution_falls_away_from_the_array(maps):
    centre, corner = at(maps, 0, 0), maps.isel(period=0, latitude=0, longitude=0)
    assert centre["resolved"] and not corner["resolved"]
    assert corner["phase_velocity_std"] > 2 * centre["phase_velocity_std"]
    assert 0.8 < centre["resolution"] <= 1
    assert maps["velocity_rank"] == pytest.approx(maps["node_resolution"].sum().item() + 3, abs=0.5)
    assert maps["rank"] == pytest.approx(maps["velocity_rank"].item() + 24 * 6 + 36, abs=2)


def test_no_iteration_raises_the_objective(maps):
    history = maps[["iteration_pass", "iteration_objective"]].to_dataframe()
    assert history["iteration_pass"].unique().tolist() == [0, 1, 2]
    assert (history.groupby("iteration_pass")["iteration_objective"].diff().dropna() <= 1e-9).all()


def test_the_same_seed_and_shuffled_rows_give_the_same_results(table, maps):
    xr.testing.assert_identical(invert(table.sample(frac=1, random_state=0)), maps)
    assert not jax.config.jax_enable_x64


@pytest.mark.slow
@pytest.mark.parametrize("shift", [140.0, -221.0, 360.0])
def test_a_shift_in_longitude_gives_the_same_map(table, maps, shift):
    moved = table.assign(**{name: (table[name] + shift + 180) % 360 - 180 for name in ("longitude", "event_longitude")})
    shifted = invert(moved)
    np.testing.assert_allclose(np.diff(shifted["longitude"]), np.diff(maps["longitude"]))
    np.testing.assert_allclose((shifted["longitude"].values - maps["longitude"].values - shift + 1) % 360, 1)
    np.testing.assert_allclose(shifted["phase_velocity"], maps["phase_velocity"], atol=1e-8)


def test_units_of_amplitude_and_origins_of_time_do_not_matter(table, maps):
    event = table["event"].astype(int)
    other = table.assign(
        amplitude=table["amplitude"] * 10.0 ** (10 * event - 200),
        phase_delay=table["phase_delay"] + 4000 + 40 * (table.index % 3),
    )
    np.testing.assert_allclose(invert(other)["phase_velocity"], maps["phase_velocity"], atol=1e-8)


def test_an_array_around_the_pole():
    maps = invert(records((-89.0, 10.0), anomaly=blobs, anisotropy=(2, 30)))
    assert correlation(maps, blobs, (-89.0, 10.0))[0] > 0.99
    assert maps["latitude"][0] == -90 and np.ptp(maps["longitude"].values) > 359
    # At this distance from the pole, the same direction of the plane has the azimuth 30 - 90 degrees.
    assert maps["fast_azimuth"].sel(latitude=-88.5, longitude=100, method="nearest") == pytest.approx(120, abs=3)


@pytest.mark.slow
def test_float32_agrees_with_float64(table, maps):
    difference = invert(table, Settings(precision="float32"))["phase_velocity"] - maps["phase_velocity"]
    assert np.abs(difference / maps["phase_velocity_std"]).max() < 0.1


@pytest.mark.slow
def test_kernels_beat_the_gaussian_ray_and_two_waves_beat_one(table, maps):
    assert 0.9 < correlation(invert(table, Settings(kernel="gaussian")), blobs)[0] < correlation(maps, blobs)[0]
    one = invert(table, Settings(waves=1))
    assert one.sizes["wave"] == 1 and one["rms_misfit"] > 5 * maps["rms_misfit"]


def test_terms_that_are_switched_off_stay_off(table):
    maps = invert(table, Settings(anisotropy="none", attenuation=False, site_amplitudes="none", reweight=False))
    assert (maps["anisotropy"] == 0).all() and maps["fast_azimuth"].isnull().all()
    assert maps["attenuation"] == 0 and (maps["site_response"] == 1).all() and (maps["event_error"] == 0.1).all()


def test_site_terms_are_recovered_even_with_grossly_wrong_gains():
    gains = np.random.default_rng(0).lognormal(0, 0.15, 36)
    gains[[3, 14]] = 1e-3, 300
    with pytest.warns(DataWarning, match="rescaled 2 stations .*S003.*S014"):
        maps = invert(records(anomaly=blobs, gains=gains))
    ratio = maps["site_response"].values[0] / gains
    assert np.abs(ratio / ratio.mean() - 1).max() < 0.04 and correlation(maps, blobs)[0] > 0.98


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "spoil"),
    [
        (1, lambda rows: rows.assign(phase_delay=rows["phase_delay"] + 20)),
        (1, lambda rows: rows.assign(phase_delay=rows["phase_delay"] + 8)),
        (1, lambda rows: rows.assign(longitude=rows["longitude"] + 1)),
        (6, lambda rows: rows.assign(latitude=rows["latitude"] + 2, longitude=rows["longitude"] - 2)),
    ],
    ids=["reversed", "late", "misplaced", "six misplaced"],
)
def test_stations_that_cannot_be_fitted_are_left_out(table, count, spoil):
    names = [f"S{number:03d}" for number in range(14, 14 + 3 * count, 3)]
    bad = table["station"].isin(names)
    with pytest.warns(DataWarning, match="that the waves cannot fit|whose polarity is reversed: S014"):
        maps = invert(pd.concat([table[~bad], spoil(table[bad])]))
    assert maps["station"][maps["station_records"][0] == 0].values.tolist() == names
    assert correlation(maps, blobs)[0] > 0.99 and near(maps, "mean_anisotropy", 2)


def test_an_event_in_the_wrong_place_is_named(table):
    with pytest.warns(DataWarning, match=r"fit 1 event poorly \(005\)"):
        maps = invert(table.assign(event_longitude=table["event_longitude"].mask(table["event"] == "005", -20.0)))
    assert correlation(maps, blobs)[0] > 0.99


def test_reweighting_discounts_noisy_events(table):
    noisy = table["event"].isin(["003", "011", "019"])
    spoilt = table.assign(phase_delay=table["phase_delay"] + noisy * np.random.default_rng(0).normal(0, 4, len(table)))
    with pytest.warns(DataWarning, match="fit .* poorly"):
        weighted, plain = invert(spoilt), invert(spoilt, Settings(reweight=False))
    assert weighted["event_error"].sel(event="011") > 5 * weighted["event_error"].median()
    assert correlation(weighted, blobs)[0] > max(0.98, correlation(plain, blobs)[0])


def test_periods_share_one_call_and_one_grid_and_a_noisy_one_is_left_out(table, maps):
    longer = records(period=70.0, velocity=4.1, events=20).query("station != 'S007'")
    noise = table.assign(period=90.0, phase_delay=np.random.default_rng(0).uniform(0, 90, len(table)))
    with pytest.warns(DataWarning, match="left out a whole period, with 864 records.* 90 s"):
        both = invert(pd.concat([longer, noise, table]))
    assert both["period"].values.tolist() == [40, 70] and near(both.sel(period=70), "mean_velocity", 4.1)
    assert both["phase_velocity"].notnull().all() and both["site_response"].sel(period=70, station="S007").isnull()
    alone, together = xr.align(maps["phase_velocity"], both["phase_velocity"])
    np.testing.assert_allclose(together, alone, atol=1e-4)


def test_sub_arrays_have_waves_of_their_own(table):
    maps = invert(table, Settings(max_aperture=3.0))
    assert maps["sub_arrays"] > 40 and maps["events"] == 24 and maps["event_stations"].sum() == len(table)
    assert correlation(maps, blobs)[0] > 0.98


@pytest.mark.slow
def test_irregular_nodes(table):
    east, north = np.hstack(
        [synthetic.square_array(8, 70, seed=3), 520 * np.stack([np.sin(t := np.arange(16) * np.pi / 8), np.cos(t)])]
    )
    maps = invert(table, nodes=points(east, north))
    assert maps["nodes"] == 80 and maps["node_rim"].sum() == 16 and correlation(maps, blobs)[0] > 0.98


def test_velocity_tied_to_distance_from_a_ridge():
    def valley(east, north):
        return -0.03 * np.exp(-(((east - 0.3 * north) / 120) ** 2) - (np.hypot(east, north) / 470) ** 12)

    maps = invert(records(anomaly=valley), Settings(velocity="ridge"), ridge=points([-30, 30], [-100, 100]))
    assert correlation(maps, valley)[0] > 0.97 and maps["velocity_rank"] < maps["nodes"] / 4
    assert at(maps, -45, -150)["phase_velocity"] == pytest.approx(at(maps, 45, 150)["phase_velocity"].item(), abs=0.005)


@pytest.fixture(scope="module")
def two_provinces():
    """Two arrays side by side, each in its own uniform medium."""
    halves = [
        records(
            tuple(synthetic.offset(CENTRE, side * 350, 0)),
            synthetic.square_array(5, 80),
            velocity=velocity,
            anisotropy=anisotropy,
            seed=side + 1,
        )
        for side, velocity, anisotropy in ((-1, 3.85, (3, 20)), (1, 3.95, (2, 120)))
    ]
    return pd.concat(
        half.assign(event=name + half["event"], station=name + half["station"])
        for name, half in zip("WE", halves, strict=True)
    )


@pytest.mark.slow
@pytest.mark.parametrize("how", ["region", "node"])
def test_anisotropy_that_varies(two_provinces, how):
    regions = (
        points([0, 0, -1500, -1500], [-1500, 1500, 1500, -1500]).assign(region="west") if how == "region" else None
    )
    maps = invert(two_provinces, Settings(velocity=how, anisotropy=how), regions=regions)
    for side, velocity, strength, azimuth in ((-1, 3.85, 3, 20), (1, 3.95, 2, 120)):
        found = at(maps, side * 350, 0)
        assert found["phase_velocity"] == pytest.approx(velocity, abs=0.02)
        assert found["anisotropy"] == pytest.approx(strength, abs=0.6)
        assert found["fast_azimuth"] == pytest.approx(azimuth, abs=8)
    if how == "region":
        by_region = maps[["node_region", "node_phase_velocity"]].to_dataframe().groupby("node_region").std()
        assert sorted(by_region.index) == ["(outside)", "west"] and (by_region < 1e-12).all(axis=None)


def test_a_heavily_damped_map_stays_at_its_start(table, maps):
    with pytest.warns(DataWarning, match="resolve no part"):
        held = invert(table, Settings(damping=1e-4), start=maps["phase_velocity"])
    assert correlation(held, blobs)[0] > 0.97 and held["rms_misfit"] < 0.035


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda start: start * 1000, "km/s"),
        (lambda start: start - 4, "above zero"),
        (lambda start: start.assign_coords(longitude=start["longitude"] + 60), "far from the array"),
        (lambda start: start.values, "DataArray"),
    ],
)
def test_bad_starting_maps(table, maps, change, message):
    with pytest.raises(InputError, match=message):
        invert(table, start=change(maps["phase_velocity"]))


def test_stopping_early_is_reported(table):
    with pytest.warns(DataWarning, match="not converged"):
        maps = invert(table, Settings(max_iterations=1))
    assert not maps["converged"] and "not converged" in maps.attrs["warnings"]
