"""How far one period's map can be believed."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from jtomo.report._map_figures import draw, map_pair, outline_resolved
from jtomo.report._style import STRONG, WEAK, panels


def cross_validation_figure(maps: xr.Dataset) -> Figure:
    """Held-out misfit against damping, and the trade-off between the fit and the size of the map."""
    figure, (held_out, trade_off) = panels(2, 3.9, right=0.86)
    trials = maps[[name for name in maps.data_vars if str(name).startswith("trial_")]].to_dataframe().dropna()
    trials = trials.rename(columns=lambda name: name.removeprefix("trial_"))
    by_damping = trials["damping"].nunique() > 1
    x, unit = ("damping", "damping (km/s)") if by_damping else ("smoothing_length", "smoothing length (km)")
    lines = list(trials.groupby("smoothing_length" if by_damping else "damping"))
    for (value, line), colour in zip(lines, colormaps["viridis"](np.linspace(0, 0.85, len(lines))), strict=True):
        style = {"marker": "o", "ms": 4, "color": colour}
        held_out.errorbar(line[x], line["held_out_misfit"], line["held_out_misfit_std"], capsize=2, **style)
        label = f"{value:.0f} km" if by_damping else f"{value:.2g} km/s"
        trade_off.plot(line["map_rms"], line["training_misfit"], label=label, **style)
    best = trials.loc[trials["held_out_misfit"].idxmin()]
    ring: Any = {"marker": "o", "ms": 12, "mfc": "none", "mec": WEAK, "mew": 2, "linestyle": "none"}
    held_out.plot(best[x], best["held_out_misfit"], **ring)
    trade_off.plot(best["map_rms"], best["training_misfit"], label="chosen", **ring)
    ticks = np.unique(trials[x])
    held_out.set(xscale="log", xlabel=unit, ylabel="misfit of the earthquakes left out")
    held_out.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
    held_out.minorticks_off()
    # Far too much smoothing can fit so badly that it would flatten all the rest.
    low, high = best["held_out_misfit"], trials["held_out_misfit"].quantile(0.75)
    if trials["held_out_misfit"].max() - low > 4 * (high - low) > 0:
        held_out.set_ylim(low - 0.2 * (high - low), low + 2 * (high - low))
    trade_off.set(xlabel="rms of the map (km/s)", ylabel="misfit of the earthquakes fitted")
    trade_off.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
    held_out.set_title("Cross-validation", loc="left")
    trade_off.set_title("Trade-off", loc="left")
    return figure


def bootstrap_figure(maps: xr.Dataset) -> Figure:
    figure, pair = map_pair()
    errors = {"Formal error": maps["phase_velocity_std"], "Bootstrap error": maps["phase_velocity_bootstrap_std"]}
    shown = maps["resolved"] | ~maps["resolved"].any()
    largest = max(float(error.where(shown).max()) for error in errors.values())
    for axes, (title, error) in zip(pair, errors.items(), strict=True):
        draw(axes, maps, error.where(shown), "km/s", cmap="viridis_r", vmin=0, vmax=largest)
        axes.set_title(title, loc="left")
    return figure


def resolution_figure(maps: xr.Dataset, test: str) -> Figure:
    figure, pair = map_pair()
    limit = max(float(abs(maps[f"{test}_input"]).max()), 0.1)
    titles = f"{test.capitalize()} of {maps['anomaly_size'].item():g} km", "Recovered"
    for axes, name, title in zip(pair, ("input", "recovered"), titles, strict=True):
        draw(axes, maps, maps[f"{test}_{name}"], "anomaly (%)", cmap="RdBu", vmin=-limit, vmax=limit)
        outline_resolved(axes, maps, "0.3")
        axes.set_title(title, loc="left")
    return figure


def decay_figure(maps: xr.Dataset) -> Figure:
    figure, (axes,) = panels(1, 3.6)
    axes.axhline(0, color="0.7", linewidth=0.8)
    for name, label, colour, shift in (
        ("elastic_residual_amplitude", "fitted without attenuation", WEAK, -3),
        ("residual_amplitude", "this study", STRONG, 3),
    ):
        mean, error = maps[name].values, maps[f"{name}_std"].values
        known = np.isfinite(error)  # The mean of one record has no error.
        at = maps["distance"].values[known] + shift
        axes.errorbar(at, mean[known], error[known], fmt="o", ms=4, color=colour, capsize=2, label=label)
    axes.set(xlabel="distance behind the nearest station (km)", ylabel="observed less predicted amplitude")
    axes.legend(frameon=False, fontsize=9)
    axes.set_title("Residual amplitude", loc="left")
    return figure
