"""The report of a study of temperature and melt."""

from collections.abc import Iterator

import xarray as xr
from matplotlib.figure import Figure

from jtomo.report import _html as html
from jtomo.report._profile_figures import band, downward
from jtomo.report._style import STRONG, WEAK, panels
from jtomo.report._volume_figures import is_volume, volume_parts

_RESULTS = {
    "most melt (%)": ("most_melt", ".2f"),
    "at (km)": ("most_melt_depth", ".0f"),
    "anomalies by melt alone (%)": ("melt_alone", ".2f"),
    "by warming alone (K)": ("warming_alone", ".0f"),
}


def _profiles(state: xr.Dataset) -> Figure:
    state = state.drop_dims(["trial_warming", "trial_melt"], errors="ignore")
    typical = state.to_dataframe().groupby("depth").median().to_xarray()
    figure, (heat, speeds, losses, *melt) = panels(4 if "melt" in state else 3, 5.2)
    band(heat, typical, "temperature", WEAK, "geotherm")
    band(speeds, typical, "anharmonic_vs", "0.5", "anharmonic")
    band(speeds, typical, "anelastic_vs", "black", "corrected for Q")
    band(speeds, typical, "faul_jackson_vs", WEAK, "Faul & Jackson")
    band(losses, typical, "q", "black", "of the correction")
    band(losses, typical.clip(max=1e4), "faul_jackson_q", WEAK, "Faul & Jackson")
    losses.set(xscale="log", xlim=(5, 1000))
    for axes in melt:
        band(heat, typical, "apparent_temperature", STRONG, "apparent, with no melt")
        band(speeds, typical, "vs", STRONG, "observed")
        band(axes, typical, "melt")
        axes.set_xlim(left=0)
        downward(axes, state, "melt (%)")
    for axes, label in ((heat, "temperature (°C)"), (speeds, "Vs (km/s)"), (losses, "Q")):
        downward(axes, state, label)
    return figure


def trade_off_figure(state: xr.Dataset) -> Figure:
    figure = Figure(figsize=(12, 4.6))
    axes, misfit = figure.add_axes((0.25, 0.12, 0.45, 0.83)), state["trade_off_misfit"]
    mesh = axes.contourf(misfit["trial_melt"], misfit["trial_warming"], misfit, 20, cmap="viridis")
    marks = [state["melt_alone"].item(), 0], [0, state["warming_alone"].item()]
    axes.plot(*marks, "o", color="white", mec="black", clip_on=False)
    axes.axhline(0, color="white", linewidth=0.6)
    axes.set(xlabel="melt (%)", ylabel="warming (K)")
    figure.colorbar(mesh, cax=axes.inset_axes((1.025, 0.0, 0.03, 1.0)), label="misfit")
    return figure


def headlines(state: xr.Dataset) -> Iterator[str]:
    one = html.single_values(state)
    vs, q = (state[name].min() for name in ("faul_jackson_vs", "faul_jackson_q"))
    yield f"Faul & Jackson: Vs falls to {vs:.2f} km/s, and Q to {q:.0f}"
    if "most_melt" in one:
        yield (
            f"Melt: {one['most_melt']:.2f}% at {one['most_melt_depth']:g} km"
            if one["most_melt"]
            else "No melt is needed"
        )
    if "melt_alone" in one:
        yield f"The anomalies: {one['melt_alone']:.2f}% of melt alone, or {one['warming_alone']:.0f} K alone"


def parts(state: xr.Dataset) -> Iterator[str]:
    yield html.variables(state, _RESULTS)
    caption = "Melt and the apparent temperature are two rival explanations of the same velocity."
    yield html.figure(_profiles(state), f"Medians of the columns, if there are many. {caption}")
    if "trade_off_misfit" in state:
        yield html.figure(trade_off_figure(state), "All along the valley the anomalies fit about as well.")
    if is_volume(state):
        depths = [depth for depth in (50, 75, 100, 150) if depth <= state["depth"].values[-1]]
        yield from volume_parts(state, "melt", "apparent_temperature", depths, caption)
