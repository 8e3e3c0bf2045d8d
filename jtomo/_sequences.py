"""The check of a few numbers that are given together, such as a place or a band."""

from numbers import Real
from typing import Any


def are_numbers(values: Any, *ranges: tuple[float, float]) -> bool:
    """Whether a list, tuple or array holds one number within each range."""
    values = values.tolist() if hasattr(values, "tolist") else values
    return (
        isinstance(values, list | tuple)
        and len(values) == len(ranges)
        and all(
            isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high
            for value, (low, high) in zip(values, ranges, strict=True)
        )
    )
