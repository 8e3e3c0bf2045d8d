"""How the waves fit the records, what the waves are, and how the iteration went."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jtomo.report._style import STRONG, WEAK, panels


def _against(axes: Axes, observed: np.ndarray, predicted: np.ndarray, weak: np.ndarray, quantity: str) -> None:
    low, high = min(observed.min(), predicted.min()), max(observed.max(), predicted.max())
    limits = low - 0.08 * (high - low) - 1e-3, high + 0.08 * (high - low) + 1e-3
    axes.plot(limits, limits, color="0.7", linewidth=0.8)
    for chosen, face in ((~weak, STRONG), (weak, "white")):
        axes.plot(predicted[chosen], observed[chosen], "o", ms=4, mfc=face, mec=STRONG)
    axes.set(xlim=limits, ylim=limits, xlabel=f"predicted {quantity}", ylabel=f"observed {quantity}")
    axes.locator_params(nbins=4)


def fit_figure(maps: xr.Dataset) -> Figure:
    """Observed against predicted amplitude and phase for the best, the median and the worst event."""
    misfit = maps["event_rms_misfit"].values
    order = np.argsort(misfit, axis=None)[: np.isfinite(misfit).sum()]
    ranks = {1: {"The only one": 0}, 2: {"Best": 0, "Worst": -1}}
    shown = ranks.get(len(order), {"Best": 0, "Median": len(order) // 2, "Worst": -1})
    figure = Figure(figsize=(12, 6.4))
    grid = figure.subplots(
        2, 3, gridspec_kw={"left": 0.07, "right": 0.98, "bottom": 0.08, "top": 0.9, "wspace": 0.28, "hspace": 0.27}
    )
    for axes in grid[:, len(shown) :].flat:
        axes.remove()
    for column, (rank, place) in enumerate(shown.items()):
        event, part = np.unravel_index(order[place], misfit.shape)
        name = str(maps["event"].values[event])
        chosen = (maps["record_event"].values == name) & (maps["record_sub_array"].values == part)
        weak = maps["observed_amplitude"].values[chosen] < 0.3
        for axes, kind, quantity in zip(
            grid[:, column], ("amplitude", "phase"), ("amplitude", "delay (s)"), strict=True
        ):
            _against(
                axes, maps[f"observed_{kind}"].values[chosen], maps[f"predicted_{kind}"].values[chosen], weak, quantity
            )
        of = f", sub-array {part}" if np.isfinite(misfit[event]).sum() > 1 else ""
        title = f"{rank}: rms misfit {misfit[event, part]:.3f}\nevent {name[:28]}{of}"
        grid[0, column].set_title(title, loc="left", fontsize=11, parse_math=False)
    return figure


def waves_figure(maps: xr.Dataset) -> Figure:
    """Amplitude ratios, arrival directions and convergence."""
    figure, (ratios, directions, history) = panels(3, 3.6)
    present = np.isfinite(maps["event_rms_misfit"].values)
    amplitude, deviation = maps["wave_amplitude"].values[present], maps["wave_deviation"].values[present]

    counts, edges = np.histogram(amplitude[:, 1:].sum(axis=1) / amplitude[:, 0], 10, (0, 1))
    ratios.stairs(counts, edges, fill=True, color=STRONG)
    ratios.set(xlim=(0, 1), xlabel="weaker wave / stronger wave", ylabel="events")
    ratios.set_title("Amplitude ratios", loc="left")

    for wave, (label, colour) in reversed(
        list(enumerate([("stronger", STRONG), ("weaker", WEAK)][: amplitude.shape[1]]))
    ):
        directions.plot(
            maps["event_back_azimuth"].values[present], deviation[:, wave], "o", ms=3, color=colour, label=label
        )
    directions.set(
        xlim=(0, 360), xticks=range(0, 361, 90), xlabel="back azimuth (°)", ylabel="clockwise from great circle (°)"
    )
    directions.legend(
        loc="lower right",
        bbox_to_anchor=(1.03, 0.97),
        ncols=2,
        frameon=False,
        fontsize=9,
        handletextpad=0,
        columnspacing=0.3,
    )
    directions.set_title("Arrival directions", loc="left")

    for number, (label, colour) in enumerate([("uniform", "0.5"), ("map", STRONG), ("reweighted", WEAK)]):
        if (chosen := maps["iteration_pass"].values.clip(max=2) == number).any():
            steps = maps["iteration"].values[chosen] + 1
            history.plot(steps, maps["iteration_rms_misfit"].values[chosen], "o-", ms=3, color=colour, label=label)
    history.set(xlabel="iteration", ylabel="unweighted rms misfit")
    history.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    history.legend(loc="upper right", frameon=False, fontsize=9)
    history.set_title("Convergence", loc="left")
    return figure
