"""Each rule rejects the record that was spoilt for it, and no other."""

from xml.etree import ElementTree

import numpy as np
import obspy
import pandas as pd
import pytest

from jtomo import DataWarning, InputError
from jtomo.measure import RayleighSettings, rayleigh
from tests import seismograms as made
from tests.seismograms import PERIODS, QUAKES

pytestmark = pytest.mark.filterwarnings("ignore:rejected half or more:jtomo.DataWarning")
QUAKE, EVENT = QUAKES[0], "201003040506"
ARRIVAL = QUAKE.time + made.distance(QUAKE, 5) / 3.5


def measure(stream, quakes=QUAKES, overrides=None, **options):
    overrides = overrides and pd.DataFrame(overrides)
    metadata = {"inventory": made.inventory(), "catalog": made.catalog(quakes)}
    return rayleigh(
        stream, PERIODS, RayleighSettings(remove_response=False), overrides=overrides, **metadata, **options
    )


def spoilt(change, **options):
    stream = made.stream(noise=0.02)
    trace = made.trace(QUAKE, 5, **{"noise": 0.02} | options)
    changed = change(trace)
    if isinstance(changed, np.ndarray):
        trace.data, changed = changed, [trace]
    return stream[:5] + obspy.Stream(changed) + stream[6:]


def with_gap(trace, start=ARRIVAL - 150, length=250):
    return [trace.slice(endtime=start), trace.slice(start + length)]


def filled(value):
    return lambda trace: obspy.Stream(with_gap(trace)).merge(fill_value=value)


def unchanged(trace):
    return [trace]


def clipped(trace):
    return trace.data.clip(*0.6 * np.percentile(trace.data, [0, 100]))


SPOILINGS = {
    "flat": ("dead", lambda trace: 0 * trace.data + 7, {}),
    "no gain": ("dead", lambda trace: trace.data / 500, {}),
    "only noise": ("dead", unchanged, {"through": np.zeros_like}),
    "clipped": ("clipped", clipped, {}),
    "clipped and filtered": (
        "clipped",
        lambda trace: np.convolve(clipped(trace), np.ones(5) / 5, "same"),
        {"rate": 5, "noise": 1e-3},
    ),
    "spike": ("glitch", lambda trace: trace.data + 1e-4 * (trace.times() == int(ARRIVAL - QUAKE.time)), {}),
    "step": ("glitch", lambda trace: trace.data + 5e-5 * (trace.times() > ARRIVAL - QUAKE.time), {"noise": 1e-3}),
    "gap": ("gap", with_gap, {}),
    "masked gap": ("gap", filled(None), {}),
    "gap of zeros": ("gap", filled(0.0), {}),
    "gap of NaN": ("gap", filled(np.nan), {}),
    "cut short": ("too short", lambda trace: [trace.slice(endtime=ARRIVAL - 100)], {}),
    "noisy": ("noisy", unchanged, {"noise": 0.6}),
    "reversed": ("incoherent", lambda trace: -trace.data, {}),
    "clock": ("incoherent", lambda trace: np.roll(trace.data, 600), {}),
    "other unit": ("incoherent", lambda trace: trace.data * 1e9, {}),
}


@pytest.mark.parametrize("name", SPOILINGS)
def test_a_bad_record_is_rejected_with_its_reason(name):
    reason, change, options = SPOILINGS[name]
    table, rejections = measure(spoilt(change, **options))
    assert rejections[["station", "reason"]].to_numpy().tolist() == [["S05", reason]] * 3
    assert rejections["detail"].str.len().min() > 10 and len(table) == 45


def test_gaps_outside_the_window_and_repeated_pieces_do_no_harm():
    def broken(trace):
        before, after = with_gap(trace, ARRIVAL - 800, 50)
        before.stats.starttime += 0.4
        return [before, after, after.copy(), after.slice(ARRIVAL)]

    table, rejections = measure(spoilt(broken, noise=0))
    assert rejections.empty and np.less(made.errors(table.query("station == 'S05'")), [0.01, 0.02]).all()


def test_a_slight_tear_and_a_spike_outside_the_window_do_no_harm():
    def torn(trace):
        trace.data[900] = 1e-4
        after = trace.slice(ARRIVAL)
        after.stats.starttime += 0.02
        return [trace.slice(endtime=ARRIVAL - 1), after]

    table, rejections = measure(spoilt(torn, noise=0))
    assert rejections.empty and np.less(made.errors(table.query("station == 'S05'")), [0.01, 0.02]).all()


def test_a_hypocentre_and_its_centroid_are_one_earthquake():
    table, rejections = measure(made.stream(), [QUAKE, QUAKE._replace(time=QUAKE.time + 25, latitude=38.5)])
    assert rejections.empty and len(table) == 48 and made.errors(table)[0] < 0.01


def test_a_record_that_is_small_by_interference_is_kept():
    def null(f):  # A second wave, 20 s later and nearly as strong, cancels the first at 40 s.
        return 1 + 0.97 * np.exp(-2j * np.pi * f * 20)

    table, _ = measure(spoilt(unchanged, through=null))
    amplitude = table.query("period == 40").set_index("station")["amplitude"]
    assert amplitude["S05"] < 0.1 * amplitude.median()
    # The same noise as the others have is no fault, even where it hides the record's own small wave.
    table, rejections = measure(spoilt(unchanged, through=lambda f: 0.08 + 0 * f))
    assert rejections.empty and table.query("station == 'S05'")["snr"].min() < 5


