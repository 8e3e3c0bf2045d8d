import jax
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy.integrate import quad

from jtomo import earth

pytestmark = pytest.mark.usefixtures("x64")


def test_the_geotherm_solves_the_heat_equation():
    def heat(depth, age):
        return earth.geotherm(depth, age, expansivity=0)

    by_age, curvature = jax.grad(heat, 1)(30.0, 20.0), jax.grad(jax.grad(heat))(30.0, 20.0)
    assert by_age == pytest.approx(31.5576 * curvature) and heat(0, 20) == 0
    assert earth.geotherm(100, 0) == pytest.approx(1300 + 1573.15 * 2.9e-5 * 9.8 * 1e5 / 1350)


def test_the_thesis_s_velocities_and_melt():
    assert earth.anharmonic_velocity(59.6, 1026.85) == pytest.approx(4.77 + 0.076 - 0.378)
    for age, q in ((2, 87), (6, 113)):
        anharmonic = earth.anharmonic_velocity(70, earth.geotherm(70, age))
        corrected = earth.anelastic_velocity(anharmonic, q)
        assert 0.05 < anharmonic - corrected < 0.11 and 0.007 < earth.melt_fraction(4.0, corrected) < 0.011


@pytest.mark.parametrize(("age", "top"), [(2, 25), (6, 42)])
def test_faul_and_jackson_give_a_q_near_20_under_young_sea_floor(age, top):
    depth = np.arange(top, 101.0)
    vs, inverse_q = earth.faul_jackson(depth, earth.geotherm(depth, age), 0.75 * depth)
    assert 17 < (1 / inverse_q).min() < 23 and (1 / inverse_q).max() < 32 and 4 < vs.min() < 4.1


@pytest.mark.parametrize(("celsius", "grain"), [(1000, 0.01), (1200, 0.01), (1350, 10)])
def test_faul_and_jackson_against_adaptive_quadrature(celsius, grain):
    kelvin, size, omega = celsius + 273.15, grain / 0.01, 2 * np.pi / 30
    rate = np.exp((5.05e5 * (1 / kelvin - 1 / 1223) + 2e9 * 1.2e-5 / kelvin) / 8.314462618)
    low, high = 3.981e-3 * size**1.09 * rate, 5.26e6 * size**1.09 * rate
    first, second = (
        quad(
            lambda s, n=n: np.exp(0.27 * s) * (omega * np.exp(s)) ** n / (1 + (omega * np.exp(s)) ** 2),
            *np.log([low, high]),
        )[0]
        * 0.27
        * 1.4
        / (high**0.27 - low**0.27)
        for n in (0, 1)
    )
    first, second = first + 1 + 9.1e-4 * (kelvin - 1223) / size**0.16, second + 1 / (omega * 4.31e6 * size**2.1 * rate)
    expected = np.sqrt((1 / 0.0149 + 3.6) / np.hypot(first, second) / 3.3), second / first
    np.testing.assert_allclose(earth.faul_jackson(59.6, celsius, 30, grain), expected, rtol=1e-7)


def test_all_is_differentiable_and_cold_rock_is_finite_in_float32():
    def chain(age, potential, warming):
        temperature = earth.geotherm(60, age, potential)
        vs, inverse_q = earth.faul_jackson(60, temperature, 40)
        corrected = earth.anelastic_velocity(earth.anharmonic_velocity(60, temperature), 1 / inverse_q)
        return earth.velocity_anomalies(warming, earth.melt_fraction(vs, corrected), temperature)

    check_grads(jax.jit(chain), (10.0, 1300.0, 40.0), 1)
    found = jax.jit(jax.jacfwd(earth.faul_jackson, 1))(*np.float32([0, 0, 10]))
    assert found[0].dtype == np.float32 and np.isfinite(found).all()
