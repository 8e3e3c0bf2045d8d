"""Every address here is a server of the test's own, on the loopback address."""

import obspy
import pytest

from jtomo import DataWarning, InputError
from jtomo.measure import download, rayleigh
from tests import data_centre, seismograms
from tests.seismograms import QUAKES

STATIONS, EARTHQUAKES, WINDOW = {"network": "XX", "channel": "LHZ"}, {"minmagnitude": 6}, (600, 3900)


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def centre(monkeypatch):
    raw = [
        seismograms.trace(quake, number, through=seismograms.seismometer) for quake in QUAKES for number in range(16)
    ]
    with data_centre.serving(obspy.Stream(raw), seismograms.inventory(), seismograms.catalog()) as centre:
        monkeypatch.setenv("JTOMO_FDSN", centre.url)
        yield centre


def asked(centre, service):
    return [query for name, query in centre.requests if name == service]


def test_downloaded_counts_give_the_spectrum_that_they_were_made_from(centre):
    stream, inventory, catalog = download(centre.url, STATIONS, EARTHQUAKES, WINDOW)
    assert len(stream) == 32
    assert (stream[0].stats.starttime - QUAKES[0].time, stream[0].stats.endtime - QUAKES[0].time) == WINDOW
    assert asked(centre, "station")[0]["level"] == "response"
    table = rayleigh(stream, [40], inventory=inventory, catalog=catalog).table
    phase, amplitude = seismograms.errors(table)
    assert len(table) == 32
    assert phase < 0.01
    assert amplitude < 0.02


def test_a_catalogue_needs_no_event_service_and_closed_channels_are_not_asked_for(centre):
    centre.inventory[0][0][0].end_date = QUAKES[0].time + 86400
    stream, _, _ = download(centre.url, STATIONS, seismograms.catalog(), WINDOW)
    assert not asked(centre, "event")
    assert [len(lines) for lines in asked(centre, "dataselect")] == [16, 15]
    assert len(stream) == 31


def test_earthquakes_may_come_from_another_centre_unless_the_environment_overrides_both(centre, monkeypatch):
    with data_centre.serving(obspy.Stream(), obspy.Inventory(), seismograms.catalog(QUAKES[:1])) as other:
        assert len(download(other.url, STATIONS, EARTHQUAKES, WINDOW, event_centre=other.url)[0]) == 32
        assert not other.requests
        monkeypatch.setenv("JTOMO_FDSN", "")
        assert len(download(centre.url, STATIONS, EARTHQUAKES, WINDOW, event_centre=other.url)[0]) == 16


def test_none_forbids_downloads(centre, monkeypatch):
    monkeypatch.setenv("JTOMO_FDSN", "none")
    with pytest.raises(InputError, match="turned off"):
        download(centre.url, STATIONS, EARTHQUAKES, WINDOW)
    assert not centre.requests


def test_a_centre_that_is_down(monkeypatch):
    with data_centre.down() as url:
        monkeypatch.setenv("JTOMO_FDSN", url)
        with pytest.raises(InputError, match=f"{url}: the request for its services failed"):
            download(url, STATIONS, EARTHQUAKES, WINDOW)


@pytest.mark.parametrize("fault", [(204, b""), (503, b"busy"), (200, b"<html>not records</html>")])
def test_an_earthquake_without_records_is_left_out(centre, fault):
    centre.faults["dataselect"] = [fault]
    with pytest.warns(DataWarning, match="no records of 1 earthquake, from 2010-03-04"):
        stream, _, catalog = download(centre.url, STATIONS, EARTHQUAKES, WINDOW)
    assert (len(stream), len(catalog)) == (16, 2)


def test_a_centre_that_keeps_failing_is_left_alone(centre):
    centre.faults["dataselect"] = [(500, b"broken")] * 6
    with pytest.raises(InputError, match=r"request for records failed: .*Internal server error"):
        download(centre.url, STATIONS, seismograms.catalog(QUAKES * 3), WINDOW)
    assert len(asked(centre, "dataselect")) == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"earthquakes": {"minmagnitude": 9}}, "earthquakes failed: No data"),
        ({"earthquakes": {"smallest": 6}}, "'smallest' is not supported"),
        ({"earthquakes": obspy.Catalog()}, "no earthquake with an origin time"),
        ({"stations": {"channel": "BHZ"}}, "stations failed: No data"),
        ({"window": (9000, 9100)}, "gave no records of these earthquakes"),
        ({"window": (100, 0)}, "a later end"),
        ({"window": 3600}, "a later end"),
    ],
)
def test_a_request_that_finds_nothing_says_which_part(centre, change, message):
    with pytest.raises(InputError, match=message) as caught:
        download(centre.url, **({"stations": STATIONS, "earthquakes": EARTHQUAKES, "window": WINDOW} | change))
    assert "\n" not in str(caught.value)
