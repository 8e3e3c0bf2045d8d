"""The array's mean properties and its stations' responses, against period."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from jtomo.report._style import STRONG, WEAK, panels

_NAMED = 8
"""Stations that get a colour of their own."""


def without_held(maps: xr.Dataset) -> xr.Dataset:
    """A term that was held at zero is no measurement. Older results have no such marks."""
    marks = {"mean_anisotropy": "anisotropy_held", "attenuation": "attenuation_held"}
    return maps.assign({name: maps[name].where(maps[mark] == 0) for name, mark in marks.items() if mark in maps})


def _curve(axes: Axes, maps: xr.Dataset, name: str, title: str, unit: str, scale: float = 1.0) -> None:
    period, value = maps["period"].values, scale * maps[name].values
    if name == "mean_fast_azimuth":
        value[np.isfinite(value)] = np.unwrap(value[np.isfinite(value)], period=180)
    if (resampled := maps.get(f"{name}_bootstrap_std")) is not None:
        axes.errorbar(period, value, scale * resampled.values, fmt="none", color=WEAK, capsize=5)
    axes.errorbar(period, value, scale * maps[f"{name}_std"].values, fmt="o-", ms=4, color=STRONG, capsize=2)
    axes.set(xlabel="period (s)", ylabel=unit)
    axes.set_title(title, loc="left")
    if np.isnan(value).all():
        axes.text(0.5, 0.6, "not measured", transform=axes.transAxes, ha="center")
        axes.set(xticks=[], yticks=[])


def curves_figure(maps: xr.Dataset) -> Figure:
    figure, (velocity, attenuation, anisotropy, fast) = panels(4, 3.4)
    _curve(velocity, maps, "mean_velocity", "Dispersion", "mean phase velocity (km/s)")
    _curve(attenuation, maps, "attenuation", "Attenuation", "coefficient (1 / 10,000 km)", 1e4)
    _curve(anisotropy, maps, "mean_anisotropy", "Anisotropy", "peak to peak (%)")
    _curve(fast, maps, "mean_fast_azimuth", "Fast direction", "clockwise from north (°)")
    if maps["attenuation"].notnull().any():
        attenuation.axhline(0, color="0.7", linewidth=0.8)
    anisotropy.set_ylim(bottom=0)
    return figure


def sites_figure(maps: xr.Dataset) -> Figure:
    """Flagged stations, and then those farthest from 1, are named (Yang 2006, ch. 2, fig. 4)."""
    shown = {"site_response": "amplification, over the median station's"}
    usual = maps["site_response"].median("station")
    maps = maps.assign({name: maps[name] / usual for name in ("site_response", "site_response_std")})
    if np.nanmax(np.abs(maps["site_delay"].values)) > 0:
        shown["site_delay"] = "delay (s)"
    figure, row = panels(len(shown), 3.8, right=0.86)
    gain = np.log(np.abs(maps["gain"].values))
    departure = np.nan_to_num(np.abs(gain - np.nanmedian(gain)), nan=-np.inf) + 1e3 * (maps["station_flags"] != "")
    named, period = np.argsort(-departure.values, kind="stable")[:_NAMED], maps["period"].values
    for axes, (name, unit) in zip(row, shown.items(), strict=True):
        values, errors = maps[name].values, maps[f"{name}_std"].values
        axes.plot(period, values, color="0.78", linewidth=0.7)
        lines = [axes.errorbar(period, values[:, one], errors[:, one], fmt="o-", ms=3, capsize=2) for one in named]
        axes.axhline(name == "site_response", color="black", linewidth=0.8)
        axes.set(xlabel="period (s)", ylabel=unit)
    if np.nanmax(maps["site_response"].values) > 4 * np.nanmin(maps["site_response"].values):
        row[0].set_yscale("log")
        row[0].yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_locator=NullLocator())
    row[0].set_title("Site response", loc="left")
    labels = [str(name)[:14].replace("$", r"\$") for name in maps["station"].values[named]]
    row[-1].legend(lines, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
    return figure
