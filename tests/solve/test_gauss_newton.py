import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import least_squares

from jtomo import InputError
from jtomo.solve import LeastSquares, Parameters, Prior, Problem, curvature, gauss_newton, posterior
from jtomo.solve import blocks as normal
from jtomo.solve._eliminated import linearised_step
from tests.plain import dense_step

pytestmark = pytest.mark.usefixtures("x64")


def rosenbrock(m):
    return jnp.stack([10 * (m[1] - m[0] ** 2), 1 - m[0]])


class Decays(Problem):
    """Curves that share two rates and an offset. Each has its own two amplitudes."""

    def residual(self, prepared, local, tile):
        time, observed = tile
        return (
            local[0] * jnp.exp(-prepared[0] * time)
            + jnp.sin(local[1]) * jnp.cos(prepared[1] * time)
            + prepared[2]
            - observed
        ) / 0.05


def decays(held=False):
    random = np.random.default_rng(0)
    owner = np.array([0, 0, 0, 1, 2, 2, 3])
    time, own = random.uniform(0, 3, (7, 5)), random.uniform(0.5, 1, (4, 2))[owner]
    observed = (
        own[:, :1] * np.exp(-0.8 * time) + np.sin(own[:, 1:]) * np.cos(2 * time) + random.normal(0, 0.05, time.shape)
    )
    prior = Prior.minimum_length([1.0, 1.8, 0.1], [1.0, 1.0, 0.0 if held else 0.5])
    local_prior = Prior.minimum_length([0.5, 0.5], [2.0, 0.0 if held else 3.0])
    return Decays((time, observed), owner, prior, local_prior), Parameters(jnp.array(prior.mean), jnp.full((4, 2), 0.6))


def test_linear_problem_has_the_closed_form_solution_and_errors():
    random = np.random.default_rng(1)
    matrix, data = random.normal(size=(4, 6)), random.normal(size=4)
    problem = LeastSquares(lambda m: matrix @ m - data, Prior.minimum_length(np.ones(6), 2.0))
    solution = gauss_newton(problem)
    # The data-space form, which shares no matrix with the engine's.
    gain = 4 * matrix.T @ np.linalg.inv(4 * matrix @ matrix.T + np.eye(4))
    np.testing.assert_allclose(solution.parameters.shared, 1 + gain @ (data - matrix.sum(axis=1)))
    appraisal = posterior(problem, curvature(problem, solution.parameters))
    np.testing.assert_allclose(appraisal.covariance, 4 * (np.eye(6) - gain @ matrix), atol=1e-12)
    np.testing.assert_allclose(appraisal.resolution, gain @ matrix, atol=1e-12)
    assert solution.converged and solution.steps == 2


def test_no_step_raises_the_objective_where_a_full_step_would():
    problem = LeastSquares(rosenbrock, Prior.minimum_length([-1.2, 1.0], np.inf))
    solutions = [gauss_newton(problem, max_steps=jnp.int32(steps)) for steps in range(1, 20)]
    assert (np.diff([24.2] + [solution.objective for solution in solutions]) <= 0).all()
    assert solutions[0].shortest < 1 and not solutions[0].converged
    assert solutions[-1].converged
    np.testing.assert_allclose(solutions[-1].parameters.shared, 1, atol=1e-8)


def test_a_step_into_nan_is_shortened():
    solution = gauss_newton(LeastSquares(lambda m: 100 * (jnp.log(m) + 3), Prior.minimum_length([1.0], np.inf)))
    assert solution.converged and solution.parameters.shared[0] == pytest.approx(np.exp(-3))


def test_an_unconstrained_unknown_is_reported_and_the_start_kept():
    solution = gauss_newton(LeastSquares(lambda m: m[:1] - 3, Prior.minimum_length([1.0, 2.0], np.inf)))
    assert not solution.converged and solution.shortest == 0
    np.testing.assert_array_equal(solution.parameters.shared, [1, 2])


def test_many_problems_under_vmap():
    def cube_root(target):
        function = eqx.Partial(lambda target, m: 100 * (m**3 - target), target)
        return gauss_newton(LeastSquares(function, Prior.minimum_length([1.0], np.inf))).parameters.shared[0]

    np.testing.assert_allclose(jax.vmap(cube_root)(jnp.array([8.0, 27.0, 0.125])), [2, 3, 0.5])


@pytest.mark.parametrize(("held", "chunk_rows"), [(False, 2048), (True, 2048), (False, 15)])
def test_elimination_gives_the_dense_step_covariance_and_rank(held, chunk_rows, monkeypatch):
    monkeypatch.setattr(normal, "_CHUNK_ROWS", chunk_rows)
    problem, start = decays(held)
    step, covariance, resolution = dense_step(problem, start)
    hessian = jax.jit(lambda: normal.curvature_and_scores.__wrapped__(problem, start)[0])()
    ours, appraisal = (
        jax.jit(linearised_step)(jax.device_put(problem), start, hessian.factor),
        posterior(problem, hessian),
    )
    np.testing.assert_allclose(
        np.r_[ours.change.shared, np.ravel(ours.change.own + ours.change.response)], step, atol=1e-12
    )
    np.testing.assert_allclose(appraisal.covariance, covariance[:3, :3], atol=1e-14)
    np.testing.assert_allclose(appraisal.local_covariance[2], covariance[7:9, 7:9], atol=1e-14)
    np.testing.assert_allclose(appraisal.resolution, resolution[:3, :3], atol=1e-12)
    assert appraisal.rank == pytest.approx(resolution.trace())


@pytest.mark.parametrize("reuse", [False, True])
def test_minimum_with_local_unknowns_is_scipys(reuse):
    problem, start = decays()

    @jax.jit
    def residuals(model):
        shared, local = model[:3], model[3:].reshape(4, 2)
        data = jax.vmap(problem.residual, (None, 0, 0))(shared, local[problem.owner], problem.tiles)
        return jnp.r_[
            data.ravel(),
            (shared - start.shared) / jnp.array([1, 1, 0.5]),
            jnp.ravel((local - 0.5) / jnp.array([[2, 3]])),
        ]

    theirs = least_squares(residuals, np.r_[start.shared, start.local.ravel()], xtol=1e-14, ftol=1e-14)
    nearby = gauss_newton(problem, start, max_steps=3).parameters
    ours = gauss_newton(problem, nearby, tolerance=1e-10, reuse=curvature(problem, nearby) if reuse else None)
    assert ours.converged and ours.objective == pytest.approx(2 * theirs.cost)
    np.testing.assert_allclose(np.r_[ours.parameters.shared, ours.parameters.local.ravel()], theirs.x, atol=1e-5)


def test_local_unknowns_need_a_start():
    with pytest.raises(InputError, match="needs a start"):
        gauss_newton(decays()[0])
