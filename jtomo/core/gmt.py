"""What GMT needs of a netCDF file, beyond the CF conventions."""

import numpy as np
import xarray as xr

_PLANES = (("latitude", "longitude"), ("depth", "distance"))
"""The last two dimensions of a map, and of a section."""
_MAIN = ("phase_velocity", "vs", "dlnvp", "dlnvs")
_REMARK = 159
"""The characters that GMT keeps of a description."""


def for_gmt(results: xr.Dataset) -> xr.Dataset:
    """The results with their registration and their ranges, which GMT believes without looking at the values."""
    results = results.copy()
    results.attrs.pop("node_offset", None)
    for name, variable in results.variables.items():
        is_axis = name in results.indexes and any(name in plane for plane in _PLANES)
        if (is_axis or variable.dims[-2:] in _PLANES) and variable.dtype.kind in "fiub":
            variable.attrs.pop("actual_range", None)  # That of the whole is wrong for a part.
            if len(finite := variable.values[np.isfinite(variable.values)]):
                variable.attrs["actual_range"] = [float(finite.min()), float(finite.max())]
    if _is_of_cells(results):
        results.attrs["node_offset"] = 1
    if {"period", *_PLANES[0]} <= set(results.indexes):
        # GMT's choice by value takes the steps to be even, and so gives the map of another period without a word.
        periods = ", ".join(f"[{index}] {period:g} s" for index, period in enumerate(results["period"].values))
        remark = f"Choose a period by its index: {periods}"
        results.attrs["description"] = remark if len(remark) <= _REMARK else remark[:_REMARK].rpartition(",")[0]
    return results


def _is_of_cells(results: xr.Dataset) -> bool:
    """Whether the points are the centres of cells that go right round the Earth. As nodes, they would leave a gap."""
    if any(name not in results.indexes or results.sizes[name] < 2 for name in _PLANES[0]):
        return False
    latitude, longitude = (results[name].values for name in _PLANES[0])
    height, width = (np.ptp(axis) / (len(axis) - 1) for axis in (latitude, longitude))
    return bool(np.isclose(width * len(longitude), 360) and np.abs(latitude).max() + height / 2 < 90.001)


def main_cube_first(results: xr.Dataset) -> xr.Dataset:
    """GMT takes the levels of every cube in a file from the first variable that has three dimensions."""
    first = [name for name in _MAIN if name in results and results[name].ndim == 3][:1]
    variables = {name: results.variables[name] for name in (*first, *results.data_vars)}
    return xr.Dataset(variables, results.coords, results.attrs)
