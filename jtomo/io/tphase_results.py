"""The tables and the summaries among the results of T phases."""

from typing import Any

import pandas as pd
import xarray as xr

from jtomo.core.frames import as_table

SURFACE_WAVE = "surface_wave_"
"""Begins the names of a second location of the same events, which `jtomo tphase locate --surface-waves` adds."""


def picks(results: xr.Dataset) -> pd.DataFrame:
    return as_table(results.drop_vars("envelope_start", errors="ignore"), "record")


def events(results: xr.Dataset) -> pd.DataFrame:
    own = [name for name in results if results[name].ndim and not str(name).startswith(SURFACE_WAVE)]
    return as_table(results[own], "event")


def depth(results: xr.Dataset) -> pd.DataFrame:
    return as_table(results.drop_dims("time"), "record")


def _surface_wave_events(results: xr.Dataset) -> pd.DataFrame | None:
    if f"{SURFACE_WAVE}picks" not in results:
        return None
    return as_table(results, "event", SURFACE_WAVE).dropna(subset="picks").astype({"picks": int})


def _residuals(results: xr.Dataset) -> pd.DataFrame | None:
    return as_table(results, "datum", "datum_") if "datum" in results.dims else None


def _envelopes(results: xr.Dataset) -> pd.DataFrame:
    return as_table(results[["observed", "predicted"]].swap_dims(time="datum").reset_coords(), "datum")[
        ["time", "observed", "predicted"]
    ]


def summary(results: xr.Dataset) -> dict[str, Any]:
    """The single values, and how many records or events there are."""
    values = {str(name): variable.item() for name, variable in results.data_vars.items() if variable.ndim == 0}
    if "record" in results.dims:
        return values | {"records": results.sizes["record"], "picks": int(results["peak_time"].count())}
    if "rms" in results:
        values |= {
            "located": int(results["latitude"].count()),
            "median_rms": float(results["rms"].to_series().dropna().median()),
        }
        if "status" in results:
            values["range_unresolved"] = int(results["status"].isin(["range unresolved", "unresolved"]).sum())
    return values | ({"events": results.sizes["event"]} if "event" in results.dims else {})


FIT = {"picks.csv": picks}
DETECT = {"detections.csv": events, "residuals.csv": _residuals}
LOCATE = {"events.csv": events, "residuals.csv": _residuals, "surface-wave-events.csv": _surface_wave_events}
DEPTH = {"depth.csv": depth, "residuals.csv": _envelopes}
