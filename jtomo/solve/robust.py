"""Errors that are too small, and data that are wrong. The weights work on NumPy's arrays and on JAX's alike.

A row of data is one number, or a few that stand or fall together, as a record's real and imaginary parts do.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray
from scipy import special

_DOUBTFUL, _WRONG = 3.0, 5.0
"""Errors by which one number misses. A row of several is held to the same probabilities."""
_LEAST_ERROR = 0.25
"""Of the median. No datum may outweigh the rest by claiming less."""
_SUSPECTS, _LEAST_FREEDOM, _MOST_LOST = 4, 2, 0.2
"""In a small problem: the data that are tried, the spare data that must remain, and the share that may be left out."""
_UNSURE = 4
"""A variance that few spare data give is raised by this, over their number; and twice if the worst datum is gone."""
_POOL, _NOTABLE, _SAMPLE = 5, 2.0, 16
"""The median variance of so many small problems says whether their errors are too small. If it is over the second, it
is measured again on a sample of them, each without its worst datum."""


def _library(*arrays: Any) -> Any:
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np


def median_by(values: Any, kind: Any = None) -> Any:
    """For each value, the median of those of its kind."""
    xp = _library(values, kind)
    kind = xp.zeros(len(values), int) if kind is None else kind
    order = xp.lexsort((values, kind))
    first, end = (xp.searchsorted(kind[order], kind, side=side) for side in ("left", "right"))
    return (values[order[(first + end - 1) // 2]] + values[order[(first + end) // 2]]) / 2


def typical_square(size: int) -> float:
    """The median of the mean square of `size` unit Gaussians."""
    return float(special.chdtri(size, 0.5)) / size


def outlier_weights(square: Any, size: int = 1, *, gentle: bool = False) -> Any:
    """From each row's mean square, in errors: 1 up to 3 errors, and falling smoothly to 0 at 5.

    Gaussian data lose nothing. `gentle` weights only bound a row's pull, for a model that may still be far off.
    """
    xp = _library(square)
    doubtful, wrong = np.sqrt(special.chdtri(size, special.chdtrc(1, np.square([_DOUBTFUL, _WRONG]))) / size).tolist()
    miss = xp.sqrt(xp.maximum(square, doubtful**2))
    weight = (1 + xp.cos(np.pi * xp.minimum((miss - doubtful) / (wrong - doubtful), 1))) / 2
    return xp.where(gentle, (doubtful / miss) ** 2, weight)


def root_weight(weight: Any) -> Any:
    """What a residual is multiplied by. A row of no weight keeps a trace, so all stays finite and its miss is known."""
    return weight.clip(1e-12) ** 0.5


def bounded(error: Any, kind: Any = None) -> Any:
    return _library(error, kind).maximum(error, _LEAST_ERROR * median_by(error, kind))


def errors_and_weights(residual: Any, error: Any, kind: Any = None, *, gentle: Any = False) -> tuple[Any, Any]:
    """Errors raised to match the residuals, and each row's weight.

    To the errors of each `kind` is added, in quadrature, what makes its median residual a Gaussian's.
    """
    xp, shape = _library(residual, error, kind), residual.shape
    residual, error = residual.reshape(shape[0], -1), error.reshape(shape[0], -1)
    size, own = residual.shape[1], xp.sqrt((error**2).mean(axis=1))
    square = ((residual / error) ** 2).mean(axis=1) * own**2
    variance = bounded(own, kind) ** 2
    variance += xp.maximum(median_by(square / typical_square(size) - variance, kind), 0)
    raised = error * (xp.sqrt(variance) / own)[:, None]
    return raised.reshape(shape), outlier_weights(square / variance, size, gentle=gentle)


def _variance(residual: NDArray, rank: NDArray) -> tuple[NDArray, NDArray]:
    """Of each row's errors, over the stated ones, from its median residual. Also its degrees of freedom."""
    count = np.isfinite(residual).sum(axis=1)
    middle, freedom = np.ma.median(np.ma.masked_invalid(residual**2), axis=1).filled(0), count - rank
    return middle / typical_square(1) * count / np.maximum(freedom, 1), freedom


def outliers_by_omission(
    residual: NDArray,
    objective: NDArray,
    rank: NDArray,
    refit: Callable[[NDArray, NDArray], tuple[NDArray, NDArray]],
    among: NDArray | None = None,
) -> NDArray:
    """The outliers of many small problems, such as curves or epicentres, as a mask on (problem, datum).

    A model with few data bends to an outlier, so the largest residual may be a good datum's. Each suspect is therefore
    omitted in turn. The fall in the objective is the square of its miss by the model of the others, in the error of
    that prediction. It is an outlier if `outlier_weights` would halve its weight, unless omitting another does as well.

    Args:
        residual: Of each problem's fit, over the errors. NaN where it has no such datum.
        objective: Of each fit.
        rank: The unknowns that each has fitted.
        refit: From the numbers of some problems, and a mask of the data that each omits, to those first two.
        among: A mask of the problems to look at. By default all.
    """
    residual, objective, omitted = np.array(residual, float), np.array(objective, float), np.zeros(residual.shape, bool)
    variance, freedom = _variance(residual, rank)
    allowed = np.minimum(np.maximum(_MOST_LOST * (freedom + rank), 1), freedom - _LEAST_FREEDOM)

    def tried(problems: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """On (problem, suspect), the best first: the data that are omitted, the residuals and the objective."""
        suspects = np.argsort(-np.nan_to_num(np.abs(residual[problems])), axis=1)[:, :_SUSPECTS]
        trials = omitted[problems, None] | (suspects[..., None] == np.arange(residual.shape[1]))
        found, least = refit(problems.repeat(suspects.shape[1]), trials.reshape(-1, residual.shape[1]))
        least = np.where(np.isfinite(least), least, np.inf).reshape(suspects.shape)
        order = np.arange(len(problems))[:, None], least.argsort(axis=1)
        return trials[order], np.where(trials, np.nan, found.reshape(trials.shape))[order], least[order]

    active = np.flatnonzero((allowed >= 1) & (True if among is None else among))
    usual = max(np.median(variance[freedom >= 1]), 1) if np.sum(freedom >= 1) >= _POOL else 1.0
    if usual > _NOTABLE and len(active):  # Either the errors are too small, or most problems have an outlier.
        (pool,) = np.nonzero(allowed >= 1)
        pool = pool[:: -(-len(pool) // _SAMPLE)]
        rest, spare = _variance(tried(pool)[1][:, 0], rank[pool])
        usual = float(np.clip(np.median(rest * (1 + _UNSURE / spare) ** 2), 1, usual))
    while True:
        doubtful = np.nan_to_num(np.abs(residual[active])).max(axis=1, initial=0) > _DOUBTFUL * usual**0.5
        if not len(active := active[doubtful & (omitted[active].sum(axis=1) + 1 <= allowed[active])]):
            return omitted
        trials, found, least = tried(active)
        variance, spare = _variance(found[:, 0], rank[active])
        variance = np.maximum(variance * (1 + _UNSURE / spare), usual)
        clean = np.nan_to_num(np.abs(found)).max(axis=2) < _DOUBTFUL * usual**0.5
        rivals = (clean & (least < least[:, :1] + 4 * variance[:, None])).sum(axis=1) > 1
        wrong = (outlier_weights((objective[active] - least[:, 0]) / variance) < 0.5) & ~rivals
        active = active[wrong]
        omitted[active], residual[active], objective[active] = (own[wrong, 0] for own in (trials, found, least))
