"""Figures of T phases."""

from collections.abc import Mapping, Sequence

import jax
import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from jtomo.earth._geodesy import Plane
from jtomo.report._style import STRONG, WEAK
from jtomo.tphase import DepthFit, Detections, Envelope, envelope_model
from jtomo.tphase._fitting import PARAMETERS

MOST_ENVELOPES = 24
_GREY = "0.55"


def fits(envelopes: Sequence[Envelope], picks: pd.DataFrame) -> Figure:
    """The first envelopes, each with its fit."""
    count = min(len(envelopes), MOST_ENVELOPES)
    columns = 1 + (count > 3) + (count > 12)
    figure = Figure(figsize=(12, 0.6 + 2.2 * -(-count // columns)), layout="constrained")
    for index, (envelope, pick) in enumerate(zip(envelopes[:count], picks.to_dict("records"), strict=False)):
        axes, picked = figure.add_subplot(-(-count // columns), columns, index + 1), pd.notna(pick["peak_time"])
        zero = pick["peak_time"].timestamp() if picked else envelope.start
        times = envelope.start - zero + np.arange(len(envelope.amplitude))
        shown = np.ones(len(times), bool)
        if picked:
            first, last = (pick[name].timestamp() - zero for name in ("window_start", "window_end"))
            inside, shown = np.linspace(first, last, 600), np.abs(times - (first + last) / 2) < last - first
            with jax.enable_x64(True):
                model = envelope_model(inside, *(0.0 if name == "peak_time" else pick[name] for name in PARAMETERS))
            axes.plot(inside, model, color=STRONG, linewidth=2, zorder=3)
        axes.plot(times[shown], envelope.amplitude[shown], color=_GREY, linewidth=0.7)
        time = f"{pick['peak_time']:%Y-%m-%d %H:%M:%S} ± {pick['peak_time_error']:.1f} s" if picked else pick["status"]
        axes.set_title(f"{envelope.station}: {time}", fontsize=10, parse_math=False)
        axes.set_yscale("log" if np.any(envelope.amplitude > 0) else "linear")
    figure.supxlabel("time from the fitted peak, or from the start of a record without one (s)", fontsize=10)
    figure.supylabel("amplitude", fontsize=10)
    return figure


def detections(found: Detections) -> Figure:
    figure = Figure(figsize=(12, 4), layout="constrained")
    axes, trace = figure.add_subplot(), found.trace
    for name, colour, width in (("stack", _GREY, 0.6), ("model", STRONG, 0.8), ("noise", "black", 0.8)):
        axes.plot(trace["time"], trace[name], color=colour, linewidth=width, label=name)
    axes.plot(found.events["time"], found.events["amplitude"], "v", color=WEAK, label=f"{len(found.events)} events")
    axes.set(yscale="log", xlabel="time at the source (UTC)", ylabel="amplitude at 1,000 km")
    axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def epicentres(catalogues: Mapping[str, pd.DataFrame], stations: pd.DataFrame) -> Figure:
    """With the stations, and close up with the 95% ellipses."""
    located = {name: events.dropna(subset="latitude") for name, events in catalogues.items()}
    first = next(iter(located.values()))
    plane = Plane.around(first["latitude"], first["longitude"])
    figure = Figure(figsize=(12, 6), layout="constrained")
    wide, close = figure.subplots(1, 2)
    wide.plot(*plane.project(stations["latitude"], stations["longitude"]).T, "^", color=_GREY, label="stations")
    for (name, events), colour in zip(located.items(), (STRONG, WEAK), strict=False):
        points = plane.project(events["latitude"], events["longitude"])
        turns = 90 - events["major_azimuth"] + plane.north(events["latitude"], events["longitude"])
        wide.plot(*points.T, ".", color=colour, label=name)
        close.plot(*points.T, ".", color=colour)
        for point, major, minor, turn in zip(points, events["semi_major"], events["semi_minor"], turns, strict=True):
            if np.isfinite(major):
                close.add_patch(Ellipse(point, 2 * major, 2 * minor, angle=turn, fill=False, color=colour, alpha=0.6))
    for axes, title in ((wide, f"About {plane.latitude:.3f}°, {plane.longitude:.3f}°"), (close, "95% ellipses")):
        axes.set(xlabel="east (km)", ylabel="north (km)", title=title)
        axes.set_aspect("equal", "datalim")
    wide.legend()
    return figure


def synthetics(table: pd.DataFrame, fitted: DepthFit | None) -> Figure:
    """The envelope and its parts; and beside them the fit to an observed one."""
    figure = Figure(figsize=(12, 4.5), layout="constrained")
    model, *rest = figure.subplots(1, 1 + (fitted is not None), squeeze=False)[0]
    for name, label, colour in (
        ("amplitude", "both", "black"),
        ("from_s", "from S", STRONG),
        ("from_p", "from P", WEAK),
    ):
        model.plot(table["time"], table[name], color=colour, linewidth=1, label=label)
    model.set(
        xlabel="time after the direct sound (s)", ylabel="amplitude over its peak", yscale="log", ylim=(3e-3, 1.3)
    )
    model.legend()
    if fitted is not None:
        curves = fitted.envelopes
        seconds = (curves["time"] - curves["time"].iloc[0]).dt.total_seconds()
        for name, colour in (("observed", _GREY), ("synthetic", STRONG)):
            rest[0].semilogy(seconds, curves[name], color=colour, label=name)
        title = f"Depth {fitted.depth:.1f} ± {fitted.depth_error:.1f} km"
        rest[0].set(
            xlabel=f"time after {curves['time'].iloc[0]:%Y-%m-%d %H:%M:%S} (s)", ylabel="amplitude", title=title
        )
        rest[0].legend()
    return figure
