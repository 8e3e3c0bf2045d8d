"""Checks of settings, and of a few numbers that are given together."""

from numbers import Integral, Real
from typing import Any, Literal, Self, get_args

import numpy as np

from jtomo.core.errors import InputError

Precision = Literal["float64", "float32"]


class Checked:
    @classmethod
    def given(cls, settings: Self | None) -> Self:
        """The settings that a study was given, or the defaults."""
        if settings is not None and not isinstance(settings, cls):
            package = ".".join(cls.__module__.split(".")[:2])
            raise InputError(f"settings must be a {package}.{cls.__name__}, not {type(settings).__name__}")
        return cls() if settings is None else settings

    def _require_given(self, **ranges: tuple[float, float]) -> None:
        """Numbers within their ranges. One whose default is None may be None."""
        for name, (low, high) in ranges.items():
            if getattr(self, name) is not None or getattr(type(self), name) is not None:
                self._require_range(name, low, high)

    def _require(self, name: str, holds: bool, expected: str) -> None:
        if not holds:
            raise InputError(f"the setting {name} is {getattr(self, name)!r}: make it {expected}")

    def _require_flags(self, *names: str) -> None:
        for name in names:
            self._require(name, isinstance(getattr(self, name), bool), "true or false")

    def _require_choice(self, name: str, literal: Any) -> None:
        self._require(name, getattr(self, name) in get_args(literal), f"one of {', '.join(get_args(literal))}")

    def _require_range(self, name: str, low: float, high: float, *, whole: bool = False) -> None:
        """Also makes the value a plain Python number."""
        value = getattr(self, name)
        number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
        expected = f"a whole number from {low} to {high}" if whole else f"a number from {low:g} to {high:g}"
        self._require(name, number and low <= value <= high, expected)
        object.__setattr__(self, name, int(value) if whole else float(value))


def are_numbers(values: Any, *ranges: tuple[float, float]) -> bool:
    """Whether a list, tuple or array holds one number within each range."""
    try:
        array = np.asarray(values)
    except ValueError:
        return False
    low, high = np.transpose(ranges)
    return array.dtype.kind in "iuf" and array.shape == low.shape and bool(((low <= array) & (array <= high)).all())
