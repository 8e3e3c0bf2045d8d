import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import hankel2

from jtomo import InputError
from jtomo.wavefield import simulate
from jtomo.wavefield._green import green
from tests import cylinder

pytestmark = pytest.mark.usefixtures("x64")
MEDIUM = {"spacing": 20.0, "period": 30.0, "background": 4.0}
AXIS = (np.arange(24) - 11.5) * 20
BLOB = np.exp(-((AXIS[None, :] - 30) ** 2 + (AXIS[:, None] + 20) ** 2) / 60**2)
POINTS = np.random.default_rng(0).uniform(-200, 200, (20, 2))


def test_the_greens_function_is_hankels():
    phase = np.geomspace(0.2, 2000, 50) * (1 - 0.002j)
    np.testing.assert_allclose(green(jnp.asarray(phase)), -0.25j * hankel2(0, phase), rtol=1e-6)


@pytest.mark.parametrize(("contrast", "azimuth", "dtype"), [(0.05, 90, "f8"), (-0.1, 217, "f8"), (0.05, 90, "f4")])
def test_a_cylinder_against_the_exact_series(contrast, azimuth, dtype):
    velocity = cylinder.velocity(contrast, 8.0, (70, 90)).astype(dtype)
    waves = simulate(velocity, np.array([azimuth]), spacing=8.0, period=cylinder.PERIOD, background=cylinder.VELOCITY)
    points = np.random.default_rng(0).uniform(-1, 1, (500, 2)) * [350, 270]
    exact = cylinder.series(points, contrast, azimuth)
    assert waves.scattered.real.dtype == dtype and waves.residual[0] < 1e-5
    assert np.abs(waves.at(points)[0] - exact).max() < 0.01
    assert np.linalg.norm(waves.at(points)[0] - exact) < 0.01 * np.linalg.norm(exact - waves.incident(points)[0])


def test_a_uniform_map_scatters_nothing_and_attenuates_exactly():
    waves = simulate(np.full((24, 24), 4.0), np.array([0.0, 90.0]), attenuation=1e-3, **MEDIUM)
    expected = np.exp(-(2j * np.pi / 120 + 1e-3) * POINTS.T[::-1])
    np.testing.assert_allclose(waves.at(POINTS), expected, rtol=1e-12)
    assert (waves.residual == 0).all() and np.isnan(waves.at(np.array([[0, 250.0]]))).all()


def test_anisotropy_is_a_stretch_of_the_map():
    """With the fast axis toward 30 degrees, a blob that is stretched likewise scatters as a round one would."""
    fast, slow = np.array([[0.5, 0.75**0.5], [0.75**0.5, -0.5]])
    shrink = np.outer(fast, fast) / np.sqrt(1.1) + np.outer(slow, slow) / np.sqrt(0.9)
    grid = np.stack(np.meshgrid(AXIS, AXIS), axis=-1)
    round_, stretched = (4 + 0.3 * np.exp(-(at**2).sum(axis=-1) / 60**2) for at in (grid, grid @ shrink))
    terms = 0.2 * np.cos(np.pi / 3), 0.2 * np.sin(np.pi / 3)
    found = simulate(stretched, np.array([30.0, 120.0]), anisotropy=terms, **MEDIUM).at(POINTS)
    np.testing.assert_allclose(
        found, simulate(round_, np.array([30.0, 120.0]), **MEDIUM).at(POINTS @ shrink), atol=3e-3
    )


@pytest.mark.slow
def test_derivatives_in_both_modes_match_differences():
    def misfit(x):
        options = {"spacing": 20.0, "period": x[1], "background": x[2], "attenuation": x[3], "tolerance": 1e-11}
        waves = simulate(4 + x[0] * BLOB, jnp.stack([x[4], x[4] + 100]), anisotropy=(x[5], 0.01), **options)
        return (waves.at(POINTS).real ** 3).sum()

    x, steps = np.array([0.2, 30, 4, 2e-4, 10, 0.02]), np.diag([1e-5, 1e-5, 1e-6, 1e-8, 1e-4, 1e-6])
    differences = [(misfit(x + step) - misfit(x - step)) / (2 * step.sum()) for step in steps]
    np.testing.assert_allclose(jax.grad(misfit)(x), differences, rtol=1e-5)
    assert jax.jvp(misfit, (x,), (steps.sum(axis=0),))[1] == pytest.approx(np.diag(steps) @ differences, rel=1e-5)


def test_maps_batch_with_vmap_and_failure_shows_in_the_residual():
    def run(velocity):
        return simulate(velocity, np.array([45.0]), max_iterations=4, **MEDIUM)

    maps = jnp.stack([4 + 0.04 * BLOB, 4 - 2 * BLOB])
    together = jax.vmap(run)(maps)
    np.testing.assert_allclose(together.scattered[0], run(maps[0]).scattered, atol=1e-12)
    assert together.residual[0, 0] < 1e-5 < 1e-3 < together.residual[1, 0]


@pytest.mark.parametrize(("value", "message"), [(np.nan, "finite"), (4000.0, "in km and s"), (1.5, "is 2.2 cells")])
def test_bad_maps(value, message):
    with pytest.raises(InputError, match=message):
        simulate(np.where(BLOB > 0.9, value, 4).tolist(), [0], **MEDIUM)


def test_nan_under_jit_reaches_the_field():
    assert np.isnan(jax.jit(lambda v: simulate(v, [0], **MEDIUM).at([0, 0]))(np.where(BLOB > 0.9, np.nan, 4)))


def test_wrong_shapes():
    with pytest.raises(InputError, match="at least 6 by 6"):
        simulate(np.ones(30), np.zeros(1), **MEDIUM)
