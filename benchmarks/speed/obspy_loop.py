"""The measurement as it is usually scripted, trace by trace: the peer of benchmarks/measure.py.

python -m benchmarks.speed.obspy_loop FOLDER PERIOD...

Its window is fixed by a group velocity. It rejects nothing and draws nothing.
"""

import sys
from pathlib import Path

import numpy as np
import obspy
from obspy.geodetics import gps2dist_azimuth


def measure(folder: Path, periods: list[float]) -> list[tuple]:
    inventory = obspy.read_inventory(folder / "stations.xml") if (folder / "stations.xml").exists() else None
    rows = []
    for path in sorted(folder.rglob("*.sac")):
        trace = obspy.read(path)[0]
        header = trace.stats.sac
        origin = trace.stats.starttime - header.b + header.o
        arrival = origin + gps2dist_azimuth(header.evla, header.evlo, header.stla, header.stlo)[0] / 3800
        trace.detrend("linear").taper(0.05)
        if inventory:
            trace.remove_response(inventory, "DISP")
        for period in periods:
            band = {"freqmin": 1 / period - 0.005, "freqmax": 1 / period + 0.005}
            filtered = trace.copy().filter("bandpass", corners=4, zerophase=True, **band)
            window = filtered.slice(arrival - 200, arrival + 200).copy().taper(0.5, max_length=50)
            datum = window.data @ np.exp(-2j * np.pi * window.times(reftime=origin) / period) * window.stats.delta
            rows.append((path, period, datum, np.abs(window.data).max() / filtered.data[:300].std()))
    return rows


if __name__ == "__main__":
    print(len(measure(Path(sys.argv[1]), [float(word) for word in sys.argv[2:]])))
