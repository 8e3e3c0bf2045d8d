import jax
import jax.numpy as jnp
import numpy as np

from jtomo.solve import anneal


def rastrigin(point, centre):
    """Its lowest value is 1, at the centre, among a hundred local minima."""
    offset = point - centre
    return 1 + (offset**2 + 3 * (1 - jnp.cos(2 * jnp.pi * offset))).sum()


def run(seed, steps=400):
    centres = np.random.default_rng(0).uniform(-4, 4, (50, 2)).astype("f4")
    return centres, *anneal(rastrigin, centres, jnp.zeros((50, 16, 2)), (-5, 5), jax.random.key(seed), steps)


def test_every_problem_finds_its_own_global_minimum():
    centres, points, costs = run(0)
    np.testing.assert_allclose(points[np.arange(50), costs.argmin(axis=1)], centres, atol=0.02)
    np.testing.assert_allclose(costs, jax.vmap(jax.vmap(rastrigin, (0, None)))(points, centres), rtol=1e-4)


def test_the_key_decides_the_result():
    np.testing.assert_array_equal(run(1, 20)[1], run(1, 20)[1])
    assert (run(1, 20)[1] != run(2, 20)[1]).any()


def test_chains_stay_in_the_box_and_leave_nan():
    def slope(point, _):
        return jnp.where(point[0] > 0.8, jnp.nan, 10 + point.sum())

    points, _ = anneal(slope, None, jnp.full((1, 8, 2), 0.9), ([0, -2], [1, 1]), jax.random.key(0), 600)
    assert (points >= np.array([[[0, -2]]])).all()
    np.testing.assert_allclose(points[0], np.tile([0, -2], (8, 1)), atol=0.05)
