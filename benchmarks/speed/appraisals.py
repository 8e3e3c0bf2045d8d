"""Each appraisal of the real 40 s map, as a whole command. A plain one has filled the compilation cache."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.real_data import folder
from benchmarks.timing import Row, jtomo
from tests import southwest

OPTIONS = (
    "--cross-validate --smoothing-length 71.5",
    "--cross-validate",
    "--bootstrap",
    "--checkerboard",
    "--residual-amplitude",
)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        command = Path(name), "tpw", folder() / southwest.CONTROL
        plain = [jtomo(*command) for _ in range(2)][1]
        for options in OPTIONS:
            run = jtomo(*command, *options.split())
            ratio = run.seconds / plain.seconds
            yield {
                "options": f"`{options}`",
                "time (s)": run.seconds,
                "times a plain run": ratio,
                "memory (GB)": run.gigabytes,
            }
