"""Gaussian priors."""

from typing import Any, Self

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Bool, Float, PyTree
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from jtomo.core.errors import InputError
from jtomo.solve.numerics import full_precision


def means_and_widths(mean: PyTree, std: PyTree) -> tuple[PyTree, PyTree]:
    """Both as trees of arrays. `std` may be one number for all, or one for each field."""
    mean = jax.tree.map(lambda own: own if eqx.is_array(own) else np.asarray(own, float), mean)
    std = jax.tree.map(lambda _: std, mean) if jax.tree_util.all_leaves([std]) else std
    if jax.tree.structure(std) != jax.tree.structure(mean):  # type: ignore[operator]
        raise InputError("give one std for all of the model, or one with the same fields as the mean")
    for (path, centre), width in zip(jax.tree.leaves_with_path(mean), jax.tree.leaves(std), strict=True):
        fits = all(own in (1, size) for own, size in zip(np.shape(width)[::-1], centre.shape[::-1], strict=False))
        if not fits or np.ndim(width) > centre.ndim:
            name = jax.tree_util.keystr(path)
            raise InputError(f"std{name} has the shape {np.shape(width)}, and its mean {centre.shape}: make them agree")
    return mean, std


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
    def independent(cls, mean: PyTree, std: PyTree) -> Self:
        """As `minimum_length`, for a model that is a tree of arrays. `std` is one number, or a tree like `mean`."""
        pairs = zip(*map(jax.tree.leaves, means_and_widths(mean, std)), strict=True)
        return cls.minimum_length(*np.hstack([np.reshape(np.broadcast_arrays(*own), (2, -1)) for own in pairs]))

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
