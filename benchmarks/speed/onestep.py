"""`jtomo onestep` on the Hawaiian records at five periods, and the two steps that it replaces."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.real_data import folder
from benchmarks.timing import Row, cold_and_warm, jtomo
from jtomo import measure
from tests import curves


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        table, start, ocean = Path(name, "table.csv"), Path(name, "ocean.txt"), curves.ocean(4.8)
        measure.rayleigh(folder() / "hawaii-plume-rayleigh", [25, 33, 40, 50, 67]).table.to_csv(table)
        np.savetxt(start, np.c_[ocean.thickness, ocean.vp, ocean.vs, ocean.density])
        commands = {
            "onestep": (table, "--start", start),
            "tpw": (table,),
            "depth vs": (Path(name, "tpw", "out"), "--start", start),
        }
        for command, arguments in commands.items():
            runs = (jtomo(Path(name, command), *command.split(), *arguments) for _ in range(2))
            yield cold_and_warm(f"`jtomo {command}`", *runs)
