"""Linear problems with far more data than unknowns, and the choice of their smoothing. On the host, in float64."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, eigh
from scipy.optimize import brentq

_DECADES = np.linspace(-7, 3, 61)
"""The weights that are tried, about that at which the roughness and the data weigh the same."""


@dataclass(frozen=True)
class Normal:
    """All that least squares needs of some data d = G m, each divided by its error."""

    matrix: NDArray
    """G'G."""
    vector: NDArray
    """G'd."""
    total: float
    """d'd."""
    count: float

    def __add__(self, other: Self) -> Self:
        return type(self)(
            *(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def __sub__(self, other: Self) -> Self:
        return type(self)(
            *(mine - theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def misfit(self, models: NDArray) -> NDArray:
        """Chi-squared of each row of models."""
        return ((models @ self.matrix - 2 * self.vector) * models).sum(axis=-1) + self.total


@dataclass(frozen=True)
class Penalty:
    """A diagonal prior precision about zero: `fixed + weight * roughness`. Each unknown needs one or the other."""

    fixed: NDArray
    roughness: NDArray

    def weights(self, data: Normal) -> NDArray:
        rough = self.roughness > 0
        balance = np.diag(data.matrix)[rough].sum() / self.roughness.sum() if rough.any() else 1.0
        return balance * 10**_DECADES

    def covariance(self, data: Normal, weight: float) -> NDArray:
        curvature = data.matrix + np.diag(self.fixed + weight * self.roughness)
        return cho_solve(cho_factor(curvature), np.eye(len(curvature)))

    def model(self, data: Normal, weight: float) -> NDArray:
        return cho_solve(cho_factor(data.matrix + np.diag(self.fixed + weight * self.roughness)), data.vector)


class _Family:
    """The models of all weights, from one decomposition."""

    def __init__(self, data: Normal, penalty: Penalty, middle: float) -> None:
        curvature = data.matrix + np.diag(penalty.fixed + middle * penalty.roughness)
        self.rates, self.vectors = eigh(np.diag(penalty.roughness), curvature)
        self.middle, self.projected = middle, data.vector @ self.vectors

    def __call__(self, weights: NDArray | float) -> NDArray:
        return self.projected / (1 + np.multiply.outer(np.subtract(weights, self.middle), self.rates)) @ self.vectors.T


def cross_validate(folds: Sequence[Normal], penalty: Penalty, weights: NDArray) -> NDArray:
    """The misfit of each fold as the others predict it, on (fold, weight). The sum is chi-squared for each datum."""
    whole = sum(folds[1:], folds[0])
    misfits = [fold.misfit(_Family(whole - fold, penalty, np.median(weights))(weights)) for fold in folds]
    return np.array(misfits) / whole.count


def occam(data: Normal, penalty: Penalty, weights: NDArray, target: float) -> float | None:
    """The largest weight whose chi-squared for each datum is the target, or None if none is that low."""
    family = _Family(data, penalty, np.median(weights))

    def excess(logarithm: float) -> float:
        return float(data.misfit(family(np.exp(logarithm))) / data.count - target)

    least, most = np.log(weights[[0, -1]])
    if excess(least) > 0:
        return None
    return float(np.exp(most if excess(most) <= 0 else brentq(excess, least, most)))
