import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import hankel2

from jtomo.tpw import Settings, born_kernel, gaussian_ray_kernel
from jtomo.tpw.physics._kernels import rayleigh_pattern, smoothed_born_kernel, window_spectrum
from jtomo.tpw.physics._sensitivity import at_direction
from tests.plain import set_up

pytestmark = pytest.mark.usefixtures("x64")
K = 2 * np.pi / 150


def test_the_two_kernels_as_real_formulas():
    along, across = np.random.default_rng(0).uniform(-500, 500, (2, 50))
    r = np.hypot(along, across)
    psi, kernel = K * (r + along) + np.pi / 4, born_kernel(along, across, K)
    np.testing.assert_allclose(-kernel.imag, -(K**2) * np.sin(psi) / np.sqrt(2 * np.pi * K * r))
    np.testing.assert_allclose(kernel.real, -(K**2) * np.cos(psi) / np.sqrt(2 * np.pi * K * r))


def test_it_is_the_far_field_of_the_helmholtz_equation():
    along, across = np.random.default_rng(0).uniform(300, 900, (2, 50)) * [[-1], [1]]
    exact = 0.5j * K**2 * hankel2(0, K * np.hypot(along, across)) * np.exp(-1j * K * along)
    np.testing.assert_allclose(born_kernel(along, across, K), exact, rtol=0.01)


def test_across_the_path_phase_integrates_to_minus_k_and_amplitude_to_zero():
    across = np.arange(-20000, 20000, 2.0)
    integral = 2.0 * (born_kernel(-6000.0, across, K) * np.exp(-((across / 8000) ** 4))).sum()
    assert -integral.imag == pytest.approx(-K, rel=1e-3)
    assert abs(integral.real) < 2e-3 * K


def test_averaging_and_smoothing_keep_that_integral_and_calm_the_outer_zones():
    axis, (frequencies, weights) = (np.arange(600) - 299.5) * 10, window_spectrum(5.0, 16)
    kernel = np.asarray(smoothed_born_kernel(jnp.asarray(axis), K * frequencies, weights, 40.0))
    upstream = kernel[np.searchsorted(axis, -1500)]
    assert 10 * upstream.sum() == pytest.approx(1j * K, abs=0.01 * K)
    assert np.abs(upstream[np.abs(axis) > 1800]).max() < 0.02 * np.abs(upstream).max()


def test_window_spectrum_is_the_main_lobe_of_a_tapered_window():
    time = np.arange(-150, 150.5, 0.5)
    window = np.sin(np.pi / 2 * np.clip((150 - np.abs(time)) / 50, 0, 1)) ** 2
    frequencies, weights = window_spectrum(250 / 50, 16)
    spectrum = np.cos(2 * np.pi * np.outer((frequencies - 1) / 50, time)) @ window
    np.testing.assert_allclose(weights, spectrum / spectrum.sum(), atol=1e-3)


def test_gaussian_ray_ends_at_the_receiver_and_has_no_amplitude():
    across = np.arange(-500, 500.0)
    integrals = [gaussian_ray_kernel(along, across, K, 65.0).sum() for along in (-800.0, 0.0, 400.0)]
    np.testing.assert_allclose(integrals, [1j * K, 0.5j * K, 0], atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["finite-frequency", "gaussian"])
def test_the_tabulated_response_is_the_integral_over_the_drawn_map(table, kernel):
    inversion, problem, _, _ = set_up(table, Settings(kernel=kernel))
    plan, random = inversion.plan, np.random.default_rng(0)
    nodes, k = plan.nodes, 2 * np.pi / plan.wavelength
    values = random.normal(0, 0.05, len(nodes.rim)) * ~nodes.rim
    scattering = np.asarray(problem.sensitivity)[..., 1 : 1 + len(values)] @ values
    found, expected = [], []
    for station, direction in zip(range(0, 36, 4), random.uniform(-7, 7, 9), strict=True):
        forward, right = (
            np.array([np.sin(direction), np.cos(direction)]),
            np.array([np.cos(direction), -np.sin(direction)]),
        )
        if kernel == "gaussian":  # Forsyth & Li, eq. 5: a line integral
            points = plan.stations[station] - np.outer(np.arange(0.5, 1000), forward)
            expected.append(1j * k * (nodes.weights(points) @ values).sum())
        else:
            along, across = np.reshape(np.meshgrid(*[np.arange(-99.5, 100) * 8] * 2), (2, -1))
            points = plan.stations[station] + np.outer(along, forward) + np.outer(across, right)
            average = sum(
                w * np.asarray(born_kernel(along, across, k * f)) for f, w in zip(*window_spectrum(5, 9), strict=True)
            )
            expected.append(8**2 * average @ (nodes.weights(points) @ values))
        found.append(np.asarray(at_direction(scattering, jnp.array(station), jnp.array(direction))) @ [1, 1j])
    assert np.linalg.norm(np.subtract(found, expected)) < 0.02 * np.linalg.norm(expected)


def test_windows_of_several_lengths_average_their_spectra():
    frequencies, weights = window_spectrum(np.repeat([4.0, 8.0], 10), 64)
    lobes = [np.sinc(((frequencies - 1) * cycles).clip(-1, 1)) for cycles in (4, 8)]
    np.testing.assert_allclose(weights, sum(lobe / lobe.sum() for lobe in lobes) / 2, atol=1e-4)


def test_the_pattern_of_scattering_is_the_product_of_two_strains():
    """Rayleigh's solution for a Poisson solid, with its textbook constants, differentiated numerically."""

    def strain(angle):
        heading = np.array([np.cos(angle), np.sin(angle), 0])

        def motion(x):
            p, s = np.exp(-0.8475 * x[2]), np.exp(-0.3933 * x[2])
            down = 1j * (0.8475 * p - 1.4679 * s) * np.array([0, 0, 1])
            return ((p - 0.5773 * s) * heading + down) * np.exp(1j * heading @ x)

        at = np.array([0, 0, 2 * np.pi / 3])
        gradient = np.array([motion(at + step) - motion(at - step) for step in 1e-5 * np.eye(3)]) / 2e-5
        return (gradient + gradient.T) / 2

    def energy(angle):
        return (strain(0).trace() * strain(angle).trace().conj() + 2 * np.vdot(strain(angle), strain(0))).real

    angles = np.linspace(0, np.pi, 7)
    along, across = -300 * np.cos(angles), 300 * np.sin(angles)
    weight = born_kernel(along, across, K, pattern=rayleigh_pattern()) / born_kernel(along, across, K)
    np.testing.assert_allclose(weight, [energy(angle) / energy(0) for angle in angles], atol=1e-3)
