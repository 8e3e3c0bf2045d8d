import io
import json

import numpy as np
import obspy
import pandas as pd
import pytest

from jtomo.cli._app import run
from jtomo.io import read_results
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
    picks = tphase("fit", *files, "--band", "2,5", "--out", "fit")
    assert picks["peak_time"].count() == 6 and list(picks)[:3] == ["station", "peak_time", "peak_time_error"]
    assert "RPN has no position" in tphase("locate", "fit/picks.csv", status=2)
    events = tphase("locate", "fit/picks.csv", "--stations", "stations.csv", "--out", "locate")
    (event,) = events.to_dict("records")
    assert swarms.inside(event, swarms.SOURCE) and event["semi_major"] < 20
    assert np.sqrt(np.mean(pd.read_csv("locate/residuals.csv")["residual"] ** 2)) == pytest.approx(event["rms"])
    found = tphase("detect", *files, "--source=-22.3,-113.6", "--stations", "stations.csv", "--out", "detect")
    assert abs(obspy.UTCDateTime(found["time"].item()) - swarms.ZERO) <= 2
    assert len(obspy.read_events("detect/detections.xml")) == 1
    for step, name, table in (("fit", "picks", picks), ("locate", "events", events), ("detect", "detections", found)):
        pd.testing.assert_frame_equal(pd.read_csv(f"{step}/{name}.csv"), table)
        pd.testing.assert_frame_equal(tphase(step, "--config", f"{step}/settings.toml"), table)
        assert read_results(step).attrs["command"] == f"tphase {step}"
        assert (tmp_path / step / "report.html").read_text(encoding="utf-8").count("<img") == 1
    assert json.loads((tmp_path / "fit/summary.json").read_text())["warnings"] == ["no signal in 1 record: S04"]
    assert "overwrite" in tphase("locate", "fit/picks.csv", "--known", "locate/events.csv", "--out", "locate", status=2)
    assert "a folder of its own" in tphase("locate", "fit/picks.csv", "--out", "fit", status=2)
    assert "no source" in tphase("detect", *files, status=2) and "no seismograms" in tphase("fit", status=2)
    assert tphase("detect", "S04.mseed", "--source=0,0", "--stations", "stations.csv", "--out", "quiet").empty
    assert read_results("quiet").sizes["event"] == 0


def test_surface_waves_locate_the_events_again(tphase):
    stream, stations = swarms.surface_waves(np.random.default_rng(0), swarms.CLUSTERS)
    stream.write("waves.mseed")
    stations.to_csv("stations.csv")
    swarms.picks(np.random.default_rng(0), swarms.CLUSTERS, 0.1).to_csv("picks.csv")
    options = "--reference", "E0", "--surface-waves", "waves.mseed", "--stations", "stations.csv", "--out", "out"
    events, again = tphase("locate", "picks.csv", *options), pd.read_csv("out/surface-wave-events.csv")
    assert list(again) == list(events) and len(pd.read_csv("out/surface-wave-picks.csv")) == 24
    np.testing.assert_allclose(again[["latitude", "longitude"]], swarms.CLUSTERS, atol=0.02)


@pytest.mark.slow
def test_synth_fits_a_depth(tphase, tmp_path):
    swarms.planted(np.random.default_rng(1), 3.0, reverberations=12).write("one.mseed")
    options = "synth", "--reverberations", 12, "--out", "out"
    assert tphase(*options, "--observed", "one.mseed")["depth"].item() == pytest.approx(3, rel=0.25)
    assert read_results("out")["depth"].item() == pytest.approx(pd.read_csv("out/depth.csv")["depth"].item())
    assert list(pd.read_csv("out/residuals.csv")) == ["time", "observed", "predicted"]
    assert tphase(*options)["amplitude"].max() == 1 and not (tmp_path / "out/depth.csv").exists()
    assert "lengths in km" in tphase("synth", "--depth", 6000, status=2)
