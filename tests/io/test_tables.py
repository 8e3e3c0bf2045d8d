import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from jtomo import DataWarning, InputError
from jtomo.io import read_measurements, read_points, read_starting_map

HEADER = "event,event_latitude,event_longitude,station,latitude,longitude,period,amplitude,phase_delay"
CLEAN = f"{HEADER}\n007,-5.5,150.25,NA,34.5,-117.125,40,1.5e-06,12.5\n1e3,10,20,SÃO,35,-118,40,2.25,-3\n"
EXPECTED = [
    ["007", -5.5, 150.25, "NA", 34.5, -117.125, 40, 1.5e-6, 12.5],
    ["1e3", 10, 20, "SÃO", 35, -118, 40, 2.25, -3],
]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def values(path):
    return read_measurements(path)[HEADER.split(",")].values.tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",,\n", "\n,,,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", "   ", " , ", "|")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("-", "\u2212").replace("e\u221206", "D-06"),
        CLEAN.replace(HEADER, "EVID,evla,evlo,Sta,Lat (deg),Lon,Period [s],Amplitude (m),Phase Delay"),
        "Rayleigh waves, by station and period\n# measured in 2024\n" + CLEAN + "# the end",
        "# " + CLEAN,
        CLEAN.replace("NA", '"NA"').replace("\n1e3", f"\n{HEADER}\n1e3"),
        "\n".join(f"{number},{line},note" for number, line in enumerate(CLEAN.splitlines())),
    ],
)
def test_files_as_people_save_them(saved, content):
    assert values(saved(content)) == EXPECTED


def test_a_legacy_code_page_is_read_with_a_warning(saved):
    with pytest.warns(DataWarning, match="Windows-1252"):
        assert values(saved(CLEAN.encode("cp1252"))) == EXPECTED


def test_rows_that_are_commented_out_are_counted(saved):
    with pytest.warns(DataWarning, match="1 row commented with #.*line 2"):
        assert values(saved(CLEAN.replace("007", "#007"))) == EXPECTED[1:]


def test_rows_remember_their_lines_and_gaps_are_nan(saved):
    table = read_measurements(saved("\n" + CLEAN.replace("2.25", "").replace("12.5", "N/A")))
    assert table["line"].tolist() == [3, 4] and table["file"][0].endswith("table.csv")
    assert np.isnan(table["amplitude"][1]) and np.isnan(table["phase_delay"][0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        (CLEAN.replace("amplitude", "size"), "line 1: the header lacks amplitude"),
        (CLEAN.replace("phase_delay", "phase_delay (cycles)"), "lacks phase_delay"),
        (CLEAN.replace(HEADER + "\n", ""), "no header"),
        (CLEAN.replace("period", "period,lat"), "two columns are latitude"),
        (CLEAN[:-12], "line 3: 6 values where the header has 9"),
        (CLEAN.replace("2.25", "2,25"), "line 3: 10 values"),
        (CLEAN.replace("2.25", '"2,250"'), "line 3: '2,250' has a comma"),
        (CLEAN.replace("2.25", "big"), "line 3: amplitude is 'big'"),
        (CLEAN.replace("2.25", "2_25"), "line 3: amplitude is '2_25'"),
        (CLEAN.replace("event,event_latitude", "evla,event").replace("007", "#DIV/0!"), "line 2: .* is '#DIV/0!'"),
        (b"PK\x03\x04\x00\x00" + bytes(range(256)), "not a text file"),
    ],
)
def test_broken_tables_name_the_file_and_the_line(saved, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_measurements(saved(content))


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_measurements(path)


names = st.from_regex(r'[aZ09é,;"=<>$.]+( [aZ0,]+)?', fullmatch=True)
numbers = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.lists(st.tuples(names, numbers, numbers, names, *[numbers] * 5), min_size=1, max_size=5), st.sampled_from(",;\t")
)
def test_what_pandas_writes_is_read_exactly(saved, rows, delimiter):
    text = pd.DataFrame(rows, columns=HEADER.split(",")).to_csv(index=False, sep=delimiter)
    assert values(saved(text)) == [list(row) for row in rows]


@pytest.mark.filterwarnings("ignore::jtomo.DataWarning")
@given(st.integers(0, len(CLEAN)), st.integers(0, 20), st.binary(max_size=6))
def test_damage_gives_rows_or_an_input_error(saved, start, length, junk):
    content = CLEAN.encode()
    try:
        assert 1 <= len(values(saved(content[:start] + junk + content[start + length :]))) <= 2
    except InputError as error:
        assert "table.csv" in str(error)


def test_points(saved):
    points = read_points(saved("Region Lon Lat\n01 -117 35\n01 -116 36\n"))
    assert points[["region", "latitude", "longitude"]].values.tolist() == [["01", 35, -117], ["01", 36, -116]]


def test_a_starting_map_from_a_table_or_a_gmt_grid(saved, tmp_path):
    rows = [f"{lat},{lon},{period},{period / 10 + lat}" for period in (30, 20) for lat in (1, 0) for lon in (5, 6)]
    start = read_starting_map(saved("\n".join(["lat,lon,period,velocity", *rows])))
    np.testing.assert_allclose(start, (start["period"] / 10 + start["latitude"]).transpose(*start.dims))
    xr.Dataset({"z": (("y", "x"), [[3.0, 4.0]])}, {"y": [1.0], "x": [5.0, 6.0]}).to_netcdf(tmp_path / "grid.nc")
    assert read_starting_map(tmp_path / "grid.nc").sel(latitude=1, longitude=6) == 4
