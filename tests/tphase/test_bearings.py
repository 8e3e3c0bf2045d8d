"""Arrays that fix less than a position. The true times are along ObsPy's geodesics."""

import json

import numpy as np
import obspy
import pandas as pd
import pytest

from jtomo import DataWarning, InputError, io, report, tphase
from jtomo.cli._app import run
from jtomo.earth.geodesy import Plane, destination, geodesic, wrap
from tests import swarms

CENTRE = (53.3, 179.99)
"""Every array here lies across the dateline."""
DIAMOND = [(7, 0), (0, 7), (-7, 0), (0, -7)]
LINE = [(x, x / 2) for x in (-20, -9, 0, 9, 20)]
INVENTED = ["time", "latitude", "longitude", "semi_major", "range", "amplitude", "magnitude"]


def picked(array, ranges, bearings, scatter, error=None):
    """The picks, and the true places. `array` is in km east and north."""
    latitude, longitude = Plane(*CENTRE).locate(np.array(array, float))
    stations = pd.DataFrame({"station": range(len(array)), "latitude": latitude, "longitude": wrap(longitude)})
    places = np.transpose(destination(*CENTRE, bearings, ranges))
    picks = swarms.picks(np.random.default_rng(0), places, scatter, stations=stations)
    return picks.assign(peak_time_error=error or scatter, amplitude=1.0), places


def warned(picks, **options):
    with pytest.warns(DataWarning) as caught:
        events = swarms.locate(picks, **options)
    return events, [str(one.message) for one in caught]


def held(events, places):
    return [swarms.inside(event, places[row]) for row, event in events.dropna(subset="latitude").iterrows()]


@pytest.mark.slow
def test_distant_events_get_bearings_whose_errors_follow_the_scatter_of_all_picks():
    bearings = np.arange(0, 360, 4.5)
    events, warnings = warned(picked(DIAMOND, 200, bearings, 1.0, error=0.25)[0])
    assert (events["status"] == "range unresolved").mean() > 0.95 and events[INVENTED].isna().all(axis=None)
    assert len(warnings) <= 3 and "bearing but not the range of" in warnings[1]
    assert float(warnings[0].split()[4]) == pytest.approx(4, rel=0.2)
    # For a plane wave the error is the scatter times the speed, over the root of 2 times the radius.
    assert events["bearing_std"].median() == pytest.approx(np.degrees(1.48 / 2**0.5 / 7), rel=0.3)
    assert np.mean(np.abs(wrap(events["bearing"] - bearings)) < 1.96 * events["bearing_std"]) >= 0.9
    assert np.mean(events["range_min"] < 200) >= 0.95


@pytest.mark.slow
def test_events_in_and_near_the_array_are_located_within_their_ellipses():
    ranges = np.geomspace(0.5, 100, 80)
    picks, places = picked(DIAMOND, ranges, 137.5 * np.arange(80), 0.3, error=0.1)
    events = warned(picks)[0]
    assert (events["status"][ranges < 6] == "ok").all() and events["latitude"][ranges > 50].isna().all()
    assert np.mean(held(events, places)) >= 0.9 and events["semi_major"][ranges < 6].median() < 1.5


def test_a_triad_does_not_take_a_wrong_speed_for_a_near_source():
    bearings = np.array([0.0, 100, 250])
    events = warned(picked([(1.2, 0), (-0.6, 1), (-0.6, -1)], 3000, bearings, 0.001)[0], speed=1.46)[0]
    assert (events["status"] == "range unresolved").all()
    np.testing.assert_allclose(wrap(events["bearing"] - bearings), 0, atol=0.5)


def test_three_stations_locate_an_event_among_them_and_name_both_places_for_one_behind_a_station():
    picks, places = picked([(400, 0), (-200, 350), (-200, -350)], [100, 600], [20, 90], 0.5)
    events, (warning,) = warned(picks)
    assert list(events["status"]) == ["ok", "ambiguous"] and all(held(events, places)) and "1 event (E1)" in warning
    assert swarms.distance(places[1], *events.loc[1, ["other_latitude", "other_longitude"]]) < 30


