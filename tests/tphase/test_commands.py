import io

import numpy as np
import obspy
import pandas as pd
import pytest

from jtomo.cli._app import run
from tests import swarms


@pytest.fixture
def tphase(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            run(["tphase", *map(str, arguments)])
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return err if status else pd.read_csv(io.StringIO(out))

    return command


def test_the_tonga_records_give_the_speed_of_sound(tphase, reference_data):
    picks = tphase("fit", *(reference_data / "hunga-tonga-t-waves").glob("*.sac"))
    assert list(picks["station"]) == ["P0045", "P0023"]
    assert (2093.8 - 1110.8) / np.ptp(swarms.seconds(pd.to_datetime(picks["peak_time"]))) == pytest.approx(
        1.484, abs=0.01
    )


def test_the_tonga_bursts_are_detected_though_they_fill_the_records(tphase, reference_data):
    events = tphase("detect", *(reference_data / "hunga-tonga-t-waves").glob("*.sac"), "--source=-20.546,-175.39")
    largest = obspy.UTCDateTime(events["time"][events["amplitude"].idxmax()])
    assert len(events) > 5 and abs(largest - obspy.UTCDateTime(2022, 1, 15, 4, 14, 45) - 807.1 + 1110.8 / 1.48) < 15


def test_from_waveforms_to_a_catalogue(tphase, tmp_path):
    random, stations = np.random.default_rng(0), swarms.STATIONS[::2]
    stations.to_csv("stations.csv")
    for name, *place in stations.itertuples(index=False):
        peak, snr = swarms.distance(swarms.SOURCE, *place) / swarms.SPEED, 10 * (name != "S04")
        swarms.arrival(random, peak, snr, length=800, station=name).write(f"{name}.mseed")
    files = sorted(tmp_path.glob("*.mseed"))
    assert tphase("fit", *files, "--out", "out")["peak_time"].count() == 6
    assert "RPN has no position" in tphase("locate", "out/picks.csv", status=2)
    (event,) = tphase("locate", "out/picks.csv", "--stations", "stations.csv", "--out", "out").to_dict("records")
    assert swarms.inside(event, swarms.SOURCE) and event["semi_major"] < 20
    (found,) = tphase("detect", *files, "--source=-22.3,-113.6", "--stations", "stations.csv", "--out", "out")["time"]
    assert abs(obspy.UTCDateTime(found) - swarms.ZERO) <= 2 and len(obspy.read_events("out/detections.xml")) == 1
    assert {path.name for path in tmp_path.glob("out/*.png")} == {"fits.png", "map.png", "detections.png"}
    assert "overwrite" in tphase("locate", "out/picks.csv", "--known", "out/events.csv", "--out", "out", status=2)
    assert tphase("detect", "S04.mseed", "--source=0,0", "--stations", "stations.csv", "--out", "quiet").empty


def test_synth_fits_a_depth(tphase, tmp_path):
    swarms.planted(np.random.default_rng(1), 3.0, reverberations=12).write("one.mseed")
    options = "synth", "--reverberations", 12, "--out", "out"
    assert tphase(*options, "--observed", "one.mseed")["depth"].item() == pytest.approx(3, rel=0.25)
    assert tphase(*options)["amplitude"].max() == 1 and not (tmp_path / "out/depth.csv").exists()
    assert "lengths in km" in tphase("synth", "--depth", 6000, status=2)
