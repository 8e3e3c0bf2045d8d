import weakref

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr

from jtomo import DataWarning, InputError, io, measure, report, tphase
from tests import swarms

PLACES = swarms.CLUSTERS
KNOWN = pd.DataFrame([("E0", *swarms.SOURCE)], columns=["event", "latitude", "longitude"])


def missed(events, places):
    return np.array(
        [swarms.distance(place, *events.loc[n, ["latitude", "longitude"]]) for n, place in enumerate(places)]
    )


@pytest.fixture
def exact():
    return swarms.picks(np.random.default_rng(0), PLACES, 0).assign(peak_time_error=0.5)


@pytest.mark.slow
def test_a_swarm_is_detected_with_its_magnitudes():
    stream, truth = swarms.swarm(0)
    stream[2].data[5000:5300] *= 60
    stream[3].data[100_000:130_000] = 0
    known = truth.query("snr > 3")[::4].assign(event=lambda own: own.index)
    known["time"] = pd.to_datetime(known["time"], unit="s")
    envelopes = measure.envelopes(stream, measure.EnvelopeSettings(max_length=3600))
    found = swarms.detect(envelopes, swarms.SOURCE, stations=swarms.STATIONS, known=known)
    rows, false = swarms.matched(truth, found)
    assert (rows >= 0)[truth["snr"] > 2].mean() >= 0.9 and false <= 2
    wrong = found["magnitude"].to_numpy()[rows] - truth["magnitude"]
    assert wrong[rows >= 0].abs().median() < 0.1


def test_a_long_record_streams_and_each_event_comes_once():
    random, peaks, alive = np.random.default_rng(0), np.arange(1, 48) * 3600.0 + np.arange(47) % 3 - 1, []

    def hours():
        for start in 3600 * np.arange(48):
            times = start + np.arange(3600) - 111.3 / 1.48
            amplitude = np.sqrt(1 + 25 * np.sum(swarms.pulse(times - peaks[:, None]) ** 2, axis=0))
            amplitude *= np.exp(random.normal(0, 0.25, 3600))
            alive.append(weakref.ref(amplitude))
            assert sum(own() is not None for own in alive) <= 2
            yield tphase.Envelope("A", float(start), amplitude, 0.0, 1.0)

    events = swarms.detect(hours(), (0, 0), shape=swarms.SHAPE)
    np.testing.assert_allclose(swarms.seconds(events["time"]), peaks, atol=4)
    assert events["amplitude"].median() == pytest.approx(5 * np.sqrt(111.3 / 1000), rel=0.05)


@pytest.mark.parametrize("place", [(-22.3, -113.6), (-17.0, -114.0), (5.0, 179.9), (-60.0, -100.0)])
def test_exact_times_give_the_epicentre_on_the_ellipsoid(place):
    events = swarms.locate(swarms.picks(np.random.default_rng(0), [place], 0).assign(peak_time_error=0.01))
    assert missed(events, [place]) < 0.01 and events["time"][0].timestamp() == pytest.approx(
        swarms.ZERO.timestamp, abs=0.01
    )


@pytest.mark.parametrize("options", [{}, {"reference": "E0", "known": KNOWN}, {"reference": "E0"}])
def test_the_speed_is_fitted(exact, options):
    events = swarms.locate(exact.assign(peak_time_error=0.01), speed=1.5, fit_speed=True, **options)
    assert list(events["speed"]) == pytest.approx([1.48] * 3, abs=1e-4) and missed(events, PLACES).max() < 0.1


@pytest.mark.slow
def test_relative_ellipses_hold_the_truth_and_part_the_clusters():
    random = np.random.default_rng(0)
    found = [swarms.locate(swarms.picks(random, PLACES, 1, 2), reference="E0", known=KNOWN) for _ in range(100)]
    assert 0.9 <= np.mean([swarms.inside(own.iloc[n], PLACES[n]) for own in found for n in (1, 2)]) <= 0.99
    assert np.mean([swarms.inside(own.iloc[1], PLACES[2]) for own in found]) < 0.1


def test_magnitudes_allow_for_gains_and_missing_stations(tmp_path):
    places, size = [*PLACES, (-22.4, -113.5)], np.array([100, 10, 1, 30])
    picks = swarms.picks(np.random.default_rng(0), places, 0.1)
    far = [swarms.distance(places[int(row.event[1])], row.latitude, row.longitude) for row in picks.itertuples()]
    picks["amplitude"] = size.repeat(13) * np.tile(2.0 ** np.arange(13), 4) / np.sqrt(far)
    known = pd.DataFrame({"event": ["E0", "E1", "E2"], "magnitude": [5, 3.5, 2]})
    events = swarms.locate(picks.drop([39, 40, 41]), known=known)
    assert events["magnitude"][3] == pytest.approx(2 + 1.5 * np.log10(30), abs=0.01)
    io.write_quakeml(events, tmp_path / "events.xml")
    assert obspy.io.quakeml.core._validate(str(tmp_path / "events.xml"))
    last = obspy.read_events(tmp_path / "events.xml")[3]
    assert last.preferred_magnitude().mag == pytest.approx(events["magnitude"][3])
    assert last.preferred_origin().origin_uncertainty.max_horizontal_uncertainty == pytest.approx(
        1e3 * events["semi_major"][3]
    )


