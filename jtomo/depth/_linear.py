"""What the two linear inversions share."""

import jax
import numpy as np
import pandas as pd
from jax.tree_util import Partial
from numpy.typing import NDArray

from jtomo._errors import InputError, warn
from jtomo._tables import leave_out
from jtomo.depth._vs_results import POOR_FIT
from jtomo.solve import Fit, Prior, dense_fit


def _residual(matrix: jax.Array, data: jax.Array, parameters: jax.Array) -> jax.Array:
    return matrix @ parameters - data


def linear_fit(matrix: NDArray, data: NDArray, error: NDArray, prior: Prior) -> Fit:
    """In float64, as NumPy arrays."""
    with jax.enable_x64(True):
        fit = dense_fit(Partial(_residual, matrix / error[:, None], data / error), prior, tolerance=1e-10)
    if not np.isfinite(fit.covariance).all():
        raise InputError("the errors are too small beside the prior for the equations to be solved: check their unit")
    return jax.tree.map(np.asarray, fit)


def existing(rows: pd.DataFrame, matrix: NDArray) -> tuple[pd.DataFrame, NDArray]:
    """Leave out the data whose kernels are NaN."""
    absent = np.isnan(matrix).reshape(len(matrix), -1).any(axis=1)
    return leave_out(rows, absent, "of a mode that the start does not have"), matrix[~absent]


def misfit(fit: Fit) -> dict[str, float]:
    chi2 = float(np.mean(fit.residual**2))
    if chi2 > POOR_FIT:
        warn(f"chi2 for each datum is {chi2:.0f}: check the errors, the modes, the start and the damping")
    return {"chi2": chi2, "normalised_misfit": chi2**0.5, "rank": float(fit.resolution.trace())}
