import warnings

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from jtomo import DataWarning, InputError
from jtomo.measure import RayleighSettings, rayleigh
from tests import seismograms as made
from tests.seismograms import PERIODS, QUAKES


@pytest.fixture
def folder(tmp_path):
    made.write_sac(tmp_path, made.stream())
    return tmp_path


def test_corrupt_and_foreign_files_are_named_and_skipped(folder):
    whole = (folder / "XX.S00..LHZ.63").read_bytes()
    files = {
        "XX.S00..LHZ.63": whole[:3000],
        "header.sac": whole[:400],
        "empty.sac": b"",
        "notes.txt": b"hello",
        "broken.xml": b"<?xml version='1.0'?><FDSNStationXML><Net",
        "broken.mseed": b"000001D " + bytes(range(200)),
    }
    for name, content in (files | {".DS_Store": b"x"}).items():
        (folder / name).write_bytes(content)
    (folder / "loop").symlink_to(folder)
    with pytest.warns(DataWarning) as caught:
        table, rejections = rayleigh(folder, PERIODS)
    told, listed = " ".join(str(warning.message) for warning in caught), " ".join(rejections["detail"])
    assert all(name in told and name in listed for name in files) and "cut short" in told and ".DS_Store" not in told
    assert len(table) == 45 and len(rejections) == len(files)


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        ({"stla": None}, "stla or stlo is unset"),
        ({"stla": 120.0}, "stla or stlo is unset or out of range"),
        ({"evlo": None}, "evla or evlo is unset"),
        ({"o": None}, "origin time o is unset"),
        ({"kcmpnm": "LHE"}, "no vertical seismometer"),
        ({"kcmpnm": "LDH", "stel": None}, "needs an elevation"),
    ],
)
def test_headers_that_every_file_lacks(tmp_path, headers, message):
    made.write_sac(tmp_path, made.stream(), **headers)
    with pytest.raises(InputError, match=message):
        rayleigh(tmp_path, PERIODS)


def test_headers_that_some_files_lack(folder):
    stream = made.stream()
    for number, name in enumerate(["o", "evla", "evdp", "mag", "stel", "stlo"]):
        made.write_sac(folder, stream[number : number + 1], **{name: None})
    with pytest.warns(DataWarning, match="no coordinates.*XX.S05..LHZ.*stla or stlo"):
        table = rayleigh(folder, PERIODS).table
    assert len(table) == 45 and set(table["event_depth"]) == {12} and made.errors(table)[0] < 0.01
    assert len(rayleigh(folder, PERIODS, inventory=made.inventory(responses=False)).table) == 48


def test_miniseed_without_its_metadata():
    stream = made.stream()
    for metadata, message in [
        ({"inventory": made.inventory()}, "no QuakeML catalogue"),
        ({"inventory": made.inventory(), "catalog": made.catalog(QUAKES[1:])}, "no known earthquake's waves"),
        ({"catalog": made.catalog()}, "no StationXML lists it"),
        ({"catalog": made.catalog(), "inventory": made.inventory(responses=False)}, "no StationXML gives its response"),
        ({"catalog": "events.xml"}, "must be an obspy.Catalog"),
    ]:
        with pytest.raises(InputError, match=message):
            rayleigh(stream, PERIODS, **metadata)


def test_responses_that_cannot_be_used_are_named():
    stations = made.inventory()
    stations[0][0][0].response = None
    stations[0][1][0].response = made.response("V")
    stations[0][2][0].response.response_stages = []
    stations[0][3][0].end_date = QUAKES[0].time - 1000
    with pytest.warns(DataWarning, match="no response: left out records of 4 channels"):
        table, rejections = rayleigh(
            made.stream(through=made.seismometer), PERIODS, inventory=stations, catalog=made.catalog()
        )
    details = rejections.groupby("station")["detail"].first()
    assert len(table) == 36 and "in V" in details["S01"] and "no stages" in details["S02"]


def test_counts_with_no_response_are_named(tmp_path):
    stream = made.stream(through=made.seismometer)
    for trace in stream:
        trace.data = trace.data.round()
    made.write_sac(tmp_path, stream)
    with pytest.warns(DataWarning, match="look like counts"):
        rayleigh(tmp_path, PERIODS)


def test_periods_that_the_records_cannot_resolve(folder):
    with pytest.raises(InputError, match=r"unresolved period.*resolve periods from"):
        rayleigh(folder, [0.3])
    with pytest.raises(InputError, match=r"too short.*the window needs"):
        rayleigh(folder, [1500])
    with pytest.warns(DataWarning, match="nothing was kept at 0.3 s"):
        assert set(rayleigh(folder, [0.3, 40]).table["period"]) == {40}


@pytest.mark.parametrize("periods", [[], [0], [-5, 40], [np.nan], [np.inf], "25,40", None, range(1, 500)])
def test_bad_periods(folder, periods):
    with pytest.raises(InputError, match="the periods are"):
        rayleigh(folder, periods)


def test_no_seismograms(tmp_path):
    for source, message in [(tmp_path, "has no seismograms"), (tmp_path / "x", "no such folder"), ([], "must be")]:
        with pytest.raises(InputError, match=message):
            rayleigh(source, PERIODS)


@pytest.mark.parametrize("setting", [{"min_snr": -1}, {"max_group_velocity": 2.0}, {"remove_response": "no"}])
def test_bad_settings(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        RayleighSettings(**setting)


@pytest.fixture(scope="module")
def six(tmp_path_factory):
    folder = tmp_path_factory.mktemp("six")
    made.write_sac(folder, made.stream()[:6])
    return folder, (folder / "XX.S00..LHZ.63").read_bytes()


@example(damage={35: bytes(4)})  # Another epicentre.
@given(st.dictionaries(st.integers(0, 170), st.binary(min_size=4, max_size=4), min_size=1, max_size=30))
def test_damage_to_one_sac_file_costs_only_that_file(six, damage):
    folder, whole = six
    words = [damage.get(place // 4, whole[place : place + 4]) for place in range(0, 684, 4)]
    (folder / "XX.S00..LHZ.63").write_bytes(b"".join(words) + whole[684:])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        table = rayleigh(folder, [40]).table
    others = table[table["station"].isin(made.NAMES[1:])]
    assert len(others) == 5 and made.errors(others)[0] < 0.01
