"""`jtomo measure rayleigh` beside a plain ObsPy loop, and its memory as the events multiply."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from obspy.io.sac import SACTrace

from benchmarks.real_data import folder
from benchmarks.timing import Row, Run, beside, python
from tests import seismograms

PERIODS = "25,33,40,50,67,80"


def measured(records: Path, scratch: Path, *options: str) -> Run:
    arguments = "measure", "rayleigh", records, "--periods", PERIODS, "--out", scratch / "table.csv"
    return python("-m", "jtomo", *arguments, *options)


def beside_the_loop(name: str, records: Path, scratch: Path) -> Row:
    loop = python("-m", "benchmarks.speed.obspy_loop", records, *PERIODS.split(","))
    return beside(name, "ObsPy loop", loop.seconds, sorted(measured(records, scratch) for _ in range(3))[1].seconds)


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


def rows() -> Iterator[Row]:
    hawaii = folder() / "hawaii-plume-rayleigh"
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        yield beside_the_loop("Hawaii: 1,443 records at 1 sample/s", hawaii, scratch)
        raw = raw_broadband(scratch / "raw", 40)
        yield beside_the_loop("640 synthetic ones at 20 samples/s, with responses", raw, scratch)
        folders = [("Hawaii", 76 * n, repeated(hawaii, scratch / f"hawaii{n}", n)) for n in (1, 10)]
        folders += [("20 samples/s", 10, raw_broadband(scratch / "few", 10)), ("20 samples/s", 40, raw)]
        for label, events, records in folders:
            size = sum(path.stat().st_size for path in records.iterdir()) / 1e6
            memory = 1e3 * measured(records, scratch, "--workers", "1").gigabytes
            yield {"records": label, "events": events, "samples (MB)": size, "peak memory (MB)": memory}
