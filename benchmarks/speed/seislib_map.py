"""Time seislib's least-squares map of a file of Ekstrom, Tromp & Larson's. It needs seislib, and not jtomo.

python benchmarks/speed/seislib_map.py FILE
"""

import sys
import time
from pathlib import Path

import numpy as np
from obspy.geodetics import locations2degrees
from seislib.tomography import SeismicTomography

CELL = 7.5
"""Degrees: about as many cells as jtomo's default has coefficients."""


def main(file: Path) -> None:
    reference, table = 1e3 * float(file.read_text().split()[2]), np.loadtxt(file, skiprows=2)
    table[:, [1, 3]] = (table[:, [1, 3]] + 180) % 360 - 180
    metres = 6371e3 * np.radians(locations2degrees(*table[:, :4].T))
    start = time.perf_counter()
    tomography = SeismicTomography(cell_size=CELL, verbose=False)
    tomography.add_data(data=np.c_[table[:, :4], metres / (metres / reference + table[:, 4])], refvel=reference)
    tomography.compile_coefficients()
    built = time.perf_counter()
    slowness = tomography.solve(rdamp=0.01)
    print(f"{len(slowness)} cells: matrix {built - start:.1f} s, one solve {time.perf_counter() - built:.1f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
