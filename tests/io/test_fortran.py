import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jtomo import DataWarning, InputError
from jtomo.io import read_measurements
from tests import synthetic

TABLE = synthetic.records(stations=synthetic.square_array(2), events=3)


def texts(dialect, frequencies=(0.025,)):
    """The control and data files of TABLE. The dialects are "paths", "names" and "labelled"."""
    control, data = ["3"], []
    for number, (_, event) in enumerate(TABLE.groupby("event"), 1):
        control.append(f" {len(event)} {number + 10}")
        data.append(f" {number}" if dialect == "names" else f" {number} {number + 10}")
        for place, row in enumerate(event.itertuples()):
            azimuth, back_azimuth, metres = synthetic.GEOD.inv(
                row.event_longitude, row.event_latitude, row.longitude, row.latitude
            )
            distance, begin, amplitude, phase = metres / 1e3, 0.0, row.amplitude, row.phase_delay / 40 + 7
            if dialect == "paths":
                begin = 2000 - 713.3 * place
                amplitude *= np.sqrt(np.sin(distance / 6371)) * np.exp(2.5e-4 * distance)
                phase = (phase - 0.025 * begin) % 1
            entries = {"paths": f"/data/v1.2/2004.33{number}.02.25.{row.station}.BHZ.040   ", "names": row.station}
            control.append(entries.get(dialect, f"{row.station} 2004{number}"))
            labels = (f" 2004{number}", f" {row.station}") if dialect == "labelled" else ("", "")
            data.append(f" {begin}{labels[0]}")
            geometry = distance, azimuth % 360, back_azimuth % 360, distance / 111.19, row.latitude, row.longitude
            data.append(" ".join(map(str, geometry)) + labels[1])
            data.append(f" {amplitude:.9e} {phase}" * len(frequencies))
    control += [
        str(len(frequencies)),
        " ".join(map(str, frequencies)),
        "detail",
        "summary",
        "grid",
        "phases.inp  ",
        "10 0.25 0.25",
        "spectrum",
    ]
    return control, data


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fortran")
    frequencies = np.linspace(0.02, 0.03, 41)
    spectrum = "".join(f"{f} {np.sinc((f - 0.025) * 200)}\n" for f in frequencies)
    (folder / "spectrum").write_text("301 -3000 20\n301 -3000 20\n41\n" + spectrum)

    def read(control, data, ending="\n"):
        (folder / "control").write_text("\n".join(control) + "\n")
        (folder / "phases.inp").write_text("\n".join(data) + ending)
        return read_measurements(folder / "control")

    return read


@pytest.mark.parametrize("dialect", ["paths", "names", "labelled"])
def test_each_dialect_gives_the_table(read, dialect):
    table = read(*texts(dialect))
    assert table["station"].tolist() == TABLE["station"].tolist() and table["event"].unique().tolist() == [
        "11",
        "12",
        "13",
    ]
    places = ["event_latitude", "event_longitude", "latitude", "longitude", "period"]
    np.testing.assert_allclose(table[places], TABLE[places], atol=1e-6)
    np.testing.assert_allclose(table["phase_delay"], TABLE["phase_delay"] % 40, atol=1e-6)
    ratio = table["amplitude"] / TABLE["amplitude"]
    np.testing.assert_allclose(ratio, ratio.groupby(table["event"]).transform("first"), rtol=1e-6)
    assert table["window_length"][0] == pytest.approx(200, rel=0.01)


@pytest.mark.parametrize("frequencies", [(0.025, 0.030303), (0.006667, 0.011111, 0.014286, 0.016667)])
def test_several_frequencies(read, frequencies):
    table = read(*texts("names", frequencies))
    assert table["period"].unique().tolist() == [round(1 / frequency) for frequency in frequencies]


def test_a_spectrum_of_another_frequency_and_a_last_line_cut_short_are_queried(read):
    with pytest.warns(DataWarning, match="is 0.02 Hz, but spectrum is for 0.025 Hz"):
        assert read(*texts("names", (0.02,)))["window_length"].isna().all()
    with pytest.warns(DataWarning, match="line 39: the last line has no ending"):
        assert len(read(*texts("names"), ending="")) == 12


def changed(lines, index, *new):
    return [*lines[:index], *new, *lines[index + 1 :]]


def swap_position(line):
    words = line.split()
    return " ".join([*words[:4], words[5], words[4], *words[6:]]) if len(words) > 5 else line


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c, d: (c, d[:-4]), "phases.inp, line 35: the file ends before .* event 3"),
        (lambda c, d: (c, d + d[:4]), "phases.inp, line 40: more data follow"),
        (lambda c, d: (c, d[:1] + d[4:]), "phases.inp, line 3: .*does not match control"),
        (
            lambda c, d: (c, d[:4] + d[1:]),
            "phases.inp, line 6: this record is of S000, but the control file lists S001",
        ),
        (lambda c, d: (c, d[13:26] + d[:13] + d[26:]), "line 1: event 12 stands where event 11 should"),
        (lambda c, d: (c, changed(d, 3, " ******** 0.5")), "line 4: expected the amplitude and phase"),
        (lambda c, d: (c, [swap_position(line) for line in d]), "latitude comes before longitude"),
        (lambda c, d: (changed(c, 0, "4"), d), "control, line"),
        (lambda c, d: (changed(c, 0, "2"), d), "control, line 12: expected the number of frequencies"),
        (lambda c, d: (changed(c, 1, "5 11"), d), "control, line 8: expected the number of stations"),
        (lambda c, d: (changed(c, 2, "/data/S000.sac"), d), "control, line 3: .*YEAR.DAY"),
        (lambda c, d: (changed(c, 17, "0"), d), "frequencies in Hz"),
        (lambda c, d: (changed(c, 21, "elsewhere.inp"), d), "elsewhere.inp was not found"),
        (lambda c, d: (c[:9], d), "control, line 9: the file ends"),
    ],
)
def test_files_that_disagree(read, spoil, message):
    with pytest.raises(InputError, match=message):
        read(*spoil(*texts("labelled")))


@given(st.sampled_from(["paths", "names", "labelled"]), st.integers(0, 38), st.booleans())
def test_a_line_lost_or_doubled_in_the_data_never_passes(read, dialect, index, doubled):
    control, data = texts(dialect)
    with pytest.raises(InputError, match=r"phases\.inp, line"):
        read(control, changed(data, index, *[data[index]] * 2 * doubled))
