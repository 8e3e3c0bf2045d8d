"""Curves and models as other programs write them, against the same ones in jtomo's own form."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from jtomo import DataWarning, depth, io
from jtomo.dispersion import Model, curves

CASES = Path(__file__).parents[1] / "cases"
CRUST1, CURVES = CASES / "crust1-empty-layers", CASES / "curve-formats"
LAND, SEA = [3.2870, 3.6051, 3.9525], [2.4863, 3.9789, 4.0712]


@pytest.mark.parametrize("name", ["land.txt", "sea.txt"])
def test_crust1_is_read_without_its_empty_layers(name):
    model = io.read_model(CRUST1 / name)
    np.testing.assert_array_equal(np.transpose(list(model.arrays.values())), np.loadtxt(CRUST1 / "clean" / name))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "periods", "wave", "expected"),
    [
        ("crust1-empty-layers/land.txt", [10, 20, 40], "rayleigh", LAND),
        ("crust1-empty-layers/sea.txt", [10, 20, 40], "rayleigh", SEA),
        ("ti-model96/model.mod", [20, 40, 80], "love", [3.9170, 4.3135, 4.5252]),
        ("ti-model96/model.mod", [20, 40, 80], "rayleigh", [3.5756, 3.8987, 4.0491]),
    ],
)
def test_the_velocities_of_crust1_and_of_a_transverse_model96(name, periods, wave, expected):
    found = curves(io.read_model(CASES / name), periods, wave=wave)
    np.testing.assert_allclose(found["phase_velocity"], expected, atol=1e-4)


@pytest.mark.slow
def test_columns_of_crust1_keep_their_nine_layers_in_python():
    model = Model(*np.array([np.loadtxt(CRUST1 / name) for name in ("land.txt", "sea.txt")]).transpose(2, 0, 1))
    assert model.shape == (2, 9)
    np.testing.assert_allclose(curves(model, [10, 20, 40])["phase_velocity"], [LAND, SEA], atol=1e-4)


@pytest.mark.parametrize(
    ("name", "warning"),
    [("frequency.csv", ""), ("surf96.dsp", ""), ("geopsy.txt", "read as phase"), ("bare.txt", "taken for period in s")],
)
def test_four_forms_of_one_curve(name, warning):
    with pytest.warns(DataWarning, match=warning) if warning else nullcontext():
        table = io.read_curves(CURVES / name).sort_values("period")
    names = ["period", "phase_velocity", "error"][: 2 if name == "geopsy.txt" else 3]
    clean = np.loadtxt(CURVES / "clean/curve.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(table[names], clean[:, : len(names)], rtol=1e-9)


@pytest.mark.slow
def test_geopsys_curve_gives_the_profile_of_the_plain_one():
    with pytest.warns(DataWarning, match="read as phase"):
        table = io.read_curves(CURVES / "geopsy.txt")
    settings = depth.VsSettings(samples=0, error_floor=0.01, spherical=False)
    found = depth.invert_vs(table, io.read_model(CURVES / "start.txt"), settings)
    for top, bottom, vs in ((0, 13.7, 3.453), (38.5, 79, 4.446)):
        own = found.isel(range=np.abs(found["range_top"].to_numpy() - top).argmin())
        assert own["range_bottom"].item() == pytest.approx(bottom, abs=0.5)
        assert own["average_vs"].item() == pytest.approx(vs, abs=1e-3)
