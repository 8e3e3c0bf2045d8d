"""Data in the wrong unit, and paths that do not cross."""

import numpy as np
import pandas as pd
import pytest

from jtomo import DataWarning
from jtomo.globe import Paths, Settings
from jtomo.globe._settings import form_of
from jtomo.globe.appraisal._coverage import check_crossing, crossed_share
from jtomo.globe.data._table import checked_data, paths_of
from tests import worlds


def scattered(count=3000, longest=160.0, anomaly=0.015):
    """Paths near the equator through independent anomalies 10 degrees wide, which have this size over 90 degrees."""
    random = np.random.default_rng(0)
    start, length = random.uniform(-180, 180, count), random.uniform(longest / 8, longest, count)
    ends = random.uniform(-1, 1, count), start, random.uniform(-1, 1, count), start + length
    time = length * 111.2 / 4
    delay = time * random.normal(0, anomaly * np.sqrt(90 / length))
    table = pd.DataFrame(dict(zip(worlds.ENDS, ends, strict=True)))
    return table.assign(period=50.0, reference_velocity=4.0, delay=delay, error=2.0), time


@pytest.mark.parametrize("longest", [160, 20])
@pytest.mark.parametrize("anomaly", [0.003, 0.015])
def test_seconds_pass_and_fractions_and_per_cent_do_not(longest, anomaly):
    table, time = scattered(longest=longest, anomaly=anomaly)
    checked_data(table, Settings())
    for scale in (1 / time, -100 / time):
        with pytest.warns(DataWarning, match="3,000 delays at 50 s: .* fractions, per cent or cycles"):
            checked_data(table.assign(delay=table["delay"] * scale), Settings())


def test_a_weak_signal_among_noise_of_seconds_passes():
    table = scattered(anomaly=3e-4)[0]
    checked_data(table.assign(delay=np.random.default_rng(1).normal(table["delay"], 2)), Settings())


def test_one_file_in_cycles_is_named_and_one_small_earthquake_is_not():
    table = scattered()[0].assign(file=np.where(np.arange(3000) < 200, "cycles.csv", "seconds.csv"), line=2)
    table.loc[:199, "delay"] /= 50
    table.loc[200:219, [*worlds.ENDS[:2], "delay", "file"]] = 60, 0, 0.01, "one.csv"
    with pytest.warns(DataWarning, match="^200 delays at 50 s in cycles.csv: "):
        checked_data(table, Settings())


def test_errors_in_milliseconds_and_angles_in_radians():
    table = scattered()[0].assign(arrival_angle=np.random.default_rng(0).normal(0, 2, 3000), arrival_angle_error=1)
    checked_data(table, Settings())
    with pytest.warns(DataWarning, match="give error in s"):
        checked_data(table.assign(error=2000), Settings())
    with pytest.warns(DataWarning, match="as if they were radians"):
        checked_data(table.assign(arrival_angle=np.radians(table["arrival_angle"])), Settings())


def to_stations(count):
    """Each station sends one direction through each place."""
    sources, stations = worlds.places(3000, 1), np.array(worlds.places(count, 2))
    return Paths.between(*sources, *stations[:, np.arange(3000) % count])


def test_two_psi_needs_three_directions_and_four_psi_five():
    assert crossed_share(to_stations(1), [2]) < 0.1 and crossed_share(to_stations(2), [2]) < 0.3
    assert crossed_share(to_stations(40), [2, 4]) > 0.95
    check_crossing(to_stations(4), form_of(Settings()), "50 s")
    check_crossing(to_stations(1), form_of(Settings(two_psi_degree=0)), "50 s")
    with pytest.warns(DataWarning, match="4-psi anisotropy in only .*: set four_psi_degree to 0"):
        check_crossing(to_stations(4), form_of(Settings(four_psi_degree=4)), "50 s")


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_real_delays_pass_only_in_seconds(reference_data, wave):
    table = worlds.real_paths(reference_data, wave).assign(orbit=1)
    time = paths_of(table).length * 6371 / table["reference_velocity"]
    checked_data(table, Settings())
    for scale in (1 / time, 100 / time, 1 / table["period"]):
        with pytest.warns(DataWarning, match="fractions, per cent or cycles"):
            checked_data(table.assign(delay=table["delay"] * scale), Settings())
