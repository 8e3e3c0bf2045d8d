"""What spreadsheets and people put around a table's data."""

import os
from pathlib import Path

import pytest

from jtomo import DataWarning, InputError, globe, io
from jtomo.globe.data._table import checked_data
from jtomo.io.config import read_config

HEADER, ROWS = "station,latitude,longitude\n", "A,1.5,2.5\nB,3.5,4.5\n"
EXPECTED = [["A", 1.5, 2.5], ["B", 3.5, 4.5]]
PATHS = "evla,evlo,stla,stlo,period,c0,delay,error\n0,0,10,60,40,3.9,0.012,1\n0,0,20,70,40,3.9,-0.02,1\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "table.csv"

    return save


def stations(path):
    return io.read_stations(path).iloc[:, :3].to_numpy().tolist()


@pytest.mark.parametrize(
    "content",
    [
        *(HEADER + row + "\n" + ROWS for row in (",-,-", "code,deg,deg", ",(°N),[°E]", "-----", "% a note")),
        f"```csv\n{HEADER}{ROWS}```\n",
        "| station | lat | lon |\n|:--|--:|--:|\n| A | 1.5 | 2.5 |\n| B | 3.5 | 4.5 |\n",
        "station lat (deg) lon (deg)\nA 1.5 2.5 # noisy\nB 3.5 4.5\n",
        "Station name   Station latitude   lon_deg\ndeg deg\nA 1.5 2.5\nB 3.5 4.5\n",
        "station, # of picks, lat, lon\nA, 7, 1.5, 2.5 # good, on the whole\nB, # lost, 3.5, 4.5\n",
        "# station,longitude,latitude\n" + HEADER + ROWS,
        'station,note,lat,lon\nA,"moved,\n\n# twice",1.5,2.5\nB,5" pipe,3.5,4.5\n',
        HEADER + ROWS.replace("1.5", "\uff11\uff0e\uff15"),
    ],
)
def test_what_surrounds_the_data_is_passed_over(saved, content):
    assert stations(saved(content)) == EXPECTED


@pytest.mark.parametrize("total", ["Total,5,7", "TOTAL:,,", ",Sum,7", "Total,5,7\nAverage,2.5,3.5"])
def test_totals_are_left_out(saved, total):
    with pytest.warns(DataWarning, match="line [45]: left out the row"):
        assert stations(saved(HEADER + ROWS + total)) == EXPECTED


@pytest.mark.parametrize("rows", [ROWS + "SUM,5,7", "Total,5,7\n" + ROWS, "A,1,2\nmean,1,2\nmean,3,4"])
def test_names_are_not_taken_for_totals(saved, rows):
    assert len(stations(saved(HEADER + rows))) == 3


def test_a_title_that_is_the_name_of_a_column(saved):
    assert io.read_events(saved("Event\nevent,mag\na,5\n"))[["event", "magnitude"]].to_numpy().tolist() == [["a", 5]]


@pytest.mark.parametrize("cell", ["1,523.5", "1.523,5", "1 523,5", "1'523.5"])
def test_thousands_that_cannot_be_mistaken(saved, cell):
    assert io.read_corrections(saved(f"station;gain\nA;{cell}\n"))["gain"].tolist() == [1523.5]


def test_a_comma_that_could_be_either_is_queried(saved):
    with pytest.warns(DataWarning, match="line 2: '1,523' was read as 1.523"):
        io.read_corrections(saved("station\tgain\nA\t1,523\n"))
    assert io.read_corrections(saved("station\tgain\nA\t1,523\nB\t0,5\n"))["gain"].tolist() == [1.523, 0.5]


def test_one_name_in_two_forms_of_unicode_and_beside_a_stray_byte(saved):
    with pytest.warns(DataWarning, match="line 4: is not UTF-8"):
        found = stations(saved(f"{HEADER}SÃO,1,2\nSA\u0303O,1,2\n".encode() + b"\xe9,1,2\n"))
    assert [row[0] for row in found] == ["SÃO", "SÃO", "é"]


def test_a_table_of_many_chunks_keeps_one_decimal_mark(saved):
    text = "station;gain\n" + "A;1,5\n" * 10_001
    assert io.read_corrections(saved(text))["line"].tolist() == list(range(2, 10_003))
    with pytest.raises(InputError, match=r"line 2: '1,5' has a comma, and '1\.5' on line 10003"):
        io.read_corrections(saved(text + "A;1.5\n"))


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="there is no name for a pipe")
def test_a_pipe():
    out, into = os.pipe()
    with os.fdopen(out), os.fdopen(into, "w") as writer:
        writer.write(HEADER + ROWS)
        writer.close()
        assert stations(f"/dev/fd/{out}") == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + ",rad,rad\n" + ROWS, "line 2: latitude is in rad: give it in degrees"),
        ("station,lat (km),lon\n" + ROWS, r"lacks latitude \('lat \(km\)' is not known: .* in degrees"),
        ("station,lattitude,lon\n" + ROWS, r"lacks latitude \('lattitude'"),
        (HEADER + '"A\nB",1,2\n', "line 2: station has a line break"),
        ('station,lat,lon,note\nA,1,2,"old\nB,3,4,"new\n', "line 2: a quote is opened and never closed"),
        (b"PK\x03\x04" + bytes(99), "a workbook"),
        (b"\x1f\x8b" + bytes(99), "compressed"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(saved, content, message):
    with pytest.raises(InputError, match=message):
        stations(saved(content))


@pytest.mark.parametrize(
    ("heading", "meant"),
    [
        ("orbits", "orbit"),
        ("angle_deg", "arrival_angle"),
        ("arival_angle", "arrival_angle"),
        ("arrival_angle (rad)", "arrival_angle, in degrees"),
        ("arrival_angle_err", "arrival_angle_error"),
        ("wavetyp", "wave"),
    ],
)
def test_a_near_miss_of_an_optional_column_is_named(saved, heading, meant):
    with pytest.warns(DataWarning, match=f"line 1: the column .* is not used: if it is {meant},"):
        io.read_paths(saved(PATHS.replace("error", f"error,{heading}").replace(",1\n", ",1,1\n")))


def test_other_columns_are_passed_over_in_silence(saved):
    table = io.read_paths(saved(PATHS.replace("error", "error,event,snr,distance").replace(",1\n", ",1,1,1,1\n")))
    assert len(table) == 2 and "snr" not in table


def test_delays_given_as_fractions_are_queried(saved):
    table = io.read_paths(saved(PATHS))
    with pytest.warns(DataWarning, match="no delay is over 0.02 s, as if they were fractions"):
        checked_data(table, globe.Settings())
    assert len(checked_data(table.assign(delay=[-20, 0.01]), globe.Settings())[0]) == 2


@pytest.mark.parametrize(
    ("line", "mend"),
    [("a = 0,5", "decimal point"), ("a = True", "lower case"), (r'a = "C:\Users\me"', "single quotes")],
)
def test_slips_in_settings_get_their_mend(saved, line, mend):
    with pytest.raises(InputError, match=f"line 2.*{mend}"):
        read_config(saved(f"[settings]\n{line}\n"), "tpw", [], ["a"])
