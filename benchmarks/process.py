"""The time and memory of a Python process. It needs a Unix."""

import os
import re
import subprocess
import sys
from typing import NamedTuple


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    """Of the largest process, if it starts others."""
    stages: dict[str, float]


_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stderr=subprocess.STDOUT)
print("\\n", time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""
"""A process inherits its parent's peak memory, so a small one starts it."""


def python(*arguments: object, **variables: str) -> Run:
    line = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    done = subprocess.run(line, env=os.environ | variables, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(done.stdout)
    seconds, peak = map(float, done.stdout.split()[-2:])
    found = re.findall(r"^ *([\d.]+) s  (?:40 s: )?(.*)$", done.stdout, re.MULTILINE)
    stages = {name: float(value) for value, name in found}
    stages["Python's own start and exit"] = seconds - sum(stages.values())
    return Run(seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024), stages)
