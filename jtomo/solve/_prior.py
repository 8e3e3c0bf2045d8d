"""Gaussian priors."""

from typing import Any, Self

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Bool, Float
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from jtomo.core.errors import InputError
from jtomo.solve.numerics import full_precision


class Prior(eqx.Module):
    """A Gaussian belief about a vector of parameters.

    `precision` is the inverse of the covariance. A parameter that is not `free` keeps the value that it
    starts from, so holding or releasing parameters changes no shape and compiles nothing new.
    The constructors below work on the host, in NumPy.

    Example:
        >>> prior = jtomo.solve.Prior.minimum_length([4.0, 4.5], std=0.25)
        >>> float(prior.penalty(jnp.array([4.5, 4.5])))
        4.0
    """

    mean: Float[Any, " n"]
    precision: Float[Any, "n n"]
    free: Bool[Any, " n"]

    @classmethod
    def minimum_length(cls, mean: ArrayLike, std: ArrayLike) -> Self:
        """Independent parameters. A `std` of zero holds one fixed, and infinity leaves it unconstrained."""
        mean, std = np.broadcast_arrays(np.atleast_1d(np.asarray(mean, float)), np.asarray(std, float))
        if not (np.isfinite(mean).all() and (std >= 0).all()):
            raise InputError("a prior needs finite means, and standard deviations of zero or more")
        free = std > 0
        return cls(mean.copy(), np.diag(np.where(free, std, np.inf) ** -2.0), free)

    @classmethod
    def correlated(cls, mean: ArrayLike, covariance: ArrayLike) -> Self:
        """Parameters with any covariance. One with no variance is held fixed."""
        covariance = np.asarray(covariance, float)
        alone = cls.minimum_length(mean, np.sqrt(np.abs(np.diag(covariance))))
        precision, free = np.zeros_like(covariance), np.ix_(alone.free, alone.free)
        try:
            whiten = np.linalg.inv(np.linalg.cholesky(covariance[free]))
        except np.linalg.LinAlgError:
            raise InputError("a prior's covariance must be positive definite, apart from the held parameters") from None
        precision[free] = whiten.T @ whiten
        return cls(alone.mean, precision, alone.free)

    def smoothed(self, neighbours: ArrayLike, std: ArrayLike) -> Self:
        """Also expect each parameter's departure from the mean to be its neighbours' average, within `std`.

        `neighbours[i, j]` is the weight of j among the neighbours of i. On a grid this penalises the second
        derivative inside and the first derivative at the edges; a uniform change costs nothing.
        """
        weight = np.asarray(neighbours, float)
        if weight.shape != self.precision.shape or (weight < 0).any() or not np.all(np.greater(std, 0)):
            raise InputError("smoothing needs a square matrix of weights of zero or more, and a positive std")
        total = weight.sum(axis=1)
        roughness = np.diag(total > 0) - weight / np.where(total > 0, total, 1)[:, None]
        roughness /= np.reshape(std, (-1, 1))
        return type(self)(self.mean, self.precision + roughness.T @ roughness, self.free)

    @classmethod
    def join(cls, *priors: Self) -> Self:
        """The prior of independent vectors laid end to end."""
        return cls(
            np.concatenate([prior.mean for prior in priors]),
            block_diag(*(prior.precision for prior in priors)),
            np.concatenate([prior.free for prior in priors]),
        )

    def part(self, chosen: Any) -> Self:
        """The prior of some parameters, with the others held at their means."""
        return type(self)(self.mean[chosen], self.precision[chosen][:, chosen], self.free[chosen])

    def scaled(self, factor: Any) -> Self:
        """With every standard deviation times `factor`: one number, or one for each parameter. It may be traced."""
        factor = factor * np.ones(len(self.mean), self.precision.dtype)
        return type(self)(self.mean, self.precision / (factor[:, None] * factor[None, :]), self.free)

    @full_precision
    def gradient(self, parameters: Float[Array, " n"]) -> Float[Array, " n"]:
        """Half the gradient of the penalty: the last term of Forsyth & Li (2005), eq. 7."""
        return (parameters - self.mean) @ self.precision

    def penalty(self, parameters: Float[Array, " n"]) -> Float[Array, ""]:
        """The prior's share of the objective, in units of chi-squared."""
        return ((parameters - self.mean) * self.gradient(parameters)).sum()


def emptied(prior: Prior) -> Prior:
    """The prior of no parameters, in the types of this one."""
    return jax.tree.map(lambda array: array[(slice(0),) * array.ndim], prior)
