"""The time and memory of a Python process. It needs a Unix."""

import os
import re
import subprocess
import sys
import time
from typing import NamedTuple


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    """Of the largest process, if it starts others."""
    stages: dict[str, float]


def python(*arguments: object, **variables: str) -> Run:
    start, line = time.perf_counter(), [sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        line, env=os.environ | variables, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        log = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(log)
    stages = {name: float(value) for value, name in re.findall(r"^ *([\d.]+) s  (?:40 s: )?(.*)$", log, re.MULTILINE)}
    stages["Python's own start and exit"] = seconds - sum(stages.values())
    return Run(seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024), stages)
