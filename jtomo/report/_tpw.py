"""The report of a two-plane-wave study."""

import json
import math
from collections.abc import Iterator

import matplotlib.style
import xarray as xr

from jtomo.report import _html as html
from jtomo.report._fit_figures import fit_figure, waves_figure
from jtomo.report._map_figures import map_figure

_RESULTS = {
    "period (s)": ("period", "g"),
    "mean velocity (km/s)": ("mean_velocity", ".4f"),
    "uniform velocity (km/s)": ("uniform_velocity", ".4f"),
    "anisotropy (%)": ("mean_anisotropy", ".2f"),
    "fast azimuth (°)": ("mean_fast_azimuth", ".0f"),
    "attenuation (1/km)": ("attenuation", ".1e"),
    "rms misfit": ("rms_misfit", ".4f"),
    "median phase misfit (s)": ("median_phase_misfit", ".2f"),
}
_MODEL = {
    "period (s)": ("period", "g"),
    "records": ("records", ","),
    "events": ("events", ","),
    "sub-arrays": ("sub_arrays", ","),
    "stations": ("stations", ","),
    "nodes": ("nodes", ","),
    "node spacing (km)": ("node_spacing", ".3g"),
    "smoothing length (km)": ("smoothing_length", ".3g"),
    "damping (km/s)": ("damping", ".3g"),
    "velocity rank": ("velocity_rank", ".1f"),
    "total rank": ("rank", ".1f"),
    "converged": ("converged", ""),
}
_STATIONS = {
    "station": ("station", ""),
    "records": ("station_records", ",.0f"),
    "site response": ("site_response", ".3f"),
    "rms misfit": ("station_rms_misfit", ".3f"),
}


def _table(maps: xr.Dataset, columns: dict[str, tuple[str, str]]) -> str:
    def cells(name: str, style: str) -> list[str]:
        values = maps[name].values.tolist()
        errors = maps[f"{name}_std"].values.tolist() if f"{name}_std" in maps else [0] * len(values)
        return [
            "none"
            if isinstance(value, float) and math.isnan(value)
            else f"{value:{style}}" + (f" ± {error:{style}}" if error else "")
            for value, error in zip(values, errors, strict=True)
        ]

    return html.table(list(columns), zip(*(cells(*column) for column in columns.values()), strict=True))


def _period(maps: xr.Dataset) -> Iterator[str]:
    yield html.element("h2", f"{maps['period'].item():g} s")
    yield html.figure(
        map_figure(maps),
        "The map is shown where its error is at most twice that at the stations, and well below the prior's. "
        "Triangles are stations; bars show the fast direction and the peak-to-peak anisotropy.",
    )
    yield html.figure(
        fit_figure(maps),
        "Amplitudes are in rms amplitudes of the event; delays are behind a uniform wave along the great circle. "
        "Open circles are records weaker than 0.3, whose phase carries little weight.",
    )
    yield html.figure(waves_figure(maps), "The plane waves of all events, and the misfit after each iteration.")
    yield html.folded("Stations", _table(maps.isel(station=maps["station_records"].values > 0), _STATIONS))


def maps_report(maps: xr.Dataset) -> str:
    """The results of `jtomo.tpw.invert` as one HTML page that holds its own figures."""
    maps = maps if "period" in maps.dims else maps.expand_dims("period")
    parts = [html.element("p", warning, "warning") for warning in maps.attrs["warnings"].splitlines()]
    parts += [_table(maps, _RESULTS), _table(maps, _MODEL)]
    # A user's own style, such as TeX for all text, must not break it. Titles at a set height draw faster.
    with matplotlib.style.context(["default", {"axes.titley": 1.0}]):
        for index in range(maps.sizes["period"]):
            parts += _period(maps.isel(period=index))
    settings = [
        (name, "from the data" if value is None else value)
        for name, value in json.loads(maps.attrs["settings"]).items()
    ]
    parts += [html.element("h2", "This run"), html.folded("Settings", html.table(["setting", "value"], settings))]
    credit = "Errors are one standard deviation. Method: Forsyth & Li (2005) and Yang (2006). Coastlines: GSHHG."
    return html.page(maps.attrs["title"], [*parts, html.element("p", f"{maps.attrs['source']}. {credit}")])
