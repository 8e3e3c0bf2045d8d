"""Against disba's roots for hard models, Computer Programs in Seismology, and MINEOS."""

import json

import numpy as np
import pytest

from jtomo.dispersion import Model, curves, kernels
from jtomo.io import read_model
from tests import modes

pytestmark = pytest.mark.unoptimised


def test_hard_layered_models(reference_data):
    for case in json.loads((reference_data / "hard-layered-models/models.json").read_text()):
        for curve in case["curves"]:
            model, periods = Model(*np.transpose(case["layers"])), case["periods"][::-1]
            found = curves(model, periods, wave=curve["wave"], mode=curve["mode"])["phase_velocity"]
            np.testing.assert_allclose(found, np.array(curve["phase_velocity"][::-1], float), rtol=5e-5)


@pytest.mark.parametrize("wave", ["love", "rayleigh"])
def test_cps_curves_and_kernels(reference_data, wave):
    folder = reference_data / "cps-reference"
    found = modes.against_dispersion(folder, wave)
    assert max(found[name] for name in ("phase velocity", "elastic attenuation", "elastic group velocity")) < 2e-4
    assert found["anelastic group velocity against the slope of C"] < found["anelastic group velocity"] / 5
    model = read_model(folder / "cus-kernels/dCUS.mod")
    found = modes.against_srfker96(model, folder / "cus-kernels/srfker96.txt", wave, False, "c")
    assert len(found) > 2 and max(found.values()) < 3e-4


def test_cps_eigenfunctions_and_kernels_of_overtones(reference_data):
    found = modes.against_srder(reference_data / "cps-reference/cus-eigenfunctions/SRDER.TXT")
    assert len(found) == 288 and found.notna().all(axis=None) and found.max(axis=None) < 0.01


def test_cps_anisotropic_kernels(reference_data):
    (thickness, a, c, f, ell, n, density, *_), [(_, _, table)] = modes.srder(
        reference_data / "cps-reference/vti-kernels/TEST1TRDER.TXT"
    )
    found = kernels(Model.from_moduli(thickness, density, a, c, f, ell, n), 10)
    for column, name in {"DC/DAv": "vp", "DC/DAh": "vph", "DC/DN": "eta", "DC/DBv": "vs", "DC/DBh": "vsh"}.items():
        np.testing.assert_allclose(found[name], table[column], atol=0.01 * table[column].abs().max() + 1e-12)


@pytest.mark.parametrize(
    "name", ["PREM, Love", "PREM, Rayleigh", "PREM, Rayleigh, second run", "PA5, Rayleigh", "NoMelt, Love"]
)
def test_mineos(reference_data, name):
    found = modes.against_mineos(reference_data, name, range(4))
    assert found[0].max() < 3e-4 and max(phase for phase, _ in found.values()) < 1e-3


def test_the_named_prem_is_the_card_once_it_is_moved_to_its_period(reference_data):
    model, card = Model.named("PREM"), read_model(reference_data / "mineos-prem/prem_35.card")
    moved = {
        name: getattr(model, name) * (1 + np.log(0.035) / (np.pi * (model.qs if "s" in name else model.qp)))
        for name in ("vp", "vs", "vph", "vsh")
    }
    middle = np.cumsum(model.thickness) - model.thickness / 2
    for name, values in (moved | {"density": model.density, "eta": model.eta}).items():
        on_card = np.interp(middle, np.cumsum(card.thickness) - card.thickness / 2, getattr(card, name))
        np.testing.assert_allclose(values[middle > 30], on_card[middle > 30], rtol=6e-4, err_msg=name)
