"""Every parser reads a file however it was saved, and meets damage with a result or an InputError."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jtomo import InputError, io
from jtomo.core.times import as_seconds
from jtomo.io.config import config_text, read_config
from jtomo.io.csv import write_csv
from tests.io.saving import cells, damaged, encoded, laid_out
from tests.io.test_fortran import texts
from tests.io.test_models import CARD, COLUMNS, MODEL96

pytestmark = pytest.mark.filterwarnings("ignore::jtomo.DataWarning")
FEW = settings(max_examples=10)
MORE = settings(max_examples=25)

ENDS = "event_latitude event_longitude latitude longitude"
TABLES = {
    "measurements": f"event station {ENDS} period amplitude phase_delay window_length",
    "points": "latitude longitude rim region",
    "overrides": "action event station period start end",
    "corrections": "station gain period site_delay",
    "curves": "period wave mode phase_velocity error",
    "crust": "latitude longitude water_depth crustal_thickness",
    "paths": f"{ENDS} period wave reference_velocity delay error station orbit arrival_angle",
    "delays": f"event station phase {ENDS} event_depth elevation delay error",
    "splitting": "latitude longitude split_time error fast_azimuth",
    "domains": "domain distance depth strength dip",
    "orientations": "station azimuth mirrored",
    "picks": "station peak_time latitude longitude",
    "events": "event time latitude longitude magnitude",
    "stations": "station latitude longitude",
}
TEXT = {"event", "station", "region", "action", "wave", "phase", "domain", "mirrored", "peak_time", "time"}
SHORT = {"latitude": "lat", "longitude": "stlo", "station": "sta", "event_latitude": "evla", "period": "period(s)"}
NAMES = st.sampled_from(["007", "NA", "SÃO", "1e3", "SUM", "a.b", "2022-01-15T04:28:12.5Z"])
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
START = "latitude longitude period phase_velocity\n" + "".join(f"{n // 2}.5 {n % 2}.5 40 3.{n}\n" for n in range(4))
SETTINGS = {"damping": 0.25, "line": [1.5, -2.0], "robust": False}


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")

    def save(content, name="input.txt"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return save


def saved(rows, **options):
    return laid_out(rows, **options).flatmap(encoded)


def config(path):
    return read_config(path, "body", ["delays"], list(SETTINGS))


@pytest.mark.parametrize("kind", TABLES)
@FEW
@given(data=st.data())
def test_a_table_is_read_however_it_was_saved(save, kind, data):
    names = data.draw(st.permutations(TABLES[kind].split()))
    numbers = {"phase_velocity": st.floats(0, 20)}  # A greater one is in m/s, and is converted.
    row = st.tuples(*(NAMES if name in TEXT else numbers.get(name, NUMBERS) for name in names)).map(list)
    rows = data.draw(st.lists(row, min_size=1, max_size=3))
    case = data.draw(st.sampled_from([str.lower, str.upper, str.title, lambda name: SHORT.get(name, name)]))
    path = save(data.draw(saved([list(map(case, names)), *rows])))
    assert getattr(io, f"read_{kind}")(path)[names].to_numpy(object).tolist() == rows


@FEW
@given(st.lists(st.from_regex(r"[-=+@a0é\"#;,|]{1,3}( #?[a0])?", fullmatch=True), min_size=1, max_size=4))
def test_the_names_that_jtomo_writes_are_read_back(save, names):
    write_csv(pd.DataFrame({"station": names, "latitude": 1.5, "longitude": 2.5}), path := save(""))
    assert io.read_stations(path)["station"].tolist() == names


@FEW
@given(saved(cells(START.splitlines())))
def test_a_starting_map_however_it_was_saved(save, content):
    assert io.read_starting_map(save(content)).identical(io.read_starting_map(save(START)))


@FEW
@given(st.data(), st.booleans(), st.lists(st.floats(-1e6, 1e6), min_size=12, max_size=12))
def test_coefficients_however_they_were_saved(save, data, headed, values):
    degree, order = np.tril_indices(3)
    rows = [[str(degree[n]), str(order[n]), values[n], values[n + 6]] for n in range(6)]
    path = save(data.draw(saved([["L", "M", "Clm", "Slm"]] * headed + data.draw(st.permutations(rows)))))
    assert io.read_coefficients(path)[:, degree, order].ravel().tolist() == values


FORMS = {
    "columns": (io.read_model, COLUMNS),
    "headed columns": (io.read_model, "h vp vs rho\n" + COLUMNS),
    "card": (io.read_model, CARD),
    "Trampert & Woodhouse": (io.read_coefficients, "1\n0.5 0.25\n-0.125 0.75\n"),
    "Ekstrom": (io.read_paths, "L 35.06 4.4\n1.5 2.5 3.5 4.5 -5.5 6.5\n7.5 2.5 3.5 4.5 5.5 1.5\n"),
}


def numbers_of(result):
    if isinstance(result, pd.DataFrame):
        return result.drop(columns=["file", "line"]).to_numpy().tolist()
    return [np.asarray(array).tolist() for array in getattr(result, "arrays", {"": result}).values()]


@pytest.mark.parametrize("form", FORMS)
@FEW
@given(data=st.data())
def test_other_programs_files_however_they_were_saved(save, form, data):
    read, text = FORMS[form]
    assert numbers_of(read(save(data.draw(saved(cells(text.splitlines())))))) == numbers_of(read(save(text)))


@FEW
@given(st.data())
def test_model96_however_it_was_saved(save, data):
    lines = MODEL96.splitlines()
    content = data.draw(encoded(["# mine", *lines[:12], *data.draw(laid_out(cells(lines[12:]), title=False))]))
    assert numbers_of(io.read_model(save(content))) == numbers_of(io.read_model(save(MODEL96)))


def fortran(save, control, data):
    save(data, "phases.inp")
    return io.read_measurements(save(control))


@pytest.mark.parametrize("dialect", ["paths", "names", "labelled"])
@settings(FEW, max_examples=FEW.max_examples // 2)
@given(data=st.data())
def test_fortran_files_however_they_were_saved(save, dialect, data):
    files = texts(dialect)
    contents = (data.draw(saved(cells(lines), delimiters=(" ", "\t"), title=False)) for lines in files)
    clean = fortran(save, *("\n".join(lines) for lines in files))
    assert numbers_of(fortran(save, *contents).fillna(0)) == numbers_of(clean.fillna(0))


@FEW
@given(st.data(), st.from_regex(r"[a-c é\u00a0'\"\\#]{1,6}", fullmatch=True))
def test_settings_however_they_were_saved(save, data, name):
    inputs = {"delays": [save("").parent / f"{name}.csv"]}
    content = data.draw(encoded(config_text("body", inputs, SETTINGS).split("\n")))
    assert config(save(content)) == (inputs, SETTINGS)


@MORE
@given(
    st.datetimes(pd.Timestamp("1900"), pd.Timestamp("2100")), st.sampled_from("T "), st.sampled_from(".,"), st.data()
)
def test_times_however_they_were_written(time, between, mark, data):
    zone, hours = data.draw(st.sampled_from([("", 0), ("Z", 0), (" UTC", 0), ("+02:00", 2), ("-0330", -3.5)]))
    text = time.isoformat(between, "microseconds").replace(".", mark) + zone
    expected = pd.Timestamp(time, tz="UTC").timestamp() - 3600 * hours
    assert as_seconds(pd.DataFrame({"time": [text]}), "time")[0] == pytest.approx(expected, abs=1e-5)


def sample(kind):
    names = TABLES[kind].split()
    return "".join(",".join(row) + "\n" for row in (names, *[["a" if name in TEXT else "1.5" for name in names]] * 2))


def times(path):
    return as_seconds(io.read_events(path).reindex(columns=["time", "file", "line"]), "time")


SAMPLES = {kind: (getattr(io, f"read_{kind}"), sample(kind)) for kind in TABLES} | FORMS
SAMPLES |= {
    "start": (io.read_starting_map, START),
    "model96": (io.read_model, MODEL96),
    "coefficients": (io.read_coefficients, "0, 0, 1.5, 0\n1, 0, 0.5, 0\n1, 1, 0.25, 2\n"),
    "settings": (config, config_text("body", {"delays": ["/a.csv"]}, SETTINGS)),
    "times": (times, "event,time\na,2022-01-15 04:28:12.5\nb,2022-01-15 04:28:12 +02:00\n"),
}


@pytest.mark.parametrize("kind", SAMPLES)
@MORE
@given(data=st.data())
def test_damage_gives_a_result_or_one_line_that_names_the_file(save, kind, data):
    read, text = SAMPLES[kind]
    try:
        assert read(save(data.draw(damaged(text)))) is not None
    except InputError as error:
        assert "input.txt" in str(error) and "\n" not in str(error) and len(str(error)) < 600


@pytest.mark.parametrize("place", [0, 1, 2], ids=["control", "data", "spectrum"])
@MORE
@given(data=st.data())
def test_damaged_fortran_files_give_a_table_or_name_a_file(save, place, data):
    files = ["\n".join(lines) for lines in (*texts("labelled"), ["1 2 3 1 2 3 3", "0.02 0.5", "0.025 1", "0.03 0.5"])]
    files[place] = data.draw(damaged(files[place]))
    save(files.pop(), "spectrum")
    try:
        assert len(fortran(save, *files)) == 12
    except InputError as error:
        assert "input.txt" in str(error) or "phases.inp" in str(error)


@pytest.mark.parametrize("name", [name for name in io.__all__ if name.startswith("read_") and name != "read_results"])
def test_what_is_no_file_is_an_input_error(tmp_path, name):
    for path in (None, ["a.csv"], pd.DataFrame(), "a\0b", "a" * 5000, tmp_path, tmp_path / "absent"):
        with pytest.raises(InputError):
            getattr(io, name)(path)
