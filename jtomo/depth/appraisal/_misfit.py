"""When a fit is too poor, and when its prior is to blame."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jtomo.core.errors import warn

_DECISIVE = 10.0
"""The fall in -2 ln(evidence) for which a prior is given up: the data are then 150 times as probable."""
_INDEPENDENT = 20
"""The most data that count as independent. The errors of a finely sampled curve are correlated."""
_POOR, _STRAINED = 2.0, 1.5
"""chi2 for each datum."""
_LEAST_RANK = 0.5
"""Under this, the data do not halve the prior's variance of any average."""


def _beyond_chance(total: ArrayLike, freedom: ArrayLike) -> NDArray:
    """Whether a sum of squares is over three standard deviations above its expected value."""
    return np.asarray(total) > np.asarray(freedom) + 3 * np.sqrt(2 * np.maximum(freedom, 1))


def decisive(count: ArrayLike) -> NDArray:
    """The fall in -2 ln(evidence) that so many data must show before their prior is given up."""
    return _DECISIVE * np.maximum(np.divide(count, _INDEPENDENT), 1)


def poor(chi2: ArrayLike, count: ArrayLike) -> NDArray:
    """Whether a chi2 for each of so many data deserves a warning."""
    return (np.asarray(chi2) > _POOR) & _beyond_chance(np.multiply(chi2, count), count)


def strained(misfit: Any, objective: Any, count: Any, rank: Any) -> NDArray:
    """Whether the data are missed, or are met only by a model that the prior all but forbids.

    The prior's share of the objective is expected to equal the rank.
    """
    return (misfit > _STRAINED * count) | _beyond_chance(objective - misfit, rank)


def warn_if_uninformed(rank: float) -> None:
    if rank < _LEAST_RANK:
        warn(
            f"the data resolve almost nothing (the rank is {rank:.2f}), so the start and the prior decide the model: "
            "check the errors and any min_depth or max_depth, or raise damping"
        )
