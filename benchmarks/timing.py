"""The time of a call, and the time and memory of a Python process. It needs a Unix."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

Row = dict[str, Any]
"""Of a table, by its headings."""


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


def jtomo(scratch: Path, *arguments: object) -> Run:
    """A whole command, with its results and its compilation cache in `scratch`."""
    return python("-m", "jtomo", *arguments, "--out", scratch / "out", JAX_COMPILATION_CACHE_DIR=f"{scratch}/cache")


def cold_and_warm(name: str, cold: Run, warm: Run) -> Row:
    memory = max(cold.gigabytes, warm.gigabytes)
    return {"whole process": name, "cold (s)": cold.seconds, "warm (s)": warm.seconds, "memory (GB)": memory}


def beside(task: str, peer: str, theirs: float, ours: float) -> Row:
    return {"task": task, f"{peer} (s)": theirs, "jtomo (s)": ours, "times faster": theirs / ours}


def timed(function: Callable[..., Any], *arguments: Any, repeats: int = 5) -> float:
    """The median time of a call, after one call that compiles it."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        jax.block_until_ready(function(*arguments))
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:]))
