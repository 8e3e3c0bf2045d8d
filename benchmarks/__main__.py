"""Rerun every timing on the device that JAX finds, and write the tables of docs/benchmarks.md.

    JTOMO_REFERENCE_DATA=FOLDER python -m benchmarks [SECTION ...]

Run it with nothing else running. It needs a Unix. Some sections alone are written only on the machine of the rest.
"""

import os
import platform
import re
import sys
import warnings
from collections.abc import Iterable
from importlib import import_module
from itertools import groupby
from pathlib import Path

import jax
import joblib

from benchmarks.real_data import folder
from benchmarks.timing import Row
from jtomo import DataWarning

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
_REGION = r"(?s)(?<=<!-- {} -->\n).*?(?=<!-- end -->)"


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:#.{3 if value >= 10 else 2}g}".rstrip(".")
    return f"{value:,}" if isinstance(value, int) else str(value)


def markdown(rows: Iterable[Row]) -> str:
    """Neighbouring rows with the same headings make a table."""
    lines = []
    for headings, table in groupby(rows, list):
        lines += ["", f"| {' | '.join(headings)} |", "|---" * len(headings) + "|"]
        for row in table:
            lines.append(f"| {' | '.join(map(cell, row.values()))} |")
            print(lines[-1], flush=True)
    return "\n".join(lines) + "\n\n"


def machine() -> Row:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    return {
        "processor": named[1] if named else platform.machine(),
        "cores": joblib.cpu_count(),
        "devices": f"{jax.device_count()} {jax.devices()[0].device_kind}",
        "software": f"{platform.system()}, Python {platform.python_version()}, JAX {jax.__version__}",
    }


def write(name: str, text: str) -> None:
    PAGE.write_text(re.sub(_REGION.format(name), lambda _: text, PAGE.read_text("utf-8"), count=1), "utf-8")


def main(chosen: list[str]) -> None:
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # The timed processes need the GPU too.
    os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)
    warnings.simplefilter("ignore", DataWarning)
    sections = [
        name for name in re.findall(r"<!-- (\w+) -->", PAGE.read_text("utf-8")) if name not in ("machine", "end")
    ]
    if unknown := set(chosen) - set(sections):
        sys.exit(f"There is no section {unknown.pop()}: choose from {', '.join(sections)}")
    folder()
    here = markdown([machine()])
    if not chosen:
        write("machine", here)
    for name in chosen or sections:
        text = markdown(import_module(f"benchmarks.speed.{name}").rows())
        if here in PAGE.read_text("utf-8"):
            write(name, text)
        jax.clear_caches()


if __name__ == "__main__":
    main(sys.argv[1:])
