"""The size and the fast azimuth of a variation with azimuth, cosine cos(order psi) + sine sin(order psi)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def size_and_azimuth(cosine: Any, sine: Any, order: int) -> tuple[Any, Any]:
    """Half the peak-to-peak size, and the first azimuth of a peak in degrees, or NaN. Of NumPy's arrays or JAX's."""
    xp = np if np.isscalar(cosine) else cosine.__array_namespace__()
    size = xp.hypot(cosine, sine)
    return size, xp.where(size > 0, xp.degrees(xp.arctan2(sine, cosine)) % 360 / order, xp.nan)


def capped(azimuth_error: NDArray, order: int) -> NDArray:
    """No azimuth is farther from a peak than half the way to the next."""
    return np.minimum(azimuth_error, 180 / order)


def size_and_azimuth_errors(cosine: NDArray, sine: NDArray, covariance: NDArray, order: int) -> tuple[NDArray, NDArray]:
    """Linearised, from the covariance of the two terms on its first two axes."""
    size, angle = np.hypot(cosine, sine), np.arctan2(sine, cosine)
    along, across = (
        np.sqrt(np.einsum("t...,tu...,u...->...", way, covariance, way).clip(0))
        for way in (np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)]))
    )
    return along, capped(np.degrees(across / np.where(size > 0, size, np.nan)) / order, order)
