"""Small folders of kinds that seismologists have, each beside `clean`: the same ground motion in a plain form."""

import tarfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest

from jtomo import DataWarning, InputError
from jtomo.measure import DelaySettings, RayleighSettings, delays, polarization, rayleigh

PERIODS = [25, 40, 60]


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    with tarfile.open(Path(__file__).parents[1] / "cases/seismograms.tar.xz") as packed:
        packed.extractall(folder, filter="data")
    return folder


def warns(message):
    return pytest.warns(DataWarning, match=message) if message else nullcontext()


def assert_as_clean(table, clean):
    same = ["event", "event_latitude", "event_longitude", "event_depth", "station", "latitude", "longitude", "period"]
    assert len(clean) == 24
    pd.testing.assert_frame_equal(table[same], clean[same])
    np.testing.assert_allclose(table["amplitude"], clean["amplitude"], rtol=0.01)
    late = table["phase_delay"] - clean["phase_delay"]
    assert ((late + table["period"] / 2) % table["period"] - table["period"] / 2).abs().max() < 0.05


@pytest.mark.parametrize(
    ("folder", "warning"),
    [
        ("horizontals-as-vertical/records", "24 channels .* the inclinations contradict"),
        ("sacpz-demeaned/records", None),
        ("sacpz-demeaned/resp", None),
        ("sacpz-demeaned/dataless", None),
        ("raw-and-processed/records", "8 channels .* two copies .*raw.KV01.LHZ.sac, and .*displacement.KV01.LHZ.sac"),
        ("zero-event-headers/records", "the zeros were taken as unset"),
        ("sac-nanometres/records", r"3 channels \(XX.KV02..LHZ, XX.KV05..LHZ, XX.KV07..LHZ\).* nanometres"),
        ("channels-123/records", "XX.KV01..BH3.* which channel is vertical, so 3 was taken"),
        ("gzipped-sac/records", None),
        ("gzipped-sac/text", None),
        ("catalogue-formats/ndk", None),
        ("catalogue-formats/csv", None),
        ("catalogue-formats/cmtsolution", None),
    ],
)
def test_rayleigh_waves_are_as_clean(cases, folder, warning):
    with warns(warning):
        table = rayleigh(cases / folder, PERIODS).table
    assert_as_clean(table, rayleigh((cases / folder).with_name("clean"), PERIODS).table)


def test_the_clean_folders_give_what_the_first_release_gave(cases):
    for folder, released in pd.read_csv(Path(__file__).parents[1] / "cases/seismograms-0.1.0.csv").groupby("folder"):
        columns = ["period", "amplitude", "phase_delay"]
        np.testing.assert_allclose(rayleigh(cases / folder, PERIODS).table[columns], released[columns], rtol=1e-4)


def test_a_depth_that_may_be_in_metres(cases):
    with pytest.raises(InputError, match=r"500 km deep.*evdp may be in metres.*--evdp-unit m"):
        rayleigh(cases / "sac-nanometres/evdp", PERIODS)
    table = rayleigh(cases / "sac-nanometres/evdp", PERIODS, RayleighSettings(evdp_unit="m")).table
    assert_as_clean(table, rayleigh(cases / "sac-nanometres/evdp-clean", PERIODS).table)


@pytest.mark.parametrize("given", ["folder", "stream", "transverse alone", "orientations"])
def test_rotated_s_waves_are_not_rotated_again(cases, given):
    folder = cases / "rotated-stale-cmpaz/records"
    source = folder if given == "folder" else obspy.read(folder / ("*BHT*" if given == "transverse alone" else "*"))
    sensors = pd.DataFrame({"station": [f"KV0{n}" for n in range(1, 9)], "azimuth": 40})
    with warns("R and T say rotated"):
        table = delays(
            source, DelaySettings(phase="S"), orientations=sensors if given == "orientations" else None
        ).table
    np.testing.assert_allclose(table["delay"], [0.9, -0.6, 0.3, -1.1, 0.0, 0.7, -0.4, 0.2], atol=0.05)


@pytest.mark.parametrize(("folder", "warning"), [("records", "R and T say rotated"), ("clean", None)])
def test_the_angles_of_rotated_records(cases, folder, warning):
    with warns(warning):
        table = polarization(cases / "rotated-polarization" / folder, [40]).table
    np.testing.assert_allclose(table["arrival_angle"], np.repeat([3, -4, 2, -3], 2), atol=0.5)


def test_clean_s_waves(cases):
    table = delays(cases / "rotated-stale-cmpaz/clean", DelaySettings(phase="S")).table
    np.testing.assert_allclose(table["delay"], [0.9, -0.6, 0.3, -1.1, 0.0, 0.7, -0.4, 0.2], atol=0.05)


@pytest.mark.parametrize("folder", ["records", "clean"])
def test_a_rate_that_changes_in_its_last_digit_is_no_gap(cases, folder):
    table = delays(cases / "rate-jitter" / folder).table
    np.testing.assert_allclose(table["delay"], [0.4, -0.3, 0.15, -0.5, 0.0, 0.35, -0.2, 0.1], atol=0.05)
