"""Errors that are too small, and data that are wrong. These work on NumPy's arrays and on JAX's alike.

A row of data is one number, or a few that stand or fall together, as a record's real and imaginary parts do.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

_DOUBTFUL, _WRONG = 3.0, 5.0
"""Errors by which one number misses. A row of several is held to the same probabilities."""
_LEAST_ERROR = 0.25
"""Of the median. No datum may outweigh the rest by claiming less."""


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
