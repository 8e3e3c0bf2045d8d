"""Every address here is a server of the test's own, on the loopback address."""

import email.utils
import gzip
import io
import os
import threading
import time
from types import SimpleNamespace

import numpy as np
import obspy
import pytest

from jtomo import DataWarning, InputError
from jtomo.measure import download, rayleigh
from jtomo.measure.archive import _data_centre, _download_folder
from tests import data_centre, seismograms
from tests.seismograms import QUAKES

STATIONS, EARTHQUAKES, WINDOW = {"network": "XX", "channel": "LHZ"}, {"minmagnitude": 6}, (600, 3900)


@pytest.fixture(autouse=True)
def waits(monkeypatch, tmp_path):
    """The s that would have been waited. No proxy is used, and the user's cache is left alone."""
    waits = []
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(_data_centre, "time", SimpleNamespace(sleep=waits.append, time=time.time))
    monkeypatch.setattr(_download_folder, "user_cache_path", lambda _: tmp_path / "cache")
    return waits


@pytest.fixture(scope="module")
def raw():
    return [
        seismograms.trace(quake, number, through=seismograms.seismometer) for quake in QUAKES for number in range(16)
    ]


@pytest.fixture
def centre(monkeypatch, raw):
    with data_centre.serving(obspy.Stream(raw), seismograms.inventory(), seismograms.catalog()) as centre:
        monkeypatch.setenv("JTOMO_FDSN", centre.url)
        yield centre


def asked(centre, service):
    return [query for name, query in centre.requests if name == service]


def fetched(centre, **changes):
    """Of four stations."""
    request = {"stations": STATIONS | {"station": "S00,S01,S02,S03"}, "earthquakes": EARTHQUAKES, "window": WINDOW}
    return download(centre.url, **(request | changes))


def assert_whole(centre, stream):
    assert len(stream) == 8
    for trace in stream:
        start = next(quake.time for quake in QUAKES if abs(quake.time - trace.stats.starttime) < 1e4) + WINDOW[0]
        (served,) = centre.stream.select(id=trace.id).slice(start, start + WINDOW[1] - WINDOW[0])
        assert trace.stats.starttime == start and np.array_equal(trace.data, served.data)


def test_downloaded_counts_give_the_spectrum_that_they_were_made_from(centre, tmp_path):
    stream, inventory, catalog = download(centre.url, STATIONS, EARTHQUAKES, WINDOW, folder=tmp_path / "out")
    assert len(stream) == 32
    assert (stream[0].stats.starttime - QUAKES[0].time, stream[0].stats.endtime - QUAKES[0].time) == WINDOW
    assert asked(centre, "station")[0]["level"] == "response"
    table = rayleigh(stream, [40], inventory=inventory, catalog=catalog).table
    phase, amplitude = seismograms.errors(table)
    assert len(table) == 32
    assert phase < 0.01
    assert amplitude < 0.02
    from_folder = rayleigh(tmp_path / "out", [40], workers=1).table
    np.testing.assert_allclose(from_folder[["amplitude", "phase_delay"]], table[["amplitude", "phase_delay"]], 1e-6)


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


def test_a_centre_that_is_down(monkeypatch, waits):
    with data_centre.down() as url:
        monkeypatch.setenv("JTOMO_FDSN", url)
        with pytest.raises(InputError, match=f"{url}: the request for its services failed"):
            download(url, STATIONS, EARTHQUAKES, WINDOW)
    assert waits == [1]


@pytest.mark.parametrize("fault", [(204, b""), (404, b"nothing"), (200, b"")])
def test_an_earthquake_without_records_is_left_out(centre, waits, fault):
    centre.faults["dataselect"] = [fault]
    with pytest.warns(DataWarning, match="no records of 1 earthquake, from 2010-03-04"):
        stream, _, catalog = fetched(centre)
    assert (len(stream), len(catalog), waits) == (4, 2, [])


