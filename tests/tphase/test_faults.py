"""Records and picks with the faults of real ones."""

import numpy as np
import obspy
import pandas as pd
import pytest

from jtomo import DataWarning, measure, tphase
from tests import swarms

PEAKS = [1000, 5000, 9000]


@pytest.fixture
def random():
    return np.random.default_rng(0)


def fitted(traces, warning):
    with pytest.warns(DataWarning) as caught:
        picks = swarms.fit(measure.envelopes(obspy.Stream(traces)))
    assert any(warning in str(one.message) for one in caught)
    return picks.assign(late=swarms.seconds(picks["peak_time"]) - swarms.ZERO.timestamp - 200)


@pytest.mark.parametrize("where", [slice(8000, 8001), slice(4300, 4302), slice(8000, None)])
def test_spikes_and_steps_are_not_arrivals(random, where):
    traces = [swarms.arrival(random), swarms.arrival(random, snr=0, station="B")]
    for trace in traces:
        trace.data[where] += 1e5
    picks = fitted(traces, "spikes or steps")
    assert list(picks["status"]) == ["ok", "no signal"] and abs(picks["late"][0]) < 3


@pytest.mark.parametrize(("gain", "limit"), [(100, 800), (1, 20)])
def test_clipped_counts_are_fitted_from_both_flanks(random, gain, limit):
    trace = swarms.arrival(random, snr=30)
    trace.data = (gain * trace.data).round().clip(-limit, limit).astype("i4")
    pick = fitted([trace], "is clipped").iloc[0]
    assert pick["status"] == "gap at peak" and abs(pick["late"]) < min(2 * pick["peak_time_std"], 12)


def test_a_rise_into_a_long_gap_has_no_pick(random):
    trace = swarms.arrival(random, snr=20)
    trace.data[3800:8000] = 0
    assert fitted([trace], "cut off")["peak_time"].isna().all()


@pytest.mark.parametrize("good", [1, 4])
def test_a_record_of_another_shape_spoils_no_other(random, good):
    slow = swarms.trace(random, 1 + (8 * swarms.pulse(np.arange(0, 700, 0.05) - 200, (60, 150, 1))) ** 2, "Z")
    picks = fitted([*(swarms.arrival(random, station=f"S{n}") for n in range(good)), slow], "other shape")
    assert list(picks["status"]) == ["ok" if good > 1 else "other shape"] * good + ["other shape"]
    assert list(picks["amplitude"]) == pytest.approx([8] * (good + 1), rel=0.25)


def envelope(random, station, first=0, last=10_000, noise=1.0, size=5.0):
    times = np.arange(first, last) - 111.3 / 1.48
    amplitude = np.sqrt(noise**2 + sum((size * swarms.pulse(times - peak)) ** 2 for peak in PEAKS))
    return tphase.Envelope(station, float(first), amplitude * np.exp(random.normal(0, 0.25, len(times))), 0.0, 1.0)


def assert_detected(envelopes, size=5.0):
    events = swarms.detect(envelopes, (0, 0), shape=swarms.SHAPE)
    np.testing.assert_allclose(swarms.seconds(events["time"]), PEAKS, atol=4)
    np.testing.assert_allclose(events["amplitude"], size * np.sqrt(0.1113), rtol=0.25)


@pytest.mark.parametrize(
    "stations",
    [[{"noise": 0.3}, {}, {}], [{"noise": 0.05, "last": 4000}, {}, {}], [{"size": 1000}] * 3],
    ids=["one is quiet", "the quiet one stops", "strong"],
)
def test_each_event_is_detected_once(random, stations):
    envelopes = [envelope(random, name, **own) for name, own in zip("ABC", stations, strict=True)]
    assert_detected(envelopes, stations[0].get("size", 5))


def test_a_sensor_that_fails_is_left_out_and_unlike_gains_are_reported(random):
    envelopes = [envelope(random, name) for name in "ABC"]
    envelopes[0].amplitude[4000:] *= 1e-4
    with pytest.warns(DataWarning, match="A: falls silent"):
        assert_detected(envelopes)
    envelopes[0].amplitude[:4000] *= 1e-4
    with pytest.warns(DataWarning, match="gains differ"):
        assert_detected(envelopes, 5e-4 * np.sqrt(3))


def test_locate_wraps_longitudes_and_reports_wrong_picks_and_names(random):
    stations = pd.DataFrame({"station": list("ABCDE"), "latitude": [-5, 5, 8, -9, 0]})
    stations["longitude"] = [175, 176, -174, -175, -175]
    picks = swarms.picks(random, [(0, 179.9), (0.1, -179.9)], 0.1, stations=stations)
    assert list(swarms.locate(picks, reference="E0")["longitude"]) == pytest.approx([179.9, -179.9], abs=0.01)
    with pytest.warns(DataWarning, match="no known event"):
        swarms.locate(picks, known=pd.DataFrame({"event": ["0"], "magnitude": [3]}))
    picks.loc[2, "peak_time"] += pd.Timedelta(200, "s")
    with pytest.warns(DataWarning, match="event E0: its picks disagree .* at C"):
        swarms.locate(picks)


def test_rounding_is_no_spike_and_spikes_are_reported_once(random):
    trace = swarms.arrival(random, snr=30, length=4000)
    trace.data = (0.25 * trace.data).round()
    list(measure.envelopes(trace))
    trace.data[1000::5000] += 1000
    with pytest.warns(DataWarning, match="spikes") as caught:
        list(measure.envelopes(trace, measure.EnvelopeSettings(max_length=1000)))
    assert len(caught) == 1
