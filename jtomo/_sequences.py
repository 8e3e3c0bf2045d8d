"""The check of a few numbers that are given together, such as a place or a band."""

from typing import Any

import numpy as np


def are_numbers(values: Any, *ranges: tuple[float, float]) -> bool:
    """Whether a list, tuple or array holds one number within each range."""
    try:
        array = np.asarray(values)
    except ValueError:
        return False
    low, high = np.transpose(ranges)
    return array.dtype.kind in "iuf" and array.shape == low.shape and bool(((low <= array) & (array <= high)).all())
