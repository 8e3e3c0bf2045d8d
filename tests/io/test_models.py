import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jtomo import DataWarning, InputError
from jtomo.dispersion import Model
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
GEOPSY = "# Layered model 7: value=0.3\n3\n2500 4100 2200 2300\n30000 6500 3700 2800\n0 8100 4500 3300\n"
POINT = """ilat,ilon,crustal type:   41 281
 topography:    1.6399999
  layers: vp,vs,rho,bottom
   1.50   0.00   1.02   1.64
   3.81   1.94   0.92   1.64
   4.10   2.20   2.30  -0.86
   0.00   0.00   0.00  -0.86
   0.00   0.00   0.00  -0.86
   6.10   3.55   2.74  -0.86
   6.50   3.70   2.80 -30.86
   7.00   3.99   2.95 -30.86
 pn,sn,rho-mantle:    8.10   4.50   3.30
"""
TRANSVERSE = (Path(__file__).parents[1] / "cases/ti-model96/model.mod").read_text()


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


@pytest.mark.parametrize(
    "text",
    [
        GEOPSY,
        GEOPSY.replace("\n3\n", "\n3\n# Thickness(m), Vp (m/s), Vs (m/s) and density (kg/m3)\n"),
        GEOPSY.replace("\n3\n", "\n3\n# Thickness(m) Vp(m/s) Vs(m/s) Rho(kg/m3)\n"),
        GEOPSY.replace("\n3\n", "\nh vp vs rho\nm m/s m/s kg/m3\n"),
        "thickness_km vp vs rho\n2.5 4100 2200 2.3\n30 6500 3700 2.8\n0 8100 4500 3.3\n",
        "thickness(m) vp vs rho\n2500 4.1 2.2 2300\n30000 6.5 3.7 2800\n0 8.1 4.5 3300\n",
        POINT,
        "0 1.5 0 1.02\n0 0 0 0\n" + COLUMNS.replace("\n0 8", "\n0 0 0 0\n0 8"),
        "0 1.5 0 1.02\n0 3.81 1.94 0.92\n" + COLUMNS.replace("\n0 8", "\n100 8"),
        MODEL96.replace("\n30", "\n0 0 0 0 0 0 0 0 2 2\n30"),
    ],
)
def test_other_units_and_empty_layers(read, text):
    model = read(text)
    found = np.array([np.r_[model.thickness[:-1], 0], model.vp, model.vs, model.density]).T
    np.testing.assert_allclose(found, np.loadtxt(COLUMNS.splitlines()))


@pytest.mark.parametrize(
    ("text", "warning", "thickness"),
    [
        ("5 400 200 1800\n0 900 500 2000\n", "thicknesses were taken to be in m", 0.005),
        ("5 0.4 0.2 1.8\n0 0.9 0.5 2\n", "reaches 5 km down: if the thicknesses are in m", 5),
        ("3\n2.5 4.1 2.2 2.3\n30 6.5 3.7 2.8\n", "counts 3 layers, and 2 follow", 2.5),
    ],
)
def test_what_is_doubtful_is_said(read, text, warning, thickness):
    with pytest.warns(DataWarning, match=warning):
        assert read(text).thickness[0] == pytest.approx(thickness)


def test_real_models_are_read_without_a_warning(read, reference_data):
    paths = [*reference_data.glob("cps-reference/*/*.mod"), *reference_data.glob("snu-receiver-functions/*.mod")]
    assert len(paths) == 6
    for path in paths:
        np.testing.assert_array_equal(read_model(path).vs, np.loadtxt(path, skiprows=12)[:, 2])
    tops, *values = (np.loadtxt(reference_data / f"crust1/crust1.{name}.gz") for name in ("bnds", "vp", "vs", "rho"))
    columns = np.stack([-np.diff(tops, append=tops[:, -1:]).round(2), *values], axis=-1)
    assert Model(*columns.transpose(2, 0, 1)).shape == (64_800, 9)
    present = columns[..., 0] > 0
    softest = (columns[..., 0] * (columns[..., 2] > 0) * (columns[..., 2] < 0.6)).sum(axis=1).argmax()
    for place in [softest, *np.unique(present, axis=0, return_index=True)[1]]:
        model = read("\n".join(" ".join(map(str, layer)) for layer in columns[place]))
        np.testing.assert_array_equal(model.vs[:-1], columns[place, present[place], 2])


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
        ("depth vp vs rho\n" + COLUMNS, "'depth' is no thickness, so do not just rename it"),
        ("thickness(ft) vp vs rho\n" + COLUMNS, "lacks thickness"),
        ("30 6500 3700 2800\n0 8100 4500 3300\n", "would put the mantle at the surface"),
        (GEOPSY + GEOPSY, "line 7: a second model"),
        (POINT + POINT, "line 15: a second model"),
        (POINT.rsplit("\n", 2)[0], "cut short"),
        (COLUMNS.replace("30 6.5 3.7 2.8", "0 0 0 0\n30 0 0 0"), "line 3: layer 2: vp is 0"),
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


@given(st.sampled_from([COLUMNS, MODEL96, CARD, GEOPSY, POINT, TRANSVERSE]), st.data())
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
