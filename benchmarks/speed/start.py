"""What a newcomer waits for first."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Row, jtomo, python


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        cold, warm = (jtomo(Path(name), "demo") for _ in range(2))
    usage = sorted(python("-m", "jtomo", "--help") for _ in range(5))[2]
    for name, run in (("`jtomo --help`", usage), ("`jtomo demo`, cold", cold), ("warm", warm)):
        yield {"command": name, "time (s)": run.seconds}
