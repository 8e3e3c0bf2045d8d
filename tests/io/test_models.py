import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jtomo import DataWarning, InputError
from jtomo.io import read_model

COLUMNS = "2.5 4.1 2.2 2.3\n30 6.5 3.7 2.8\n0 8.1 4.5 3.3\n"
HEADER = "MODEL.01\n\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n8\n9\n10\n11\nH VP VS RHO QP QS\n"
MODEL96 = HEADER + "-2.5 4.1 2.2 2.3 0.01 50 0 0 2 2\n30 6.5 3.7 2.8 0 0 0 0 2 2\n0 8.1 4.5 3.3 200 100 0 0 2 2\n"
CARD = """a test
1 25.0 1
8 2 4
0. 13000 11000 3600 1000 85 11000 3600 1
1200000. 13000 11000 3600 1000 85 11000 3600 1
1200000. 12000 10000 0 1000 0 10000 0 1
3480000. 10000 8000 0 1000 0 8000 0 1
3480000. 5500 13500 7200 0 300 13500 7200 1
6368000. 3300 8000 4400 0 300 8200 4600 0.9
6368000. 1020 1450 0 1000 0 1450 0 1
6371000. 1020 1450 0 1000 0 1450 0 1
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "model.txt"

    def of(text, encoding="utf-8"):
        path.write_text(text, encoding)
        return read_model(path)

    return of


@pytest.mark.parametrize(
    "text",
    [
        COLUMNS,
        MODEL96,
        "My crust, 2024\n3\n# thickness, vp and so on\n" + COLUMNS.replace("\n", " # a layer\n\n"),
        COLUMNS.replace(" ", ", "),
        COLUMNS.replace("\n", " ! crust\n"),
        COLUMNS.replace(" ", ";").replace(".", ","),
        COLUMNS.replace(" ", "\t").replace(".", ","),
        "# H(km) Vp(km/s) Vs(km/s) rho(g/cm3)\n" + COLUMNS,
        "Density,Vs,VP,thickness\n2.3,2.2,4.1,2.5\n2.8,3.7,6.5,30\n3.3,4.5,8.1,\n",
    ],
)
def test_one_model_in_many_forms(read, text):
    model = read(text, "utf-16")
    found = np.array([model.thickness, model.vp, model.vs, model.density]).T
    np.testing.assert_array_equal(np.nan_to_num(found), np.loadtxt(COLUMNS.splitlines()))
    assert not model.spherical


def test_model96_has_q_or_its_inverse_and_may_be_spherical_or_anisotropic(read):
    model = read(MODEL96.replace("FLAT", "SPHERICAL"))
    assert model.qp.tolist() == [100, np.inf, 200] and model.reference_period == 0.5 and model.spherical
    model = read(HEADER.replace("ISO", "TRANSVERSE ISO") + "0 8 4.5 3 0 0 0 0 1 1\n8.2 4.6 5\n")
    np.testing.assert_allclose(np.ravel(model.moduli), 3 * np.square([8.2, 8, 5, 4.5, 4.6]))
    with pytest.warns(DataWarning, match="ETAP and ETAS"):
        read(MODEL96.replace("100 0 0", "100 0.3 0.3"))


def test_a_column_that_is_not_used_is_named(read):
    with pytest.warns(DataWarning, match="xi is not used"):
        assert read("h vp vs rho Qmu xi\n30 6 3.5 2.7 90 1.1\n1e10 8 4.5 3.3 80 1\n").qs.tolist() == [90, 80]
    assert read("30 6 3.5 2.7 90 40\n1e10 8 4.5 3.3 80 40\n").shape == (2,)


def test_a_card_becomes_layers_down_to_the_core(read):
    model, bare = read(CARD), read(CARD.split("\n", 3)[3])
    middle, solid = np.cumsum(model.thickness) - model.thickness / 2, model.vs > 0
    np.testing.assert_allclose(model.vsh[solid], np.interp(middle[solid], [3, 2891], [4.6, 7.2]))
    np.testing.assert_allclose(model.qp[solid], 300 * 0.75 * (model.vp[solid] / model.vs[solid]) ** 2)
    assert model.thickness[~solid].sum() == pytest.approx(3) and model.spherical
    assert (model.reference_period, bare.reference_period) == (25, None) and (bare.vs == model.vs).all()
    assert read(CARD.replace("1 25.0 1", "0 -1 1")).vsh is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("hello\nworld\n", "is no model"),
        (COLUMNS.replace("30", "-30"), "line 2: layer 2: thickness is -30"),
        (COLUMNS.replace("6.5", "six"), "line 2: vp is 'six'"),
        (COLUMNS.replace("4.1", "x"), "line 1: vp is 'x'"),
        (COLUMNS.replace(" 2.8", ""), "line 2: 3 values"),
        (COLUMNS.replace(" 2.3", ""), "line 1: give thickness"),
        (COLUMNS.replace("2.2 2.3", "n/a n/a"), "line 1: write numbers"),
        ("0 5.8 3.4 2.7\n20 5.8 3.4 2.7\n20 8 4.5 3.3\n", "as depths do"),
        ("depth vp vs rho\n" + COLUMNS, "lacks thickness"),
        ("thickness(m) vp vs rho\n" + COLUMNS, "lacks thickness"),
        (MODEL96.replace("KGS", "MKS"), "line 4: this line of model96 must begin KGS"),
        (MODEL96.replace("3.7", "6.4"), "line 14: layer 2: vs is 6.4"),
        (MODEL96[:-8], "line 15: give 10 numbers"),
        (HEADER, "cut short"),
        (CARD.rsplit("\n", 2)[0], "its 7 nodes, not 8"),
        (CARD.replace("6371000", "6367000"), "line 11: .* radii that never fall"),
        (CARD.replace("3300 8000", "-3300 8000"), "line 9: .*density is -3.3"),
    ],
)
def test_mistakes_name_their_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(st.sampled_from([COLUMNS, MODEL96, CARD]), st.data())
def test_damaged_files_give_a_model_or_a_message(read, text, data):
    words = text.replace("\n", " \n ").split(" ")
    junk = st.sampled_from(["", "0", "-1", "nan", "inf", "1e300", "x", "\n", ",", '"', "#", "7e6"])
    for place, word in data.draw(st.dictionaries(st.integers(0, len(words) - 1), junk, max_size=4)).items():
        words[place] = word
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        try:
            model = read(" ".join(words))
        except InputError as error:
            assert "model.txt" in str(error)
        else:
            assert np.isfinite([model.vp, model.vs, model.density]).all()
