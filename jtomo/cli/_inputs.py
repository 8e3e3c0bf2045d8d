"""A command's input files, and the warnings that reading them gave."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from jtomo.core.errors import InputError, noting_warnings

if TYPE_CHECKING:
    import xarray as xr


class Reading:
    """A warning of how a file was read belongs with the results, since it may decide them."""

    def __init__(self, inputs: dict[str, list[Path]]) -> None:
        self.inputs = inputs
        self.warnings: list[str] = []

    def check_counts(self, several: str) -> None:
        """Only the input that `several` names may have more than one file."""
        for name, paths in self.inputs.items():
            if name != several and len(paths) != 1:
                raise InputError(f"the input {name} takes one file, not {len(paths)}")

    def noting(self, function: Any, *arguments: Any, **keywords: Any) -> Any:
        """Call a function, and keep its warnings for the results."""
        with noting_warnings() as noted:
            found = function(*arguments, **keywords)
        self.warnings += noted
        return found

    def read(self, name: str, reader: Any) -> Any:
        """An input, or None if it was not given."""
        return self.noting(reader, *self.inputs[name]) if name in self.inputs else None

    def with_warnings(self, results: "xr.Dataset") -> "xr.Dataset":
        lines = [*self.warnings, *results.attrs["warnings"].splitlines()]
        return results.assign_attrs(warnings="\n".join(dict.fromkeys(lines)))
