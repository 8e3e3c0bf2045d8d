"""Headings that are misspelt, or are of another quantity."""

import re

import pytest

from jtomo import DataWarning, InputError, io

PLACE = "latitude longitude"
EVENT = "event event_latitude event_longitude"
READERS = {
    io.read_measurements: (
        f"{EVENT} station {PLACE} period amplitude phase_delay",
        "window_length earthquake instrument origin_time",
    ),
    io.read_points: (PLACE, "rim region"),
    io.read_overrides: ("action", "event station period start end"),
    io.read_corrections: ("station gain", "period site_delay"),
    io.read_starting_map: (f"{PLACE} phase_velocity", "period"),
    io.read_curves: ("period phase_velocity", "error wave mode group_velocity latitude water_depth"),
    io.read_crust: (PLACE, "water_depth crustal_thickness"),
    io.read_paths: (f"{EVENT} {PLACE} period", "reference_velocity delay error orbit arrival_angle wave station"),
    io.read_delays: (f"{EVENT} event_depth station {PLACE} phase delay", "elevation error"),
    io.read_splitting: (f"{PLACE} split_time", "error fast_azimuth fast_azimuth_error"),
    io.read_domains: ("domain", "depth top bottom strength azimuth dip"),
    io.read_orientations: ("station azimuth", "mirrored"),
    io.read_picks: ("station peak_time", f"event peak_time_error {PLACE} amplitude wave speed"),
    io.read_events: ("event", f"time {PLACE} magnitude"),
}


def saved(folder, headings):
    names = headings.split()
    rows = [names, *([str(row)] * len(names) for row in range(1, 5))]
    (folder / "table.csv").write_text("".join(",".join(row) + "\n" for row in rows))
    return folder / "table.csv"


def slips(name):
    """Two letters swapped, a letter doubled, and in longer names one lost and one mistyped."""
    swapped = name[0] + name[2] + name[1] + name[3:]
    longer = [name[:-1], name[0] + name[2:], name[0] + "q" + name[2:]] if len(name) > 3 else []
    return {swapped, name + name[-1], *longer} - {name}


@pytest.mark.parametrize("reader", READERS, ids=lambda reader: reader.__name__)
def test_every_optional_column_that_is_misspelt_is_named(tmp_path, reader):
    required, optional = READERS[reader]
    for name in optional.split():
        headings = slips(name)
        with pytest.warns(DataWarning) as caught:
            reader(saved(tmp_path, " ".join([required, *headings])))
        said = [re.search(r"'(\w+)' is not used: if it is (\w+)", str(own.message)).groups() for own in caught]
        assert sorted(said) == [(heading, name) for heading in sorted(headings)]


@pytest.mark.parametrize(
    ("reader", "heading", "meant"),
    [(io.read_delays, "stdev", "error"), (io.read_delays, "altitude_m", "elevation"), (io.read_picks, "error", "peak")],
)
def test_another_word_for_an_optional_column_is_named(tmp_path, reader, heading, meant):
    with pytest.warns(DataWarning, match=f"'{heading}' is not used: if it is {meant}"):
        reader(saved(tmp_path, f"{READERS[reader][0]} {heading}"))


@pytest.mark.parametrize("reader", [io.read_measurements, io.read_paths, io.read_delays, io.read_picks])
def test_ordinary_extra_columns_pass_in_silence(tmp_path, reader):
    extra = "network channel snr distance back_azimuth correlation quality weight id note date slowness ray_parameter"
    assert len(reader(saved(tmp_path, f"{READERS[reader][0]} {extra}"))) == 4


@pytest.mark.parametrize(
    ("reader", "name", "other"),
    [
        (io.read_measurements, "period", "frequency"),
        (io.read_paths, "period", "freq_hz"),
        (io.read_starting_map, "phase_velocity", "slowness"),
        (io.read_delays, "delay", "travel_time"),
    ],
)
def test_another_quantity_is_not_to_be_renamed(tmp_path, reader, name, other):
    with pytest.raises(InputError, match=f"'{other}' is no {name}, so do not just rename it"):
        reader(saved(tmp_path, READERS[reader][0].replace(name, other)))


def test_a_slip_in_many_files_is_one_line(tmp_path):
    folders = [tmp_path / name for name in "abc"]
    for folder in folders:
        folder.mkdir()
    with pytest.warns(DataWarning) as caught:
        io.read_paths(*(saved(folder, f"{READERS[io.read_paths][0]} orbits errror") for folder in folders))
    assert [str(own.message).split("'")[1] for own in caught] == ["orbits", "errror"]
    assert all("(the like for 2 more files: " in str(own.message) for own in caught)


@pytest.mark.parametrize("slip", ["WEST", "west.", "\uff57est"])
def test_two_spellings_of_one_name_are_queried(tmp_path, slip):
    (tmp_path / "table.csv").write_text(f"lat,lon,region,station\n1,2,west,west\n3,4,{slip},{slip}\n", encoding="utf-8")
    for reader, column in ((io.read_points, "region"), (io.read_stations, "station")):
        with pytest.warns(DataWarning, match=f"line 3: the {column} '{slip}' is kept apart from 'west'"):
            assert reader(tmp_path / "table.csv")[column].tolist() == ["west", slip]
