"""What each command of `jtomo tphase` does before and after its study."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from jtomo.cli._inputs import Reading
from jtomo.cli._options import field_names, with_config
from jtomo.cli._runtime import use_compilation_cache
from jtomo.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

S = TypeVar("S")


class Step(Reading):
    """A command's settings and inputs: those of its `--config`, overridden by its other options.

    Unlike a `Study` it may measure before it fits, so it has several kinds of settings, and its folder is optional.
    """

    def __init__(
        self, context: typer.Context, command: str, kinds: Sequence[Any], files: Sequence[str], **parsed: Any
    ) -> None:
        """`files` are the names of the options that are inputs, and `parsed` replaces the text of others."""
        use_compilation_cache()
        options, self.command = context.params | parsed, f"tphase {command}"
        names = list(dict.fromkeys([*(name for kind in kinds for name in field_names(kind)), *parsed]))
        self.out = None if options["out"] is None else Path(options["out"])
        inputs, self.values = with_config(options, self.command, files, names)
        super().__init__(inputs)
        self.files: tuple[str, ...] = ()

    def settings(self, kind: type[S], **usual: Any) -> S:
        """One kind of settings, which will be saved with the results. `usual` replaces the defaults of some."""
        given = usual | self.values | {"keep_data": self.out is not None}
        settings: Any = kind(**{name: given[name] for name in field_names(kind) if name in given})
        self.values |= asdict(settings)
        return settings

    def check(self, *more: str, required: str = "") -> None:
        """Refuse before the work. `more` are the files that the command writes beside those of its study."""
        from jtomo.io.folder import check_inputs_kept
        from jtomo.io.results import LAYOUTS, check_folder

        if required and not self.inputs.get(required):
            raise InputError(f"no {required} given: name their files, or use --config")
        self.check_counts(required)
        self.files = (*LAYOUTS[self.command].files, *more)
        if self.out is not None:
            check_inputs_kept(self.out, self.files, [path for paths in self.inputs.values() for path in paths])
            check_folder(self.out, self.command)

    def measure(self, function: Any, name: str, *arguments: Any, **tables: Any) -> Any:
        """Measure an input, and keep the warnings for the report."""
        return self.noting(function, self.inputs[name], *arguments, **tables)

    def finish(
        self, table: "pd.DataFrame", results: "xr.Dataset | None", writers: Mapping[str, Callable[[Path], Any]]
    ) -> None:
        """The table goes to the standard output. A folder gets the results, and a file from each writer."""
        from jtomo.io.csv import print_csv
        from jtomo.io.folder import staged
        from jtomo.io.results import write_files

        print_csv(table, sys.stdout)
        if self.out is None:
            return
        from jtomo.report import html_report

        with staged(self.out, self.files) as scratch:
            if results is not None:
                results = self.with_warnings(results).assign_attrs(settings=json.dumps(self.values))
                write_files(results, scratch, html_report(results), self.inputs)
            for name, write in writers.items():
                write(scratch / name)
