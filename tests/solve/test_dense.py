import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import least_squares

from jtomo import InputError
from jtomo.solve import Prior, dense_fit, sample
from jtomo.solve.devices import in_batches

pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize("data", [3, 9])
def test_a_linear_problem_has_its_closed_form(data):
    random, depth = np.random.default_rng(0), np.arange(6.0)
    matrix, observed, mean = random.normal(size=(data, 6)), random.normal(size=data), random.normal(size=6)
    before = np.exp(-np.abs(np.subtract.outer(depth, depth)) / 2) * np.outer(depth != 4, depth != 4)
    fit = dense_fit(lambda m: matrix @ m - observed, Prior.correlated(mean, before))
    gain = before @ matrix.T @ np.linalg.inv(matrix @ before @ matrix.T + np.eye(data))
    np.testing.assert_allclose(fit.parameters, mean + gain @ (observed - matrix @ mean), atol=1e-12)
    np.testing.assert_allclose(fit.covariance, before - gain @ matrix @ before, atol=1e-12)
    np.testing.assert_allclose(fit.resolution, gain @ matrix * (depth != 4), atol=1e-12)
    assert fit.converged and fit.evaluations == 2


def test_a_covariance_that_is_not_one_is_refused():
    with pytest.raises(InputError, match="positive definite"):
        Prior.correlated([0, 0], [[1, 2], [2, 1]])


def test_a_batch_matches_scipy_and_one_failure_spoils_no_other():
    def residual(m, xp=jnp):
        return xp.array([10 * (m[1] - m[0] ** 2), 1 - m[0], xp.sqrt(m[1] + 0.5) - 1])

    prior, starts = Prior.minimum_length([0, 0], np.inf), np.array([[-1.2, 1], [3, 0], [0, -2]])
    fits = jax.vmap(lambda start: dense_fit(residual, prior, start, max_evaluations=200, tolerance=1e-14))(starts)
    expected = least_squares(residual, [1, 1], args=(np,), ftol=1e-14).x
    assert fits.converged.tolist() == [True, True, False] and fits.evaluations[2] == 1
    np.testing.assert_allclose(fits.parameters[:2], [expected] * 2, atol=1e-6)


def test_a_cpu_gets_no_batch_of_triangular_solves():
    """A few of those at once use up XLA's threads, and wait for ever."""
    prior = Prior.minimum_length(np.zeros(5), 1)
    fit = jax.jit(jax.vmap(lambda data: dense_fit(lambda m: data * m - 1, prior)))
    lines = fit.trace(np.ones((7, 5))).lower(lowering_platforms=("cpu",)).as_text().splitlines()
    solves = [line for line in lines if "trsm" in line]
    assert solves and not any("tensor<7x" in line for line in solves)


def test_batches_keep_the_order_and_the_precision():
    rows = np.arange(23.0)
    found = in_batches(lambda own: {"twice": 2 * jnp.asarray(own)}, rows, 5)["twice"]
    assert found.dtype == np.float64 and found.tolist() == (2 * rows).tolist()


def test_samples_follow_a_skewed_posterior_and_keep_held_parameters():
    prior = Prior.minimum_length([0, 7], [1, 0])

    def residual(m):
        return (jnp.exp(m[:1]) - 1) / 0.6

    fit = dense_fit(residual, prior)
    drawn = sample(residual, prior, fit, jax.random.key(0), draws=500)
    grid = np.linspace(-6, 3, 2001)
    density = np.exp(-(((np.exp(grid) - 1) / 0.6) ** 2 + grid**2) / 2)
    mean = np.average(grid, weights=density)
    std = np.average((grid - mean) ** 2, weights=density) ** 0.5
    first, held = drawn.parameters.reshape(-1, 2).T
    assert mean < fit.parameters[0] - 0.25 and drawn.r_hat < 1.02 and (held == 7).all()
    np.testing.assert_allclose([first.mean(), first.std()], [mean, std], atol=0.04)
