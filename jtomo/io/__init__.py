"""Reading measurements and other tables; writing results."""

from jtomo.io._body import read_delays, read_domains, read_orientations, read_splitting
from jtomo.io._depth import read_crust, read_curves
from jtomo.io._globe import read_coefficients, read_paths, write_coefficients
from jtomo.io._inputs import read_corrections, read_measurements, read_model, read_overrides, read_points, read_start
from jtomo.io._results import read_results, write_results

__all__ = [
    "read_coefficients",
    "read_corrections",
    "read_crust",
    "read_curves",
    "read_delays",
    "read_domains",
    "read_measurements",
    "read_model",
    "read_orientations",
    "read_overrides",
    "read_paths",
    "read_points",
    "read_results",
    "read_splitting",
    "read_start",
    "write_coefficients",
    "write_results",
]
