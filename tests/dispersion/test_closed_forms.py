import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import jv

from jtomo.dispersion import Model, curves, eigenfunctions
from tests.modes import love_modes

LAYER = Model([40, 0], [6, 8], [3.5, 4.7], [2.7, 3.3])


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-15, rtol=1e-15)


def rayleigh_function(c, vp, vs):
    return (2 - c**2 / vs**2) ** 2 - 4 * np.sqrt((1 - c**2 / vp**2) * (1 - c**2 / vs**2))


@pytest.mark.parametrize(("vp", "vs"), [(8, 4.5), (3**0.5, 1), (1.6, 0.05), (1.2, 1)])
def test_a_half_space_however_it_is_sliced(vp, vs):
    c = root(lambda c: rayleigh_function(c, vp, vs), 0.3 * vs, vs)
    p, s = np.sqrt(1 - c**2 / np.square([vp, vs]))
    for thickness in ([0], [0.001, 3, 0, 200, 0]):
        found = curves(Model(thickness, vp, vs, 3), [0.01, 1, 1000], mode=[0, 1])
        np.testing.assert_allclose([found["phase_velocity"][0], found["group_velocity"][0]], c, rtol=1e-8)
        np.testing.assert_allclose(found["ellipticity"][0], np.sqrt(s / p), rtol=1e-8)
        assert found["phase_velocity"][1].isnull().all()
    assert (vp, vs) != (8, 4.5) or c == pytest.approx(4.15, abs=0.005)
    assert curves(Model([0], vp, vs, 3), 10, wave="love")["phase_velocity"].isnull()


@pytest.mark.parametrize(("vp", "vs", "density"), [(6, 3.5, 2.7), (1.8, 0.4, 1.8)])
def test_scholte_waves_and_water_of_any_depth(vp, vs, density):
    def secular(c, period):
        water = np.sqrt(1 - c**2 / 1.5**2 + 0j)
        load = (np.tanh(2 * np.pi / (period * c) * 4 * water) / water).real
        return rayleigh_function(c, vp, vs) + 1.03 / density * (c / vs) ** 4 * np.sqrt(1 - c**2 / vp**2) * load

    model = Model([1, 3, 0], [1.5, 1.5, vp], [0, 0, vs], [1.03, 1.03, density])
    scholte = root(lambda c: secular(c, 1e-9), 0.2, min(vs, 1.5) - 1e-12)
    found = curves(model, [0.01, 30])["phase_velocity"].values
    np.testing.assert_allclose(found, [scholte, root(lambda c: secular(c, 30), 0.2, vs)], rtol=1e-8)


def test_love_modes_of_one_layer_with_their_cut_offs():
    periods, modes = np.array([1000, 0.05, 15.3, 1, 15.2, 7]), np.array([0, 1, 2, 15, 200])
    found = curves(LAYER, periods, wave="love", mode=modes)
    exact, before, after = (np.vectorize(love_modes)(periods * x, modes[:, None]) for x in (1, 1 - 1e-5, 1 + 1e-5))
    np.testing.assert_allclose(found["phase_velocity"], exact, rtol=1e-8)
    np.testing.assert_allclose(found["group_velocity"], exact / (1 + (after - before) / (2e-5 * exact)), rtol=1e-6)
    assert np.isnan(exact[1, 2]) and 4.7 - exact[1, 4] < 1e-3


