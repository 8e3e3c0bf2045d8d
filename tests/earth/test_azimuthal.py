import numpy as np
import pytest

from jtomo.earth.azimuthal import size_and_azimuth, size_and_azimuth_errors


@pytest.mark.parametrize("order", [2, 4])
def test_the_peak_and_its_errors_are_those_of_random_draws(order):
    terms = 3 * np.array([np.cos(np.radians(70 * order)), np.sin(np.radians(70 * order))])
    covariance = 1e-2 * np.array([[2, -1], [-1, 1]])
    draws = np.random.default_rng(0).multivariate_normal(terms, covariance, 20_000)
    assert size_and_azimuth(*terms, order) == pytest.approx((3, 70))
    scatter = np.std(size_and_azimuth(*draws.T, order), axis=1)
    assert size_and_azimuth_errors(*terms, covariance, order) == pytest.approx(scatter, rel=0.02)
    assert size_and_azimuth_errors(*terms, 1e6 * covariance, order)[1] == 180 / order
    assert np.isnan(size_and_azimuth(*0 * terms, order)[1])
