import numpy as np
import pytest

from jtomo import InputError
from jtomo.solve import Prior

pytestmark = pytest.mark.usefixtures("x64")
CHAIN = np.eye(5, k=1) + np.eye(5, k=-1)


def test_minimum_length_counts_standard_deviations():
    prior = Prior.minimum_length([1, 2, 3, 4], [0.5, 2, np.inf, 0])
    assert prior.penalty(np.array([2.0, 4.0, 50.0, 4.0])) == pytest.approx(4 + 1)
    assert prior.free.tolist() == [True, True, True, False]


def test_smoothing_is_the_second_difference_inside_and_the_first_at_the_edges():
    prior = Prior.minimum_length(np.zeros(5), np.inf).smoothed(CHAIN, 0.5)
    assert prior.penalty(np.full(5, 7.0)) == pytest.approx(0)
    assert prior.penalty(np.arange(5.0)) == pytest.approx(2 * (1 / 0.5) ** 2)
    assert prior.penalty(np.arange(5.0) ** 2) == pytest.approx((1 + 3 * 1 + 7**2) / 0.5**2)


def test_joined_penalties_add():
    first, second = Prior.minimum_length(np.zeros(5), 1).smoothed(CHAIN, 1), Prior.minimum_length([3.0], 2)
    model = np.random.default_rng(0).normal(size=6)
    assert Prior.join(first, second).penalty(model) == pytest.approx(
        first.penalty(model[:5]) + second.penalty(model[5:])
    )


@pytest.mark.parametrize(("mean", "std"), [(0, -1), (np.nan, 1), (0, np.nan)])
def test_bad_priors_are_refused(mean, std):
    with pytest.raises(InputError):
        Prior.minimum_length(mean, std)
