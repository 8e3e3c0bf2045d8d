"""Input past a limit is refused before it takes memory."""

import tracemalloc
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

from jtomo import InputError, body, dispersion, globe, io, tpw
from jtomo.body.data._table import checked_delays
from jtomo.body.model._layout import lay_out as lay_out_grid
from jtomo.io.config import read_config
from jtomo.tpw.model._nodes import from_table, lay_out

HUGE = 10**12


@contextmanager
def refused(message, megabytes=10):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


def repeated(count, **row):
    """A long table that takes no memory."""
    return pd.DataFrame({name: np.broadcast_to(float(value), count) for name, value in row.items()}, copy=False)


def test_a_huge_file(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(2 * 10**9 + 1)
    with refused("a.csv: is over the limit of 2 GB"):
        io.read_stations(tmp_path / "a.csv")


def settings(path):
    return read_config(path, "tpw", [], [])


@pytest.mark.parametrize(
    ("read", "head", "repeat", "count", "message"),
    [
        (io.read_measurements, "", "1\n", 10**7 + 1, "10,000,000 lines"),
        (io.read_paths, "", "1\r", 10**7 + 1, "10,000,000 lines"),
        (io.read_model, "", "1 6 3 3\n", 10**5 + 1, "100,000 lines"),
        (io.read_points, "", "1 6\n", 10**5 + 1, "100,000 lines"),
        (settings, "", "\n", 10**5 + 1, "100,000 lines"),
        (io.read_model, "", "0.1 6 3 3\n", 5001, "1 to 5,000 layers"),
        (io.read_stations, "station,lat,lon", ",x", 1000, "1,000 columns"),
        (io.read_stations, "station,lat,lon\n", "1,", 10**6, "line 2: .* 1,000,000 characters"),
        (io.read_coefficients, f"{HUGE} 0 1 0\n", "", 0, "line 1: degree .* limit of 2,000"),
        (io.read_coefficients, "2000 0 1 0\n", "", 0, "lacks some orders"),
        (io.read_coefficients, "1e300\n1 2 3\n", "", 0, "line 1: the degree .* limit of 2,000"),
        (io.read_measurements, f"{HUGE}\n1 1\nA\n", "", 0, "line 1: .* limit of 10,000,000"),
        (io.read_measurements, f"1\n{HUGE} 1\nA\n", "", 0, "line 2: .* limit of 10,000,000"),
        (io.read_measurements, f"1\n1 1\nA\n{HUGE}\n", "", 0, "line 4: .* limit of 200"),
        (io.read_model, f"card\n0 1 1\n{HUGE} 0 0\n", "6371000 3000 8000 4000 0 0\n", 2, "its 2 nodes"),
    ],
)
def test_files_past_a_limit(tmp_path, read, head, repeat, count, message):
    (path := tmp_path / "input").write_bytes((head + repeat * count).encode())
    io.read_model("prem")  # What a reader imports is not what it takes.
    with refused(message):
        read(path)


def test_files_share_the_limit_on_rows(tmp_path, monkeypatch):
    (path := tmp_path / "a.csv").write_text("station,peak_time\nA,1\nB,2\n")
    monkeypatch.setattr("jtomo.io._table.MAX_ROWS", 5)
    with refused("with it the files are over the limit"):
        io.read_picks(path, path, path)


def test_a_starting_map_whose_periods_share_no_points(tmp_path):
    (path := tmp_path / "a.csv").write_text("lat lon period c\n" + "".join(f"0 {n / 99} {n} 4\n" for n in range(4000)))
    with refused("periods times its points are 16,000,000"):
        io.read_starting_map(path)


@pytest.mark.parametrize(("study", "most"), [(tpw, 10**7), (globe, 10**7), (body, 3 * 10**6)])
def test_a_table_made_in_python(study, most):
    table = repeated(most + 1, period=40)
    with refused(f"over the limit of {most:,}"):
        study.invert(table)


def test_layers_and_columns():
    with refused("1 to 5,000 layers"):
        dispersion.Model(np.broadcast_to(1.0, 10**9), 6, 3, 3)
    with refused("1,000,000,000 cells"):
        dispersion.Model(np.ones(1000), np.full((1000, 1), 6.0), np.full((1000, 1, 1), 3.0), 3)


def test_degrees_and_the_grid_of_global_maps():
    with refused("limit of 120"):
        globe.Map.from_grid([0], [0], [[0]], HUGE)
    with refused("from 1 to 76"):
        globe.Settings(degree=HUGE)
    ends = {"event_latitude": 0, "event_longitude": 0, "latitude": 10, "longitude": 60, "delay": 1}
    with refused("limit is 25,000,000"):
        globe.invert(repeated(30, **ends).assign(period=np.arange(20, 50)), globe.Settings(grid_spacing=0.25))


@pytest.mark.parametrize("stations", [[[0, 0], [0, 300], [300, 0]], [[1, 0], [151, 107], [301, 214]]])
@pytest.mark.parametrize("wavelength", [100, 1e-3])
def test_a_tiny_spacing_of_nodes(stations, wavelength):
    with refused("nodes, over 5,000"):
        lay_out(np.array(stations, float), wavelength, tpw.Settings(node_spacing=1e-4))


def test_too_many_nodes_given():
    with refused("over the limit of 5,000"):
        from_table(repeated(10**7, latitude=0, longitude=0), None, None, 100, tpw.Settings())


@pytest.mark.parametrize(
    ("copies", "options", "message"),
    [
        (1, {"node_spacing": 0.1}, "2,000,000 nodes"),
        (1, {"node_spacing": 5, "bounds": (-60, 60, -60, 60)}, "2,000,000 nodes"),
        (10_000, {"node_spacing": 0.1, "max_depth": 700, "line": (0, 0, 90)}, "200,000,000 crossings"),
    ],
)
def test_the_grid_of_body_waves(copies, options, message):
    size = 0.1 if "line" in options else 1
    table = repeated(4, event=1, event_latitude=0, event_longitude=60, event_depth=10, elevation=0, delay=0, error=1)
    table = table.assign(station=list("ABCD"), phase="P", latitude=[0, 0, size, size], longitude=[0, size / 2, 0, size])
    table = checked_delays(table.assign(latitude=table["latitude"] / 4), body.Settings()).iloc[[0, 1, 2, 3] * copies]
    with refused(message, 30):
        lay_out_grid(table, body.Settings(**options))
