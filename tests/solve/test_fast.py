import jax
import numpy as np
import pytest

from jtomo.solve.numerics import cos_sin, gram

pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize(("dtype", "error"), [("f8", 5e-14), ("f4", 1e-5)])
def test_cos_sin_and_their_derivatives_match_the_c_library(dtype, error):
    angle = np.linspace(-60, 60, 10_001, dtype=dtype)
    values, slopes = jax.jvp(cos_sin, (angle,), (np.ones_like(angle),))
    assert values[0].dtype == dtype
    np.testing.assert_allclose(
        [*values, *slopes], [np.cos(angle), np.sin(angle), -np.sin(angle), np.cos(angle)], atol=error
    )


@pytest.mark.parametrize("shape", [(7, 5), (3, 1), (0, 4)])
def test_gram(shape):
    rows = np.random.default_rng(0).normal(size=shape)
    np.testing.assert_allclose(gram(rows), rows.T @ rows)
