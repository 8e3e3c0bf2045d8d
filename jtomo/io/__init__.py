"""Reading measurements and other tables; writing results."""

from jtomo.io._inputs import read_corrections, read_measurements, read_model, read_overrides, read_points, read_start
from jtomo.io._maps import read_maps, write_maps

__all__ = [
    "read_corrections",
    "read_maps",
    "read_measurements",
    "read_model",
    "read_overrides",
    "read_points",
    "read_start",
    "write_maps",
]
