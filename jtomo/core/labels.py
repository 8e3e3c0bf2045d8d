"""Units, meanings and provenance for the results of every study."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from jtomo import __version__
from jtomo.core.gmt import for_gmt

Meanings = Mapping[str, tuple[str | None, str]]
"""The units and the meaning of each variable. One whose name ends in `_std` is its error."""

PLACES: Meanings = {"latitude": ("degrees_north", "latitude"), "longitude": ("degrees_east", "longitude")}


def labelled(
    results: xr.Dataset, meanings: Meanings, command: str, title: str, settings: Any, warnings: Sequence[str]
) -> xr.Dataset:
    """Give every variable its CF attributes, and the whole what is needed to repeat it."""
    for key, variable in results.variables.items():
        name = str(key)
        stem, error = name.removesuffix("_std"), "bootstrap" if name.endswith("_bootstrap_std") else "standard"
        units, meaning = meanings[stem.removesuffix("_bootstrap")]
        variable.attrs["long_name"] = meaning if stem == name else f"{error} error of {meaning}"
        if units:
            variable.attrs["units"] = units
    for name, axis in (("latitude", "Y"), ("longitude", "X"), ("depth", "Z")):
        if name in results.dims:
            results[name].attrs.update(standard_name=name, axis=axis)
    if "depth" in results.dims:
        results["depth"].attrs["positive"] = "down"
    return for_gmt(results).assign_attrs(
        title=title,
        source=f"jtomo {__version__}",
        command=command,
        settings=json.dumps(dataclasses.asdict(settings)),
        warnings="\n".join(warnings),
    )
