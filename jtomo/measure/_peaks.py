"""The peak of a correlation, between its samples."""

import numpy as np
from numpy.typing import NDArray


def vertex(before: NDArray, peak: NDArray, after: NDArray) -> tuple[NDArray, NDArray]:
    """Of the parabola through three samples: its offset from the middle one, within a sample, and how it bends down."""
    bend = np.maximum(2 * peak - before - after, 1e-12)
    return np.clip((after - before) / (2 * bend), -1, 1), bend