def test_a_line_gives_both_sides_and_the_results_are_written(tmp_path):
    picks, places = picked(LINE, [20, 2000], [350, 350], 0.05)
    with pytest.warns(DataWarning, match="not the range of 1 event|fits as well for 2 events"):
        found = tphase.locate(picks, tphase.LocateSettings(keep_data=True))
    events = found.drop_dims("datum").to_dataframe().reset_index()
    assert list(events["status"]) == ["ambiguous", "range unresolved"] and held(events, places) == [True]
    mirrored = 2 * np.degrees(np.arctan(2)) - 350 + 360
    np.testing.assert_allclose(np.sort(events[["bearing", "other_bearing"]]), [[mirrored, 350]] * 2, atol=1)
    io.write_quakeml(found, tmp_path / "events.xml")
    far = obspy.read_events(tmp_path / "events.xml")[1]
    assert not far.origins and far.comments[0].text.startswith("range unresolved: bearing")
    assert report.html_report(found).count("<img") == 2


def test_a_known_position_serves_a_reference_or_a_magnitude_that_the_picks_do_not_locate():
    picks, places = picked(DIAMOND, [300, 3, 280], [180, 90, 170], 0.2)
    with pytest.raises(InputError, match=r"do not locate the reference E0 \(range unresolved\)"):
        swarms.locate(picks, reference="E0")
    known = pd.DataFrame([("E0", *places[0], 4.0)], columns=["event", "latitude", "longitude", "magnitude"])
    events = warned(picks, known=known, reference="E0")[0]
    assert list(events["status"]) == ["reference", "ok", "range unresolved"]
    # Equal amplitudes at 300 km and at about 7 km differ by the root of that ratio at one distance.
    magnitudes = warned(picks, known=known)[0]["magnitude"]
    np.testing.assert_allclose(magnitudes, [4, 4 - np.log10(300 / 7), np.nan], atol=0.05)
    assert "no magnitudes" in warned(picks, known=known[["event", "magnitude"]])[1][-1]


def test_a_wrong_pick_is_left_out_and_named():
    ring = 60 * np.c_[np.sin(np.arange(8) * np.pi / 4), np.cos(np.arange(8) * np.pi / 4)]
    picks, places = picked(ring, np.full(6, 25.0), 60.0 * np.arange(6), 0.3)
    late = (picks["event"] == picks["event"].iloc[0]) & (picks["station"].astype(str) == "3")
    spoiled = picks.assign(peak_time=picks["peak_time"] + pd.to_timedelta(20.0 * late, unit="s"))
    with pytest.warns(DataWarning, match="left out picks of 1 event .* the first at 3"):
        events = tphase.locate(spoiled, tphase.LocateSettings(keep_data=True))
    assert events["outliers"].values.tolist() == ["3", *[""] * 5] and events["picks"].values.tolist() == [7, *[8] * 5]
    assert (events["datum_weight"] == ~late.to_numpy()).all()
    assert events["datum_residual"][late.to_numpy()].item() == pytest.approx(20, abs=1.5)
    assert geodesic(*places[0], events["latitude"][0], events["longitude"][0]).distance < 1
    plain = warned(spoiled, robust=False)[0]
    assert geodesic(*places[0], plain["latitude"][0], plain["longitude"][0]).distance > 3


def test_the_aleutian_bearings_are_the_authors(reference_data, tmp_path):
    folder = reference_data / "aleutian-t-picks"
    theirs, picks = pd.read_csv(folder / "events.csv")[::4], pd.read_csv(folder / "picks.csv")
    picks[picks["event"].isin(theirs["event"])].to_csv(tmp_path / "picks.csv")
    with pytest.raises(SystemExit, match="0"):
        run(["tphase", "locate", str(tmp_path / "picks.csv"), "--out", str(tmp_path / "out")])
    ours = pd.read_csv(tmp_path / "out/events.csv").set_index(theirs.index)
    far = theirs["range"] > 50
    assert np.median(np.abs(wrap(ours["bearing"] - theirs["bearing"]))[far]) < 1
    assert ours["status"][far].str.endswith("unresolved").all() and ours.loc[far, INVENTED].isna().all(axis=None)
    assert (ours["range_min"] <= theirs["range"]).all()
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert len(summary["warnings"]) <= 5 and summary["range_unresolved"] >= far.sum()
