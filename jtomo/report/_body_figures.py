"""The data of a body-wave study, its sections, and its tests."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jtomo.earth.geodesy import wrap
from jtomo.report._coastlines import coastlines
from jtomo.report._style import STRONG, WEAK, panels

_SECTORS = np.arange(0, 361, 30)
_STATIONS = 4


def waves_of(model: xr.Dataset) -> list[str]:
    return [wave for wave in "ps" if f"dlnv{wave}" in model]


def station_figure(model: xr.Dataset) -> Figure:
    figure, row = panels(2, 3.6 if "distance" in model.dims else 5.2, right=0.92)
    for axes, wave in zip(row, "ps", strict=True):
        if wave not in waves_of(model):
            axes.remove()
            continue
        delay = model[f"station_delay_{wave}"]
        axes.set_title(f"Mean {wave.upper()} delays", loc="left")
        if "distance" in model.dims:
            axes.plot(model["station_distance"], delay, "o", ms=4, color=STRONG, label="observed")
            axes.plot(model["station_distance"], model[f"station_term_{wave}"], "_", color=WEAK, label="station term")
            axes.set(xlabel="distance (km)", ylabel="delay (s)")
            axes.legend(frameon=False, fontsize=8)
            continue
        east, north = (
            wrap(model["station_longitude"], model["longitude"].values.mean()),
            model["station_latitude"].values,
        )
        spread, box = (
            float(abs(delay).quantile(0.97)),
            (east.min() - 1, east.max() + 1, north.min() - 1, north.max() + 1),
        )
        axes.plot(*coastlines(*box).T, color="0.15", linewidth=0.7)
        dots = axes.scatter(
            east, north, 28, delay, cmap="RdBu_r", vmin=-spread, vmax=spread, ec="0.3", lw=0.4, zorder=3
        )
        axes.set(xlim=box[:2], ylim=box[2:], aspect=1 / np.cos(np.radians(north.mean())))
        axes.xaxis.set_major_formatter(lambda value, _: f"{float(wrap(value)):g}")
        figure.colorbar(dots, cax=axes.inset_axes((1.025, 0.0, 0.03, 1.0)), label="delay (s)")
    return figure


def azimuth_figure(model: xr.Dataset, wave: str) -> Figure:
    """The stations with the most delays, and then the residuals of all."""
    table = model[[name for name in model if model[name].dims == ("datum",)]].to_dataframe()
    table = table.rename(columns=lambda name: name.removeprefix("datum_")).query("wave == @wave.upper()")
    figure, (*row, last) = panels(_STATIONS + 1, 3.2)
    for axes, station in zip(row, table["station"].value_counts().index, strict=False):
        own = table[table["station"] == station]
        axes.plot(own["back_azimuth"], own["observed"], "o", ms=3, color=STRONG)
        axes.plot(own["back_azimuth"], own["predicted"], "+", ms=4, color=WEAK)
        axes.set_title(f"{wave.upper()} at {station}", loc="left", parse_math=False)
    shown = table[:: 1 + len(table) // 20_000]
    last.plot(shown["back_azimuth"], shown["observed"] - shown["predicted"], ".", ms=1.5, color="0.4")
    last.set_title("All residuals", loc="left")
    for axes in (*row, last):
        axes.set(xlim=(0, 360), xticks=_SECTORS[::4], xlabel="back azimuth (°)")
    row[0].set_ylabel("delay (s)")
    return figure


def _section(
    axes: Axes, model: xr.Dataset, field: xr.DataArray, label: str, spread: float | None, signed: bool
) -> None:
    spread = spread or (max(float(abs(field).quantile(0.99)), 1e-6) if field.notnull().any() else 1)
    colours, least = ("RdBu", -spread) if signed else ("viridis", 0)
    mesh = axes.pcolormesh(model["distance"], model["depth"], field, cmap=colours, vmin=least, vmax=spread)
    if "anisotropy" in model and np.ptp(model["anisotropy"].values) > 0.1:
        levels = np.linspace(float(model["anisotropy"].min()), float(model["anisotropy"].max()), 4)[1:-1]
        axes.contour(model["distance"], model["depth"], model["anisotropy"], levels, colors="black", linewidths=0.5)
    axes.plot(model["station_distance"], 0 * model["station_distance"], "v", ms=4, color="black", clip_on=False)
    axes.set(xlabel="distance (km)", ylabel="depth (km)", ylim=(model["depth"].values[-1], 0), facecolor="0.92")
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.02, 0.0, 0.025, 1.0)), label=label)


def section_figure(
    model: xr.Dataset, fields: dict[str, xr.DataArray], spread: float | None = None, *, signed: bool = True
) -> Figure:
    figure, row = panels(len(fields), 3.2, right=0.92 if len(fields) > 1 else 0.89, gap=0.22)
    for axes, (label, field) in zip(row, fields.items(), strict=True):
        _section(axes, model, field, label, spread, signed)
    return figure


def trials_figure(model: xr.Dataset) -> Figure:
    """Each setting that was chosen, and the squeezing test."""
    names = list(dict.fromkeys(model["trial_setting"].values)) if "trial" in model.dims else []
    figure, row = panels(max(len(names) + ("squeezing_chi2" in model), 2), 3.2)
    for axes, name in zip(row, names, strict=False):
        own = model[["trial_value", "trial_misfit"]].isel(trial=model["trial_setting"].values == name)
        axes.plot([f"{value:g}" for value in own["trial_value"].values], own["trial_misfit"], "o-", color=STRONG)
        axes.set(xlabel=name.replace("_", " "), ylabel="held-out chi2" * (axes is row[0]))
    if "squeezing_chi2" in model:
        row[len(names)].plot(model["squeezing_depth"], model["squeezing_chi2"], "o-", color=WEAK)
        row[len(names)].set(xlabel="squeezing depth (km)", ylabel="chi2")
    for axes in (axes for axes in row if not axes.lines):
        axes.remove()
    return figure


def search_figure(model: xr.Dataset) -> Figure:
    split = "search_splitting_chi2" in model
    figure, row = panels(3 if split else 2, 4.0)
    for axes, name, limit in zip(
        row, ("chi2", "splitting_chi2")[: 1 + split], ("chi2_limit", "splitting_chi2_limit"), strict=False
    ):
        for width, style in zip(model["search_width"].values, ("-", "--", ":"), strict=True):
            for place, depth in enumerate(model["search_depth"].values):
                own = model[f"search_{name}"].sel(search_width=width, search_depth=depth)
                axes.plot(model["search_dip"], own, style, color=f"C{place}", label=f"{width:g} by {depth:g} km")
        axes.axhline(model[limit].item(), color="0.6", linewidth=2)
        axes.set(
            xlabel="dip (°)",
            ylabel=f"chi2 of the {'delays' if name == 'chi2' else 'splitting'}",
            xticks=model["search_dip"],
        )
    row[0].axhline(model["isotropic_chi2"].item(), color="black", linestyle="-.", linewidth=0.8)
    row[0].legend(frameon=False, fontsize=7, ncols=2)
    if split:
        x, *times = (model[f"split_{name}"].values for name in ("distance", "observed", "error", "predicted"))
        row[1].set_yscale("log")
        row[2].errorbar(x, times[0], times[1], fmt="o", ms=3, color=STRONG)
        row[2].plot(np.sort(x), times[2][np.argsort(x)], color=WEAK)
        row[2].set(xlabel="distance (km)", ylabel="splitting (s)")
    else:
        row[1].remove()
    return figure
