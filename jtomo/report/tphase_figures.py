"""Figures of T phases."""

import jax
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.ticker import MaxNLocator

from jtomo.core.errors import counted
from jtomo.core.frames import as_table
from jtomo.earth.geodesy import Plane
from jtomo.report._style import STRONG, WEAK
from jtomo.tphase import envelope_model
from jtomo.tphase.physics.envelope import PARAMETERS

MOST_ENVELOPES = 24
_GREY = "0.55"


def fits(picks: xr.Dataset) -> Figure:
    """The first fits, each over its envelope if the results hold them."""
    rows = as_table(picks, "record")[:MOST_ENVELOPES].to_dict("records")
    count = len(rows)
    columns = 1 + (count > 3) + (count > 12)
    figure = Figure(figsize=(12, 0.6 + 2.2 * -(-count // columns)), layout="constrained")
    for index, pick in enumerate(rows):
        axes, picked = figure.add_subplot(-(-count // columns), columns, index + 1), pd.notna(pick["peak_time"])
        amplitude = picks["envelope"].values[index] if "envelope" in picks else np.zeros(0)
        start = pick["envelope_start"].timestamp() if "envelope" in picks else 0
        zero = pick["peak_time"].timestamp() if picked else start
        times = start - zero + np.arange(len(amplitude))
        shown = np.ones(len(times), bool)
        if picked:
            first, last = (pick[name].timestamp() - zero for name in ("window_start", "window_end"))
            inside, shown = np.linspace(first, last, 600), np.abs(times - (first + last) / 2) < last - first
            with jax.enable_x64(True):
                model = envelope_model(inside, *(0.0 if name == "peak_time" else pick[name] for name in PARAMETERS))
            axes.plot(inside, model, color=STRONG, linewidth=2, zorder=3)
        axes.plot(times[shown], amplitude[shown], color=_GREY, linewidth=0.7)
        time = f"{pick['peak_time']:%Y-%m-%d %H:%M:%S} ± {pick['peak_time_error']:.1f} s" if picked else pick["status"]
        axes.set_title(f"{pick['station']}: {time}", fontsize=10, parse_math=False)
        axes.set_yscale("log" if picked or np.any(amplitude > 0) else "linear")
        if not picked and not len(amplitude):
            axes.set(xticks=[], yticks=[])
    figure.supxlabel("time from the fitted peak, or from the start of an envelope without one (s)", fontsize=10)
    figure.supylabel("amplitude", fontsize=10)
    return figure


def detections(found: xr.Dataset) -> Figure:
    """The events, over the stack and its model if the results hold them."""
    figure = Figure(figsize=(12, 4), layout="constrained")
    axes, curves = figure.add_subplot(), (("observed", _GREY, 0.6), ("predicted", STRONG, 0.8), ("noise", "black", 0.8))
    for name, colour, width in curves if "datum" in found.dims else ():
        axes.plot(found["datum_time"], found[f"datum_{name}"], color=colour, linewidth=width, label=name)
    axes.plot(found["time"], found["amplitude"], "v", color=WEAK, label=counted(found.sizes["event"], "event"))
    axes.set(yscale="log", xlabel="time at the source (UTC)", ylabel="amplitude at 1,000 km")
    axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def epicentres(found: xr.Dataset) -> Figure:
    """With the stations if the results hold them, and close up with the 95% ellipses."""
    prefixes = {"T phases": "", "surface waves": "surface_wave_"}
    located = {
        name: as_table(found, "event", prefix).dropna(subset="latitude")
        for name, prefix in prefixes.items()
        if f"{prefix}latitude" in found
    }
    first = next(iter(located.values()))
    plane = Plane.around(first["latitude"], first["longitude"])
    figure = Figure(figsize=(12, 6), layout="constrained")
    panels = figure.subplots(1, 1 + ("datum" in found.dims), squeeze=False)[0]
    wide, close = panels[0], panels[-1]
    if "datum" in found.dims:
        stations = plane.project(found["datum_latitude"], found["datum_longitude"])
        wide.plot(*np.unique(stations, axis=0).T, "^", color=_GREY, label="stations")
    for (name, events), colour in zip(located.items(), (STRONG, WEAK), strict=False):
        points = plane.project(events["latitude"], events["longitude"])
        turns = 90 - events["major_azimuth"] + plane.north(events["latitude"], events["longitude"])
        wide.plot(*points.T, ".", color=colour, label=name)
        close.plot(*points.T, ".", color=colour)
        if "other_latitude" in events and len(twice := events.dropna(subset="other_latitude")):
            others = plane.project(twice["other_latitude"], twice["other_longitude"])
            wide.plot(*others.T, "x", color=colour, label="fits as well")
        for point, major, minor, turn in zip(points, events["semi_major"], events["semi_minor"], turns, strict=True):
            if np.isfinite(major):
                close.add_patch(Ellipse(point, 2 * major, 2 * minor, angle=turn, fill=False, color=colour, alpha=0.6))
    close.set_title("95% ellipses")
    for axes in panels:
        axes.set(xlabel=f"km east of {plane.longitude:.3f}°", ylabel=f"km north of {plane.latitude:.3f}°")
        axes.set_aspect("equal", "datalim")
    wide.legend()
    return figure


def bearings(found: xr.Dataset) -> Figure:
    """Of the events that have no range: as a rose, and one by one."""
    events = as_table(found, "event").reset_index(drop=True).query("status == 'range unresolved'")
    figure = Figure(figsize=(12, 4.5), layout="constrained")
    rose, each = figure.add_subplot(1, 3, 1, projection="polar"), figure.add_subplot(1, 3, (2, 3))
    both = [np.radians(events[name].dropna()) for name in ("bearing", "other_bearing")]
    rose.hist(both, np.radians(np.arange(0, 361, 10)).tolist(), stacked=True, color=[STRONG, WEAK])
    rose.set(theta_offset=np.pi / 2, theta_direction=-1, xlabel="events in each 10°")
    rose.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    number = events.index + 1
    each.errorbar(
        number, events["bearing"], events["bearing_error"], fmt=".", color=STRONG, ecolor="0.8", linewidth=0.8
    )
    each.plot(number, events["other_bearing"], "x", color=WEAK)
    each.set(xlabel="row of the table", ylabel="bearing (° from north)", ylim=(0, 360), yticks=range(0, 361, 45))
    each.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def synthetics(table: pd.DataFrame) -> Figure:
    """A synthetic envelope and its parts."""
    figure = Figure(figsize=(12, 4.5), layout="constrained")
    model = figure.add_subplot()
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
    return figure


def depth_fit(found: xr.Dataset) -> Figure:
    figure = Figure(figsize=(12, 4.5), layout="constrained")
    axes, times = figure.add_subplot(), found.indexes["time"]
    for name, colour in (("observed", _GREY), ("predicted", STRONG)):
        axes.semilogy((times - times[0]).total_seconds(), found[name], color=colour, label=name)
    axes.set(xlabel=f"time after {times[0]:%Y-%m-%d %H:%M:%S} (s)", ylabel="amplitude")
    axes.legend()
    return figure