def test_a_faint_record_of_a_station_that_is_often_dead_is_dead():
    quakes = [QUAKE._replace(time=QUAKE.time + 86400 * day) for day in range(4)]
    stream = obspy.Stream()
    for quake, gain in zip(quakes, [3e-3, 3e-3, 0.1, 1], strict=True):
        stream += made.stream(quake)
        stream[-11].data *= gain
    with pytest.warns(DataWarning, match=r"S05 \(dead, 9 of 12\)"):
        table, _ = measure(stream, quakes)
    assert set(table.query("station == 'S05'")["event"]) == {"201003070506"}


def test_one_type_of_instrument_may_differ_in_gain_and_sign():
    stream, stations = made.stream(), made.inventory()
    for number in range(0, 16, 3):
        stream[number].data *= -100
        stations[0][number][0].sensor.model = "other"
    settings = RayleighSettings(remove_response=False)
    table, rejections = rayleigh(stream, PERIODS, settings, inventory=stations, catalog=made.catalog())
    assert rejections.empty and table["instrument"].value_counts().to_dict() == {"seismometer": 30, "other": 18}


def reasons_of_first(stream, quakes):
    rejections = measure(stream + made.stream(QUAKES[1]), [*quakes, QUAKES[1]]).rejections
    return set(rejections.query(f"event == '{EVENT}'")["reason"])


@pytest.mark.parametrize(
    ("delay", "magnitude", "overlaps"),
    [(100, 6.3, True), (100, 5.5, False), (-2500, 6.5, False), (-2500, 8.0, True), (2700, 8.0, False)],
)
def test_overlapping_earthquakes(delay, magnitude, overlaps):
    other = QUAKE._replace(time=QUAKE.time + delay, magnitude=magnitude)
    assert reasons_of_first(made.stream(), [QUAKE, other]) == ({"overlapping earthquake"} if overlaps else set())


def test_weak_scattered_deep_and_near_events():
    assert reasons_of_first(made.stream(noise=0.8), [QUAKE]) == {"noisy"}
    assert reasons_of_first(made.stream()[:4], [QUAKE]) == {"weak event"}
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random(16))
    scattered = obspy.Stream([made.trace(QUAKE, n, through=lambda f, n=n: turns[n] + 0 * f) for n in range(16)])
    assert reasons_of_first(scattered, [QUAKE]) == {"incoherent event"}
    assert reasons_of_first(made.stream(), [QUAKE._replace(depth=600.0)]) == {"deep earthquake"}
    near = QUAKE._replace(latitude=27.0, longitude=65.0)
    assert reasons_of_first(made.stream(near), [near]) == {"distance"}


def test_overrides_keep_reject_and_move_a_window():
    overrides = [
        {"action": "keep", "station": "S05", "period": 40},
        {"action": "Reject", "station": "S01"},
        {"action": "reject", "event": float(EVENT), "period": 80},
        {"action": "keep", "event": EVENT, "station": "S02", "period": 80},
        {"action": "window", "event": EVENT, "period": 25, "start": 1900, "end": 2600},
    ]
    table, rejections = measure(spoilt(lambda trace: -trace.data), overrides=overrides)
    kept = table.groupby("period")["station"].agg(set)
    assert kept[80] == {"S02"} and kept[40] - kept[25] == {"S05"} and set(made.NAMES) - kept[40] == {"S01"}
    assert set(table.query("period == 25")["window_length"]) == {700} and "overruled" in set(rejections["reason"])


def test_an_override_keeps_an_event_but_cannot_fill_a_gap():
    overrides = [{"action": "keep", "event": EVENT}, {"action": "keep", "station": "S05"}]
    table, rejections = measure(spoilt(with_gap), [QUAKE._replace(depth=600.0)], overrides)
    assert len(table) == 45 and set(rejections["reason"]) == {"gap"}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"action": "drop"}, "one of keep, reject, window"),
        ({"action": "window", "start": 1, "end": 900}, "needs an event"),
        ({"action": "window", "event": EVENT, "start": 900, "end": 1}, "a start and an end"),
        ({"action": "window", "event": EVENT}, "a start and an end"),
        ({"action": "keep", "start": 3}, "for the action window"),
        ({"station": "S01"}, "lacks action"),
    ],
)
def test_bad_overrides(row, message):
    with pytest.raises(InputError, match=message):
        measure(made.stream(), overrides=[row])


@pytest.mark.parametrize(("name", "value"), [("station", "S99"), ("event", "1999"), ("period", 41)])
def test_an_override_that_matches_nothing_is_named(name, value):
    with pytest.warns(DataWarning, match=f"no such {name} .the first: {value}"):
        assert len(measure(made.stream(), overrides=[{"action": "reject", name: value}]).table) == 48


def test_the_section_shows_every_record_the_window_and_the_reasons(tmp_path):
    table, _ = measure(spoilt(clipped), sections=tmp_path)
    drawing = ElementTree.parse(tmp_path / f"{EVENT}.svg")
    words = [text.text for text in drawing.iterfind(".//{*}text")]
    traces = [path.get("class") for path in drawing.iterfind(".//{*}path[@transform]")]
    assert len(traces) == 48 and traces.count("out") == words.count("clipped") == 3
    title = next(word for word in words if word.startswith("40 s: window")).replace(",", "").split()
    assert {float(title[5]) - float(title[3])} == set(table.query("period == 40")["window_length"])
