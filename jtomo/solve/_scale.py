"""One positive factor for each of many trial curves, fitted in the logarithm on the host.

A search calls it thousands of times with curves of any length, and each length would compile anew on a device.
"""

import numpy as np
from numpy.typing import NDArray


def best_scale(logarithm: NDArray, background: NDArray | float, shapes: NDArray) -> tuple[NDArray, NDArray]:
    """Fit log(background + factor * row) to data with gaps, for each row of `shapes`. Also the sums of squares."""
    present = np.isfinite(logarithm)
    observed = np.where(present, logarithm, 0)
    least = 1e-3 * np.min(background) / shapes.max()
    excess = present * (np.exp(observed) - background)
    scale = np.maximum(shapes @ excess / np.maximum(shapes**2 @ present, 1e-30), least)
    for _ in range(5):
        signal = scale[:, None] * shapes
        residual, slope = present * (observed - np.log(background + signal)), present * signal / (background + signal)
        scale *= np.exp(
            (np.sum(slope * residual, axis=1) / np.maximum(np.sum(slope**2, axis=1), 1e-30)).clip(-1.5, 1.5)
        )
    return scale, np.sum((present * (observed - np.log(background + scale[:, None] * shapes))) ** 2, axis=1)