PASSING = [
    (429, b"slow down"),
    (502, b"<html>Bad gateway</html>"),
    (200, b"<html>not what was asked for</html>"),
    lambda body: None,
    lambda body: (200, body[: len(body) // 2], {"Content-Length": len(body)}),
]


@pytest.mark.parametrize("service", ["station description", "event", "station", "dataselect"])
def test_passing_failures_are_outwaited(centre, waits, service):
    centre.faults[service] = list(PASSING)
    assert_whole(centre, fetched(centre)[0])
    assert waits == [1, 2, 4, 8, 16]


def test_an_answer_that_is_cut_short_and_states_no_length_is_asked_for_again(centre, waits):
    centre.faults["dataselect"] = [
        *(lambda body, end=end: (200, body[:end], {"Content-Length": None}) for end in (0, -100, -1024)),
        lambda body: (200, gzip.compress(body)[:-20], {"Content-Encoding": "gzip"}),
        lambda body: (200, gzip.compress(body), {"Content-Encoding": "gzip"}),
    ]
    assert_whole(centre, fetched(centre)[0])
    assert len(waits) == 4


def test_a_request_that_times_out_is_tried_again(centre, waits, caplog):
    over = threading.Event()
    centre.faults["dataselect"] = [lambda body: over.wait(60) and None]
    with caplog.at_level("INFO", "jtomo"):
        stream = fetched(centre, timeout=1)[0]
    over.set()
    assert_whole(centre, stream)
    assert waits and "the request for records failed: it timed out after 1 s" in caplog.text


def test_the_centre_may_say_how_long_to_wait(centre, waits):
    later = email.utils.formatdate(time.time() + 200, usegmt=True)
    centre.faults["event"] = [(429, b"", {"Retry-After": after}) for after in (30, later, "soon", 3600)]
    with pytest.raises(InputError, match=r"too many requests \(HTTP 429\), and it asks to be left for 3600 s"):
        fetched(centre)
    assert waits == [30, pytest.approx(170, abs=30), 4]


@pytest.mark.parametrize(
    ("status", "message"), [(400, "a mistake"), (401, "need a login"), (403, "restricted"), (418, "refused")]
)
@pytest.mark.parametrize("service", ["station", "dataselect"])
def test_a_refusal_is_explained_and_not_tried_again(centre, waits, service, status, message):
    centre.faults[service] = [(status, b"Its own\nwords")] * 2
    with pytest.raises(InputError, match=f"failed: .*{message}.*HTTP {status}: Its own words"):
        fetched(centre)
    assert not waits


def test_a_centre_without_a_service_is_not_taken_to_have_no_data(centre):
    centre.faults["dataselect description"] = [(404, b"")] * 2
    with pytest.raises(InputError, match="has no FDSN dataselect service"):
        fetched(centre)


def test_a_centre_that_keeps_failing_is_left_alone(centre):
    centre.faults["dataselect"] = [(500, b"broken")] * 40
    quakes = [QUAKES[0]._replace(time=QUAKES[0].time + day * 86400) for day in range(6)]
    with pytest.raises(InputError, match=r"request for records failed: Internal server error .* of 6 tries"):
        fetched(centre, earthquakes=seismograms.catalog(quakes))
    assert len(asked(centre, "dataselect")) == 3 * 6


@pytest.mark.parametrize("samples", [7000, 1000])
def test_requests_that_are_too_large_are_split(centre, tmp_path, samples):
    """A record has 3,301 samples, so the lower limit splits it in time."""
    centre.limits = {"event": 1, "station": 1, "dataselect": samples}
    stream, inventory, catalog = fetched(centre, folder=tmp_path / "out")
    assert_whole(centre, stream)
    assert (len(catalog), len(inventory.get_contents()["channels"])) == (2, 4)
    assert_whole(centre, obspy.read(tmp_path / "out/*.mseed"))
    if samples == 7000:
        assert [len(lines) for lines in asked(centre, "dataselect")] == [4, 2, 2, 2, 2]


@pytest.mark.parametrize("service", ["event", "station", "dataselect"])
def test_splitting_has_an_end(centre, service):
    centre.limits[service] = -1
    with pytest.raises(InputError, match="too large"):
        fetched(centre)


@pytest.mark.parametrize("folder", [None, "out"])
def test_a_second_call_asks_only_for_what_is_missing(centre, tmp_path, folder):
    folder, centre.limits["dataselect"] = folder and tmp_path / folder, 7000
    centre.faults["dataselect"] = [None] * 4 + [(503, b"busy")] * 6
    with pytest.warns(DataWarning, match=r"is busy .* lacks some or all of 1 earthquake") as caught:
        assert len(fetched(centre, folder=folder)[0]) == 6
    assert "no records" not in str(caught[0].message)
    centre.requests.clear()
    assert_whole(centre, fetched(centre, folder=folder)[0])
    assert [(name, len(lines)) for name, lines in centre.requests] == [("dataselect description", 0), ("dataselect", 2)]
    assert not list(tmp_path.glob("cache/downloads/*"))


def test_the_earthquakes_are_kept_when_the_stations_fail(centre):
    centre.faults["station"] = [(503, b"busy")] * 6
    with pytest.raises(InputError, match="request for stations failed: the centre is busy"):
        fetched(centre)
    assert_whole(centre, fetched(centre)[0])
    assert len(asked(centre, "event")) == 1


def test_records_of_several_lengths_are_not_taken_for_a_cut_answer(centre, waits):
    def mixed(body):
        file = io.BytesIO()
        for trace in obspy.read(io.BytesIO(body)):
            middle = trace.stats.starttime + 3200
            trace.slice(None, middle).write(file, "MSEED", reclen=4096)
            trace.slice(middle + 1).write(file, "MSEED", reclen=512)
        return 200, file.getvalue()

    centre.faults["dataselect"] = [mixed]
    assert_whole(centre, fetched(centre)[0].merge(-1))
    assert not waits


def test_an_unfinished_download_serves_no_other_request_and_expires(centre, tmp_path):
    centre.faults["dataselect"] = [None, (400, b"")]
    with pytest.warns(DataWarning, match="lacks"):
        fetched(centre)
    assert {len(trace) for trace in fetched(centre, window=(600, 700))[0]} == {101}
    (unfinished,) = tmp_path.glob("cache/downloads/*")
    os.utime(unfinished, (0, 0))
    centre.requests.clear()
    fetched(centre)
    assert len(asked(centre, "dataselect")) == 2


def test_a_folder_grows_and_heals_and_is_never_mixed(centre, tmp_path):
    folder = tmp_path / "out"
    fetched(centre, stations={"station": "S00,S01"}, earthquakes=seismograms.catalog(QUAKES[:1]), folder=folder)
    assert_whole(centre, fetched(centre, folder=folder)[0])
    assert [len(lines) for lines in asked(centre, "dataselect")] == [2, 2, 4]
    assert len(list(folder.glob("*.xml"))) == 2
    for path in (max(folder.glob("*.mseed")), *folder.glob("stations*")):
        path.write_bytes(path.read_bytes()[:-300])
    assert_whole(centre, fetched(centre, folder=folder)[0])
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for change in (
        {"window": (0, 3900)},
        {"stations": {"station": "S00"}},
        {"earthquakes": {"endtime": QUAKES[0].time}},
    ):
        with pytest.raises(InputError, match="holds records of another"):
            fetched(centre, folder=folder, **change)
    assert before == {path: path.read_bytes() for path in folder.iterdir()}


def test_only_a_folder_that_was_asked_for_must_be_writable(centre, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert_whole(centre, fetched(centre)[0])
    with pytest.raises(InputError, match="cache: cannot keep the download"):
        fetched(centre, folder=tmp_path / "cache")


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
