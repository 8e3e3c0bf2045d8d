"""The Hawaiian PLUME records, from their folder to maps, with no option; and records from Sichuan."""

import warnings

import pytest

from jtomo import DataWarning
from jtomo.measure import rayleigh
from jtomo.tpw import invert

VELOCITIES = {33: 4.06, 40: 4.04, 50: 4.03, 67: 4.05}
"""Medians of the best plane wave of each event, measured on these files by another program."""


@pytest.fixture(scope="module")
def hawaii(reference_data):
    with pytest.warns(DataWarning) as caught:
        measured = rayleigh(reference_data / "hawaii-plume-rayleigh", [25, *VELOCITIES, 80])
    return *measured, " ".join(str(warning.message) for warning in caught)


def test_every_record_is_kept_or_has_a_reason(hawaii):
    table, rejections, _ = hawaii
    assert len(table) + rejections["period"].notna().sum() == 1443 * 6


def test_the_bad_stations_and_the_overlapping_earthquakes_are_found(hawaii):
    table, rejections, told = hawaii
    assert not {"PL38", "PL45", "PL50"} & set(table["station"])
    assert "of 5 stations: PHRM (dead" in told and "PL71 (noisy" in told
    overlapping = set(rejections.query("reason == 'overlapping earthquake'")["event"])
    assert {"200612261226", "200612261234", "200704012111"} < overlapping and "200704012039" not in overlapping


def test_mean_velocities(hawaii):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        maps = invert(hawaii[0][hawaii[0]["period"].isin(VELOCITIES)])
    assert maps["mean_velocity"].to_series().to_dict() == pytest.approx(VELOCITIES, rel=0.015)


def test_records_of_no_stated_unit_are_kept_and_named(reference_data):
    with pytest.warns(DataWarning) as caught:
        table, rejections = rayleigh(reference_data / "west-sichuan-rayleigh/20070212", [20, 30, 40, 60])
    unit, stations = (str(warning.message) for warning in caught)
    assert (len(table), len(rejections)) == (822, 26)
    assert "have no stated unit or response" in unit and "of 4 stations: T1005 (dead" in stations
