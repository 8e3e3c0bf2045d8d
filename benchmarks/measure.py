"""Time `jtomo measure rayleigh` beside a plain ObsPy loop, and watch its memory as the events multiply.

JTOMO_REFERENCE_DATA=FOLDER python -m benchmarks.measure
"""

import os
import tempfile
from pathlib import Path

from obspy.io.sac import SACTrace

from benchmarks.process import Run, python
from tests import seismograms

PERIODS = "25,33,40,50,67,80"


def jtomo(records: Path, scratch: Path, *options: str) -> Run:
    arguments = "measure", "rayleigh", records, "--periods", PERIODS, "--out", scratch / "table.csv"
    return python("-m", "jtomo", *arguments, *options)


def beside_the_loop(name: str, records: Path, scratch: Path) -> None:
    """Whole processes, in turn, three times each."""
    rounds = [
        (
            python("-m", "benchmarks.obspy_loop", records, *PERIODS.split(",")),
            jtomo(records, scratch),
            jtomo(records, scratch, "--workers", "1"),
        )
        for _ in range(3)
    ]
    loop, default, single = (sorted(runs)[1].seconds for runs in zip(*rounds, strict=True))
    print(f"| {name} | {loop:.1f} | {default:.1f} | {single:.1f} | {loop / default:.1f} |", flush=True)


def raw_broadband(folder: Path, events: int) -> Path:
    """16 stations at 20 samples a second, with their responses still in."""
    first = seismograms.QUAKES[0]
    for quake in (first._replace(time=first.time + 86400 * day) for day in range(events)):
        traces = [seismograms.trace(quake, number, 20.0, through=seismograms.seismometer) for number in range(16)]
        seismograms.write_sac(folder, traces, quake)
    for path in list(folder.iterdir()):
        path.rename(f"{path}.sac")
    seismograms.inventory().write(str(folder / "stations.xml"), "STATIONXML")
    return folder


def repeated(records: Path, folder: Path, copies: int) -> Path:
    """The same records again in other years."""
    folder.mkdir()
    for number, path in enumerate(records.rglob("*.sac")):
        sac = SACTrace.read(path)
        for copy in range(copies):
            sac.write(str(folder / f"{copy}-{number}.sac"))
            sac.nzyear += 4
    return folder


def main() -> None:
    hawaii = Path(os.environ["JTOMO_REFERENCE_DATA"], "hawaii-plume-rayleigh")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        print("| records | ObsPy loop (s) | jtomo (s) | in one process (s) | times faster |")
        beside_the_loop("Hawaii", hawaii, scratch)
        beside_the_loop("raw broadband", raw_broadband(scratch / "raw", 40), scratch)
        print("| records | events | samples (MB) | time (s) | memory (MB) |")
        folders = [("Hawaii", 76 * n, repeated(hawaii, scratch / f"hawaii{n}", n)) for n in (1, 10)]
        folders += [("raw broadband", n, raw_broadband(scratch / f"raw{n}", n)) for n in (10, 100)]
        for label, events, records in folders:
            run = jtomo(records, scratch, "--workers", "1")
            size = sum(path.stat().st_size for path in records.iterdir()) / 1e6
            print(f"| {label} | {events} | {size:.0f} | {run.seconds:.1f} | {1e3 * run.gigabytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