def test_surface_waves_give_the_same_clusters():
    stream, stations = swarms.surface_waves(np.random.default_rng(0), PLACES)
    events = KNOWN.merge(pd.DataFrame({"event": ["E0", "E1", "E2"]}), how="right")
    events["time"] = [str(swarms.ZERO + own) for own in (0, 3604, 7195)]
    picks = measure.surface_wave_picks(stream, events, "E0", stations=stations)
    found = swarms.locate(picks, known=events, reference="E0")
    assert len(picks) == 24 and missed(found, PLACES).max() < 1
    assert found["time"][2].timestamp() - swarms.ZERO.timestamp == pytest.approx(7200, abs=0.2)


def test_too_few_stations(exact):
    with pytest.warns(DataWarning, match=r"too few in 1 event \(E2\)"):
        assert list(swarms.locate(exact[:28])["latitude"].isna()) == [False, False, True]
    with pytest.raises(InputError, match="needs 3 stations"):
        swarms.locate(exact[:2])


def test_a_line_of_stations_cannot_tell_its_sides_apart():
    line = pd.DataFrame({"station": list("ABCDE"), "latitude": 0.0, "longitude": np.arange(5.0)})
    with pytest.warns(DataWarning, match="fits as well"):
        assert abs(swarms.locate(swarms.picks(np.random.default_rng(0), [(2, 2)], stations=line))["latitude"][0]) > 1.9


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"peak_time": "12.5"}, "row 5: peak_time is '12.5': write a time in ISO 8601"),
        ({"peak_time": "1996"}, "ISO 8601"),
        ({"station": "S00"}, "row 5: .* an earlier row has its time"),
        ({"latitude": np.nan}, "S05 has no position"),
        ({"latitude": -113.0}, "swapped"),
        ({"speed": 1480.0}, "give it in km/s"),
    ],
)
def test_bad_picks_are_refused(exact, row, message):
    table = exact.astype({"peak_time": str})
    table.loc[5, list(row)] = list(row.values())
    with pytest.raises(InputError, match=message):
        swarms.locate(table)


@pytest.mark.slow
@pytest.mark.parametrize("keep_data", [False, True])
def test_results_feed_the_next_step_and_come_back_from_their_files(keep_data, tmp_path):
    random, seconds, envelopes = np.random.default_rng(0), np.arange(5000), []
    for name, *place in swarms.STATIONS[::2].itertuples(index=False):
        size = 10 * (name != "S04") * swarms.pulse(seconds - 4000 - swarms.distance(swarms.SOURCE, *place) / 1.48)
        envelopes.append(tphase.Envelope(name, 0.0, np.hypot(1, size) * random.lognormal(0, 0.25, 5000), *place))
    with pytest.warns(DataWarning, match="no signal|no peak_time"):
        picks = tphase.fit(envelopes, tphase.FitSettings(keep_data=keep_data))
        events = tphase.locate(picks, tphase.LocateSettings(keep_data=keep_data))
        again = tphase.locate(picks.drop_dims("second", errors="ignore").to_dataframe())
    xr.testing.assert_equal(events.drop_dims("datum", errors="ignore"), again)
    assert swarms.inside(again.to_dataframe().iloc[0], swarms.SOURCE) and "S04" in picks.attrs["warnings"]
    found = tphase.detect(envelopes, swarms.SOURCE, tphase.DetectSettings(keep_data=keep_data), known=events)
    for name, results in {"picks": picks, "events": events, "detections": found}.items():
        assert len(results.dims) == 1 + keep_data
        io.write_results(results, tmp_path / name, report=report.html_report(results))
        xr.testing.assert_equal(io.read_results(tmp_path / name), results)
    if keep_data:
        first = int(picks["envelope_start"][0].values.astype("M8[s]").astype(int))
        np.testing.assert_allclose(picks["envelope"][0], envelopes[0].amplitude[first:], rtol=1e-6)


def test_many_stations_about_a_pole():
    random = np.random.default_rng(0)
    stations = pd.DataFrame(
        {"station": range(40), "latitude": random.uniform(80, 89, 40), "longitude": range(0, 360, 9)}
    )
    place = (88.0, 100.0)
    events = swarms.locate(swarms.picks(random, [place], 0, stations=stations).assign(peak_time_error=0.01))
    assert missed(events, [place]) < 0.01
