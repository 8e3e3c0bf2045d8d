"""The settings that say which slices and sections of a 3-D model its report shows."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

from jtomo.core.checks import Checked

_MOST = 24


def _are_numbers(values: Any, limit: float) -> bool:
    return isinstance(values, list | tuple) and all(isinstance(v, Real) and abs(float(v)) <= limit for v in values)


@dataclass(frozen=True, kw_only=True)
class Views(Checked):
    """
    Attributes:
        slices: Depths in km that the report maps. By default four, through the resolved depths.
        sections: For each cross-section of the report, the latitude and longitude of its start and of its end.
            By default two, through the middle.
    """

    slices: tuple[float, ...] | None = None
    sections: tuple[tuple[float, ...], ...] | None = None

    def __post_init__(self) -> None:
        if self.slices is not None:
            valid = _are_numbers(self.slices, 6400) and len(self.slices) <= _MOST and min(self.slices, default=0) >= 0
            self._require("slices", valid, f"a list of up to {_MOST} depths, in km")
            object.__setattr__(self, "slices", tuple(map(float, self.slices)))
        if self.sections is not None:
            valid = isinstance(self.sections, list | tuple) and len(self.sections) <= _MOST
            valid = valid and all(
                _are_numbers(ends, 720) and len(ends) == 4 and _are_numbers(ends[::2], 90) and ends[:2] != ends[2:]
                for ends in self.sections
            )
            self._require("sections", valid, "a list, each with the latitude and longitude of two different points")
            object.__setattr__(self, "sections", tuple(tuple(map(float, ends)) for ends in self.sections))
