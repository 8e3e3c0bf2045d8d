import numpy as np
import pytest
from scipy.special import sph_legendre_p

from jtomo import InputError
from jtomo.io import read_coefficients, read_paths, write_coefficients
from tests.worlds import harmonics, random_map, vectors


@pytest.mark.parametrize(("normalization", "factor"), [("4pi", 1), ("ortho", (4 * np.pi) ** 0.5), ("schmidt", 7**0.5)])
def test_coefficients_are_written_in_the_convention_asked_for(tmp_path, normalization, factor):
    field = random_map().isotropic
    write_coefficients(field, tmp_path / "map.txt", normalization, -1)
    np.testing.assert_allclose(np.loadtxt(tmp_path / "map.txt", delimiter=",")[7], [3, 1, *-factor * field[:, 3, 1]])
    np.testing.assert_allclose(read_coefficients(tmp_path / "map.txt", normalization, -1), field, atol=1e-16)


def test_trampert_and_woodhouse_s_convention(tmp_path):
    values = np.random.default_rng(0).normal(size=16)
    (tmp_path / "map.gsh").write_text(" 3\n" + "\n".join(" ".join(map(str, row)) for row in values.reshape(4, 4)))
    terms = [
        sph_legendre_p(degree, order, np.radians(50)) * function(order * np.radians(25))
        for degree in range(4)
        for order in range(degree + 1)
        for function in (np.cos, np.sin)[: 1 + (order > 0)]
    ]
    assert np.sum(read_coefficients(tmp_path / "map.gsh") * harmonics(3, vectors(40, 25))) == pytest.approx(
        values @ np.ravel(terms)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2\n1 2 3", "needs 9"),
        ("0 0 1 0\n1 0 1 0", "cut short"),
        ("0 0 1 0\n0 0 1 0", "line 2: .* twice"),
        ("1 2 0 0", "an order up to it"),
        ("0 0 nan 0", "finite"),
        ("#DIV/0!, 0, 1, 0\n1, 0, 1, 0\n1, 1, 1, 0", "line 1: degree is"),
        ("# nothing", "no coefficients"),
    ],
)
def test_damaged_coefficients_are_refused(tmp_path, text, message):
    (tmp_path / "map.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_coefficients(tmp_path / "map.txt")


@pytest.mark.parametrize(
    "text",
    [
        "1\t0\t0,5\t0,0\n1\t1\t-0,25\t1,5E-1",
        "1;0;0,5;0\n1;1;-0,25;0,15\n;;;",
        '"1","0","0.5","0"\n"1","1","-0.25","0.15"\n,,,',
        "1, 0, 0.5, 0\n1,1,-0.25,0.15",
    ],
)
def test_coefficients_as_spreadsheets_save_them(tmp_path, text):
    (tmp_path / "map.txt").write_text(text)
    assert read_coefficients(tmp_path / "map.txt")[:, 1].tolist() == [[0.5, -0.25], [0, 0.15]]


def test_a_file_of_phase_anomalies_reads_as_a_table(tmp_path):
    (tmp_path / "a.txt").write_text(
        "  L  35.06  4.4\n# columns: eqlat eqlon stlat stlon dc_c0 error\n 1 2 3 4 -5.5 6\n"
    )
    row = read_paths(tmp_path / "a.txt").iloc[0]
    assert row[["wave", "period", "reference_velocity", "latitude", "delay", "line"]].tolist() == [
        "L",
        35.06,
        4.4,
        3,
        -5.5,
        3,
    ]
