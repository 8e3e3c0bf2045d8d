"""Errors that are too small, and data that are wrong."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

_MEDIAN = 0.6745
"""Of the size of a unit Gaussian."""
_DOUBTFUL, _WRONG = 3.0, 5.0
_LEAST_ERROR = 0.25
"""Of the median. No datum may outweigh the rest by claiming less."""


def _error_floor(residual: NDArray, error: NDArray) -> float:
    """What must be added to every error, in quadrature, for the median residual to be a Gaussian's."""

    def excess(floor: float) -> float:
        return float(np.median(np.abs(residual) / np.hypot(error, floor)) - _MEDIAN)

    return 0.0 if excess(0) <= 0 else brentq(excess, 0, 2 * np.median(np.abs(residual)) / _MEDIAN, rtol=1e-4)


def _outlier_weights(residual: NDArray) -> NDArray:
    """From residuals in errors: 1 up to 3, and falling smoothly to 0 at 5. Gaussian data lose nothing."""
    return (1 + np.cos(np.pi * ((np.abs(residual) - _DOUBTFUL) / (_WRONG - _DOUBTFUL)).clip(0, 1))) / 2


def bounded(error: NDArray) -> NDArray:
    return np.maximum(error, _LEAST_ERROR * np.median(error))


def errors_and_weights(residual: NDArray, error: NDArray) -> tuple[NDArray, NDArray]:
    """For data of one kind: errors raised to match the residuals, and weights that reject the outliers."""
    raised = np.hypot(bounded(error), _error_floor(residual, bounded(error)))
    return raised, _outlier_weights(residual / raised)
