"""The files of a two-plane-wave study."""

import json
import math
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from jtomo._errors import InputError
from jtomo.io._config import FORMAT_VERSION, Inputs, check_version, config_text
from jtomo.io._csv import write_csv
from jtomo.io._folder import staged

_TABLES = {
    # file: its dimensions after period, the variable that marks a row as present, the prefix that its columns drop
    "residuals.csv": (("record",), "observed_amplitude", "record_"),
    "events.csv": (("event", "sub_array"), "event_stations", "event_"),
    "stations.csv": (("station",), "site_response", "station_"),
    "nodes.csv": (("node",), "node_latitude", "node_"),
}
FILES = ("maps.nc", "summary.json", "settings.toml", "report.html", "gains.csv", *_TABLES)
_SUMMARY_NAMES = {"mean_anisotropy": "anisotropy_percent", "mean_fast_azimuth": "fast_azimuth"}
_GAINS = ["gain", "gain_std"]
_COUNTS = ("sub_array", "stations", "records", "rim")


def open_netcdf(path: Path) -> xr.Dataset:
    try:
        # Periods are in "s", which is not to be taken for a length of time.
        return xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be read as netCDF: {getattr(error, 'strerror', None) or error}") from None


def read_maps(path: str | PathLike[str]) -> xr.Dataset:
    """Read a study's `maps.nc`, or the folder that holds it, as `jtomo.tpw.invert` returned it."""
    path = Path(path, "maps.nc") if Path(path).is_dir() else Path(path)
    maps = open_netcdf(path)
    if "format_version" not in maps.attrs or "phase_velocity" not in maps:
        raise InputError(f"{path}: is not a set of maps written by jtomo")
    check_version(path, maps.attrs["format_version"])
    return maps


def write_maps(
    maps: xr.Dataset, folder: str | PathLike[str], *, report: str | None = None, inputs: Inputs | None = None
) -> None:
    """Write the results of `jtomo.tpw.invert`. Earlier results stay whole unless all the files are written.

    Args:
        maps: The results.
        folder: Gets `maps.nc`, `summary.json`, `settings.toml`, and CSV tables of the same results.
        report: The text of `report.html`. Without it, the report of an earlier run is removed.
        inputs: For `settings.toml`, lists of the files of `measurements` and of each keyword of `invert`.
    """
    with staged(Path(folder)) as scratch:
        write_files(maps, scratch, report, inputs or {})
    if report is None:
        Path(folder, "report.html").unlink(missing_ok=True)


def write_files(maps: xr.Dataset, folder: Path, report: str | None, inputs: Inputs) -> None:
    maps = maps.assign_attrs(Conventions="CF-1.8", format_version=FORMAT_VERSION)
    maps = maps if "period" in maps.dims else maps.expand_dims("period")
    unfilled = {name: {"_FillValue": None} for name in ("period", "latitude", "longitude")}
    try:
        maps.to_netcdf(folder / "maps.nc", engine="netcdf4", encoding=unfilled)
    except RuntimeError as error:  # How the netCDF library reports a full disk.
        raise OSError(f"maps.nc could not be written: {error}") from None
    texts = {
        "summary.json": json.dumps(_summary(maps), indent=2, allow_nan=False) + "\n",
        "settings.toml": config_text("tpw", inputs, json.loads(maps.attrs["settings"])),
        "report.html": report,
    }
    for name, text in texts.items():
        if text is not None:
            (folder / name).write_text(text, encoding="utf-8")
    for name, layout in _TABLES.items():
        write_csv(_table(maps.drop_vars(_GAINS), *layout), folder / name)
    gains = maps[[*_GAINS, "station_flags"]].reset_coords(drop=True).to_dataframe().reset_index()
    write_csv(gains.rename(columns={"station_flags": "flags"}), folder / "gains.csv")


def _summary(maps: xr.Dataset) -> dict[str, Any]:
    def key(name: str) -> str:
        stem = name.removesuffix("_std").removesuffix("_bootstrap")
        return _SUMMARY_NAMES.get(stem, stem) + name[len(stem) :]

    names = ["period", *(str(name) for name, variable in maps.data_vars.items() if variable.dims == ("period",))]
    columns = {key(name): maps[name].values.tolist() for name in names}
    return {
        "format_version": FORMAT_VERSION,
        "source": maps.attrs["source"],
        "periods": [
            {name: values[row] if math.isfinite(values[row]) else None for name, values in columns.items()}
            for row in range(maps.sizes["period"])
        ],
        "warnings": maps.attrs["warnings"].splitlines(),
    }


def _table(maps: xr.Dataset, dimensions: tuple[str, ...], present: str, prefix: str) -> pd.DataFrame:
    columns = {}
    for name, variable in (*maps.coords.items(), *maps.data_vars.items()):
        if dimensions[0] in variable.dims and name not in maps.dims:
            variable = variable.reset_coords(drop=True)
            if "wave" in variable.dims:
                for wave in maps["wave"].values:
                    columns[str(name).replace("wave", f"wave{wave + 1}")] = variable.sel(wave=wave, drop=True)
            else:
                columns[str(name)] = variable
    table = xr.Dataset(columns).to_dataframe(["period", *dimensions]).dropna(subset=present).reset_index()
    table = table.drop(columns="record", errors="ignore").rename(columns=lambda name: name.removeprefix(prefix))
    return table.astype({name: int for name in _COUNTS if name in table})
