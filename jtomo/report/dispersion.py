"""A model's dispersion curves, beside the kernels and eigenfunctions of a few periods."""

from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jtomo.dispersion import Model, eigenfunctions, kernels
from jtomo.report._style import panels

_SHOWN, _SLICES, _DEEPEST = 4, 150, 2800.0
"""Periods; and the number and the greatest depth, in km, of the kernels' slices."""


def _curves(axes: Axes, found: xr.Dataset) -> None:
    found = found.sortby("period")
    for place, mode in enumerate(found["mode"].values):
        one, style = found.isel(mode=place), {"color": f"C{place % 10}", "marker": "o", "ms": 2.5}
        axes.plot(one["period"], one["phase_velocity"], label=f"mode {mode}" if place < 8 else None, **style)  # type: ignore[arg-type]
        axes.plot(one["period"], one["group_velocity"], linestyle="--", **style)  # type: ignore[arg-type]
    if found["period"][-1] > 20 * found["period"][0]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="period (s)", ylabel="velocity (km/s)")
    axes.set_title(f"{found.attrs['wave'].capitalize()}: phase, and group (dashed)", loc="left")
    axes.legend(frameon=False, fontsize=9)


def _sliced(model: Model, depth: float) -> Model:
    """The same Earth in thin layers down to a depth, so that its kernels show their shape within each layer."""
    tops = np.cumsum(np.r_[0, np.broadcast_to(model.thickness, model.shape)[:-1]])
    edges = np.union1d(tops, np.linspace(0, min(depth, _DEEPEST), _SLICES))
    layer = np.searchsorted(tops, edges, "right") - 1
    arrays = {name: np.broadcast_to(array, model.shape)[layer] for name, array in model.arrays.items()}
    return model.replace(**arrays | {"thickness": np.diff(edges, append=edges[-1])})


def dispersion_figure(model: Model, found: xr.Dataset) -> Figure:
    """`found` is the result of `curves` for a list of modes. The first of them is shown with depth."""
    figure, (curves, sensitivity, motion) = panels(3, 4.6)
    _curves(curves, found)
    mode, wave = int(found["mode"][0]), found.attrs["wave"]
    periods = np.unique(found["period"].values[np.isfinite(found["phase_velocity"].values[0])])
    sensitivity.set_title(f"Shear kernels of mode {mode}", loc="left")
    motion.set_title("Motion" if wave == "love" else "Vertical, and radial (dashed)", loc="left")
    if not len(periods):
        sensitivity.text(0.5, 0.5, "past its cut-off", ha="center", transform=sensitivity.transAxes)
        return figure

    periods = periods[np.unique(np.linspace(0, len(periods) - 1, _SHOWN).round().astype(int))]
    options: dict[str, Any] = {"wave": wave, "mode": mode, "anelastic": bool(found.attrs["anelastic"])}
    shapes = eigenfunctions(model, periods, **options)
    slopes = kernels(_sliced(model, shapes["depth"].values[-1]), periods, **options)
    edges, shear = slopes["depth"].values, (slopes["vs"] + slopes.get("vsh", 0)).values[:, :-1]
    for place, colour in enumerate(colormaps["viridis"](np.linspace(0, 0.85, len(periods)))):
        per_km = shear[place] / np.diff(edges)
        sensitivity.plot(np.repeat(per_km, 2), np.repeat(edges, 2)[1:-1], color=colour, label=f"{periods[place]:g} s")
        for name, line in {"transverse": "-", "vertical": "-", "radial": "--"}.items():
            if name in shapes:
                motion.plot(shapes[name][place], shapes["depth"], line, color=colour)
    for axes, label in ((sensitivity, "dc/dVs for each km of depth"), (motion, "displacement")):
        axes.axvline(0, color="0.7", linewidth=0.8)
        axes.set(xlabel=label, ylabel="depth (km)", ylim=(shapes["depth"].values[-1], 0))
    sensitivity.locator_params(axis="x", nbins=4)
    sensitivity.legend(frameon=False, fontsize=9, loc="lower right")
    return figure


def save_figure(model: Model, found: xr.Dataset, path: Path) -> None:
    with matplotlib.style.context("default"):
        dispersion_figure(model, found).savefig(path, dpi=120)
