"""Time each appraisal against one plain inversion of the real 40 s records. All runs are warm.

JTOMO_REFERENCE_DATA=FOLDER python -m benchmarks.trust
"""

import tempfile
from pathlib import Path

from benchmarks.real_data import folder
from benchmarks.speed import command
from tests import southwest

OPTIONS = (
    "--cross-validate --smoothing-length 71.5",
    "--cross-validate --damping 0.187",
    "--cross-validate",
    "--bootstrap",
    "--checkerboard",
    "--residual-amplitude",
)


def main() -> None:
    control = folder() / southwest.CONTROL
    print("| options | time (s) | plain run before it (s) | ratio | memory (GB) |")
    with tempfile.TemporaryDirectory() as name:
        command(control, Path(name))
        for options in OPTIONS:
            command(control, Path(name), *options.split())
            plain, run = command(control, Path(name)), command(control, Path(name), *options.split())
            figures = (
                f"{run.seconds:.0f} | {plain.seconds:.1f} | {run.seconds / plain.seconds:.1f} | {run.gigabytes:.1f}"
            )
            print(f"| `{options}` | {figures} |", flush=True)


if __name__ == "__main__":
    main()
