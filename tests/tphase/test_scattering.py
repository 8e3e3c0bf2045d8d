import jax
import numpy as np
import pytest

from jtomo import DataWarning, InputError, measure, tphase
from jtomo.tphase.physics._scattering import radiation
from tests import swarms

pytestmark = pytest.mark.usefixtures("x64")
TIMES = np.arange(-100, 200, 0.25)


@pytest.mark.parametrize("wave", ["P", "SV", "sound"])
def test_energy_is_conserved_at_every_angle(wave):
    critical = np.degrees(np.arcsin([3.75 / 6.5, 1.5 / 6.5, 1.5 / 3.75]))
    angles = np.r_[np.linspace(0, 90, 9001), critical]
    shares = np.asarray(tphase.sea_floor_energy(angles, wave))
    assert np.abs(shares.sum(axis=0) - 1).max() < 1e-10 and shares.min() >= 0
    assert np.isfinite(jax.jit(jax.grad(lambda own: tphase.sea_floor_energy(own, wave)[2].sum()))(angles)).all()


@pytest.mark.parametrize(("wave", "angle"), [("P", 0), ("P", 50), ("SV", 25), ("SV", 60), ("sound", 10), ("sound", 20)])
def test_the_shares_are_those_of_the_boundary_conditions(wave, angle):
    speeds, own = np.array([6.5, 3.75, 1.5]), ["P", "SV", "sound"].index(wave)
    p, density, rigidity = np.sin(np.radians(angle)) / speeds[own], np.array([2.7, 2.7, 1]), [2.7 * 3.75**2] * 2 + [0]
    leaving = np.sqrt(speeds**-2 - p**2 + 0j) * [1, 1, -1]

    def jump(kind, q):
        """Vertical motion and both tractions of a wave of unit amplitude, negated in the water."""
        x, z = speeds[kind] * np.array([q, -p] if kind == 1 else [p, q])
        lame = density[kind] * speeds[kind] ** 2 - 2 * rigidity[kind]
        stresses = lame * (p * x + q * z) + 2 * rigidity[kind] * q * z, rigidity[kind] * (q * x + p * z)
        return np.array([z, *stresses]) * (-1 if kind == 2 else 1)

    amplitudes = np.linalg.solve(np.array([jump(n, leaving[n]) for n in range(3)]).T, -jump(own, -leaving[own]))
    flux = density * speeds**2 * np.abs(leaving.real)
    np.testing.assert_allclose(
        tphase.sea_floor_energy(angle, wave), abs(amplitudes) ** 2 * flux / flux[own], atol=1e-12
    )


def test_s_carries_23_times_the_energy_of_p_and_a_thrust_sends_p_straight_up():
    cosine, weight = np.polynomial.legendre.leggauss(8)
    takeoff, bearing = np.meshgrid(np.arccos(cosine), np.arange(8) * np.pi / 4)
    p, sv, sh = np.asarray(radiation(takeoff, bearing, 0.7, 2.0)).mean(axis=1) @ weight / 2
    assert p == pytest.approx(4 / 15) and (sv + sh) / p == pytest.approx(23.4, abs=0.1)
    np.testing.assert_allclose(radiation(0.0, 0.0, np.pi / 4, np.pi / 2), [1, 0, 0], atol=1e-12)


def span(power):
    """The first and last times at which the amplitude is a third of its peak."""
    return TIMES[np.asarray(power > power.max() / 9)][[0, -1]]


@pytest.mark.slow
def test_figure_15():
    first, last = span(tphase.scattered_power(TIMES, 6.0, reverberations=0, wave="P"))
    p, s = (np.asarray(tphase.scattered_power(TIMES, 6.0, wave=wave)) for wave in "PS")
    # The time in the crust makes the far side later by about (6.5 + 1.5) / (6.5 - 1.5).
    assert 1 < last / -first < 2 and span(p)[1] > 2.5 * last and span(p)[1] > 3 * -span(p)[0]
    both = [np.asarray(tphase.scattered_power(TIMES, depth)) for depth in (1.0, 3.0, 6.0)]
    np.testing.assert_allclose(both[2], p + s, atol=1e-15)
    rises = [np.ptp([TIMES[np.argmax(own > own.max() * share)] for share in (0.01, 0.25)]) for own in both]
    assert s.sum() > 3 * p.sum() and rises[2] > 1.5 * rises[1] > 2.25 * rises[0]


@pytest.mark.slow
def test_gradients_agree_with_finite_differences():
    def power(values):
        names = dict(zip(("depth", "water_depth", "strike", "dip", "rake"), values, strict=True))
        return tphase.scattered_power(TIMES, **names, reverberations=5)

    at = np.array([4.0, 3, 20, 70, 30])
    differences = np.array([power(at + step) - power(at - step) for step in 1e-5 * np.eye(5)]).T / 2e-5
    slopes = jax.jit(jax.jacfwd(power))
    assert (np.abs(slopes(at) - differences).max(axis=0) < 1e-4 * np.abs(differences).max(axis=0)).all()
    assert all(np.isfinite(slopes(np.array(own, float))).all() for own in ([0, 3, 0, 90, 0], [6, 3, 0, 0, 90]))


@pytest.mark.slow
def test_a_planted_depth_comes_back_and_a_wrong_model_is_told():
    (envelope,) = measure.envelopes(swarms.planted(np.random.default_rng(0), 5.0))
    found = tphase.fit_depth(envelope)
    assert abs(found["depth"] - 5) < 2 * found["depth_std"] < 1.5
    reversed_in_time = envelope._replace(amplitude=envelope.amplitude[::-1])
    with pytest.warns(DataWarning, match="distrust the depth"):
        tphase.fit_depth(reversed_in_time)
    with pytest.raises(InputError, match="water_depth is 3000"):
        tphase.fit_depth(envelope, tphase.DepthSettings(water_depth=3000))
