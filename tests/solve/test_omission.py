"""Outliers of small problems: here straight lines, whose fits are NumPy's."""

import numpy as np
import pytest

from jtomo.solve.robust import outliers_by_omission


def outliers(x, data):
    def refit(rows, omitted):
        residual = np.full(omitted.shape, np.nan)
        for found, own, kept in zip(residual, data[rows], ~omitted & np.isfinite(data[rows]), strict=True):
            found[kept] = np.polyval(np.polyfit(x[kept], own[kept], 1), x[kept]) - own[kept]
        return residual, np.nansum(residual**2, axis=1)

    return outliers_by_omission(*refit(np.arange(len(data)), data == np.inf), np.full(len(data), 2), refit)


def test_the_outlier_is_found_where_a_good_datum_has_the_largest_residual():
    x, data = np.r_[np.arange(7.0), 16], np.r_[np.zeros(7), 60]
    assert np.abs(np.polyval(np.polyfit(x, data, 1), x) - data).argmax() != 7
    assert np.flatnonzero(outliers(x, data[None])).tolist() == [7]


@pytest.mark.parametrize("scatter", [1, 4])
@pytest.mark.parametrize("count", [6, 20])
def test_gaussian_data_lose_next_to_nothing_even_if_their_errors_are_too_small(scatter, count):
    data = np.random.default_rng(0).normal(0, scatter, (500, count))
    assert outliers(np.arange(1.0 * count), data).mean() < 1e-3


def test_several_outliers_and_missing_data():
    data = np.random.default_rng(0).normal(size=(8, 20))
    data[0, [3, 11, 12]] += [25, -40, 30]
    data[1, 2], data[1, 10:] = 50, np.nan
    data[2, 1], data[2, 4:] = 50, np.nan  # Too few would be left to vouch for each other.
    assert np.argwhere(outliers(np.arange(20.0), data)).tolist() == [[0, 3], [0, 11], [0, 12], [1, 2]]


def test_nothing_is_left_out_if_either_of_two_data_may_be_wrong():
    x = np.r_[np.zeros(6), 1, 1]
    assert not outliers(x, np.r_[np.zeros(7), 30][None]).any()


def test_outliers_are_found_when_every_problem_has_one():
    data = np.random.default_rng(0).normal(size=(8, 8)) + 25 * np.eye(8)
    assert (outliers(np.arange(8.0), data) == np.eye(8)).all()