def test_anisotropic_love_waves():
    model = LAYER.replace(vs=[3.15, 4.7], vsh=[3.5, 4.7])
    found = curves(model, [3, 30], wave="love", mode=[0, 2])["phase_velocity"]
    np.testing.assert_allclose(found, np.vectorize(love_modes)([3, 30], [[0], [2]], vertical=0.9), rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("f", [20, 60, 110])
def test_an_anisotropic_half_space_whose_decay_rates_may_be_complex(f):
    a, c, ell = 220, 180, 60

    def secular(x):  # Stoneley's equation, for x = density times the squared velocity.
        return (ell - x) * (c * (a - x) - f**2) ** 2 - c * ell * x**2 * (a - x)

    model = Model.from_moduli([5, 80, 0], 3.0, a, c, f, ell, 70)
    np.testing.assert_allclose(
        curves(model, [0.1, 20])["phase_velocity"], np.sqrt(root(secular, 1, ell) / 3), rtol=1e-8
    )


@pytest.mark.slow
def test_toroidal_modes_of_a_uniform_sphere():
    model = Model([0], 8, 4.5, 3.3, spherical=True)
    for order in (60, 400):
        x = np.linspace(order, 1.3 * order, 3000)

        def traction(x, order=order):
            return (order - 1) * jv(order + 0.5, x) - x * jv(order + 1.5, x)

        first = np.flatnonzero(np.diff(np.sign(traction(x))))[0]
        omega = root(traction, *x[first : first + 2]) * 4.5 / 6371
        found = curves(model, 2 * np.pi / omega, wave="love")["phase_velocity"]
        assert found == pytest.approx(omega * 6371 / (order + 0.5), rel=3e-4)


@pytest.mark.slow
def test_attenuation_and_physical_dispersion_of_a_uniform_q():
    model = LAYER.replace(qp=50, qs=50)
    elastic, found = (curves(model, 20.0, wave="love", anelastic=flag) for flag in (False, True))
    assert elastic["attenuation"] == pytest.approx(np.pi / (20 * 50 * elastic["group_velocity"].item()), rel=1e-9)
    factor = 1 - np.log(20) / (50 * np.pi)
    assert found["phase_velocity"] == pytest.approx(factor * love_modes(20 * factor, 0), rel=1e-9)


@pytest.mark.slow
def test_eigenfunctions_of_a_love_wave_and_of_a_scholte_wave():
    depth = np.linspace(0, 90, 19)
    found, slowness = eigenfunctions(LAYER, 4.0, wave="love", mode=2, depth=depth), 1 / love_modes(4, 2)
    inside, below = np.pi / 2 * np.sqrt([1 / 3.5**2 - slowness**2, slowness**2 - 1 / 4.7**2])
    exact = np.cos(inside * depth.clip(max=40)) * np.exp(-below * (depth - 40).clip(0))
    traction = np.where(depth < 40, -2.7 * 3.5**2 * inside * np.sin(inside * depth), -3.3 * 4.7**2 * below * exact)
    np.testing.assert_allclose([found["transverse"], found["shear_traction"]], [exact, traction], atol=1e-8)

    ocean, depth = Model([4, 0], [1.5, 6], [0, 3.5], [1.03, 2.7]), np.array([0, 1, 3, 4])
    found, curve = eigenfunctions(ocean, 12.0, depth=depth), curves(ocean, 12.0)
    k = 2 * np.pi / 12 / curve["phase_velocity"].item()
    q = np.sqrt((2 * np.pi / 12 / 1.5) ** 2 - k**2)
    np.testing.assert_allclose(found["vertical"], np.cos(q * depth) / np.cos(4 * q), atol=1e-8)
    np.testing.assert_allclose(found["radial"][:3], k / q * np.sin(q * depth[:3]) / np.cos(4 * q), atol=1e-8)
    assert found["radial"][3] == pytest.approx(curve["ellipticity"].item())


@pytest.mark.slow
def test_a_mode_trapped_far_below_the_surface():
    model = Model([60, 5, 0], [7, 3.6, 8], [4, 2, 4.5], 3)
    found = eigenfunctions(model, 0.5, depth=[0, 30, 62.5, 100])
    assert abs(found["vertical"][2]) + abs(found["radial"][2]) > 0.5 and abs(found["vertical"][[0, 1, 3]]).max() < 1e-10
    assert curves(model, 0.5)["phase_velocity"] < 2.1 and curves(model, 0.5)["ellipticity"].isnull()
