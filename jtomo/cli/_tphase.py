"""`jtomo tphase`."""

import sys
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from jtomo.cli._options import numbers, option
from jtomo.cli._study import Config
from jtomo.cli._tphase_step import Step
from jtomo.core.errors import InputError

Files = Annotated[
    list[Path] | None, typer.Argument(metavar="FILE...", help="Seismograms, or folders.", show_default=False)
]
Out = Annotated[Path | None, option("DIR", "A folder of its own for the results and the report.")]
Band = Annotated[str | None, option("HZ,HZ", "Of the envelope. Default: 2,6.")]
Channel = Annotated[str | None, option("CODE", "Default: each station's hydrophone, or its vertical.")]
Shape = Annotated[str | None, option("S,S,EXPONENT", "Growth and decay. Default: fitted.")]
Stations = Annotated[Path | None, option("FILE", "station, latitude, longitude. Default: from the input.")]
Known = Annotated[Path | None, option("FILE", "event, with any of time, latitude, longitude, magnitude.")]
Speed = Annotated[float | None, option("KM/S", "Of sound. Default: 1.48.")]


def _lists(**texts: str | None) -> dict[str, list[float] | None]:
    return {name: None if text is None else numbers(f"--{name}", text) for name, text in texts.items()}


def fit(
    context: typer.Context,
    seismograms: Files = None,
    out: Out = None,
    config: Config = None,
    band: Band = None,
    channel: Channel = None,
    share: Annotated[str | None, option("WHICH", "Records with one shape: event (default), all or none.")] = None,
    shape: Shape = None,
    min_snr: Annotated[float | None, option("RATIO", "The least amplitude over the noise. Default: 1.")] = None,
) -> None:
    """Fit the envelope of each record's largest arrival. The picks go to the standard output."""
    from jtomo import measure, tphase
    from jtomo.io import tphase_results as tables

    kinds = measure.EnvelopeSettings, tphase.FitSettings
    step = Step(context, "fit", kinds, ["seismograms"], **_lists(band=band, shape=shape))
    measuring, settings = step.settings(kinds[0]), step.settings(kinds[1])
    step.check(required="seismograms")
    picks = tphase.fit(step.measure(measure.envelopes, "seismograms", measuring), settings)
    step.finish(tables.picks(picks), picks, {})


def detect(
    context: typer.Context,
    seismograms: Files = None,
    source: Annotated[str | None, option("LAT,LON", "Where the events are. Required.")] = None,
    out: Out = None,
    config: Config = None,
    stations: Stations = None,
    known: Known = None,
    band: Band = None,
    channel: Channel = None,
    shape: Shape = None,
    speed: Speed = None,
    threshold: Annotated[float | None, option("SIGMA", "The least significance. Default: 6.")] = None,
) -> None:
    """List the events from one place in continuous records."""
    from jtomo import io, measure, tphase
    from jtomo.io import tphase_results as tables

    kinds, files = (measure.EnvelopeSettings, tphase.DetectSettings), ["seismograms", "stations", "known"]
    step = Step(context, "detect", kinds, files, **_lists(band=band, shape=shape, source=source))
    measuring, settings = step.settings(kinds[0], max_length=3600), step.settings(kinds[1])
    step.check("detections.xml", required="seismograms")
    if "source" not in step.values:
        raise InputError("no source given: give its latitude and longitude, as in --source=-22.3,-113.6")
    given = {"stations": step.read("stations", io.read_stations), "known": step.read("known", io.read_events)}
    envelopes = step.measure(measure.envelopes, "seismograms", measuring)
    found = tphase.detect(envelopes, step.values["source"], settings, **given)
    print("Shape: {growth_time:.3g},{decay_time:.3g},{exponent:.3g}".format_map(found), file=sys.stderr)
    step.finish(tables.events(found), found, {"detections.xml": partial(io.write_quakeml, found)})


def locate(
    context: typer.Context,
    picks: Annotated[
        list[Path] | None, typer.Argument(metavar="PICKS...", help="As from fit.", show_default=False)
    ] = None,
    out: Out = None,
    config: Config = None,
    stations: Stations = None,
    known: Known = None,
    reference: Annotated[str | None, option("EVENT", "Locate the others relative to this one.")] = None,
    speed: Speed = None,
    fit_speed: Annotated[bool | None, option("", "Fit the speed of sound.")] = None,
    robust: Annotated[bool | None, option("", "Leave out picks that are outliers (default).")] = None,
    surface_waves: Annotated[
        Path | None, option("PATH", "Seismograms, to locate by Love and Rayleigh waves too.")
    ] = None,
    rayleigh_speed: Annotated[float | None, option("KM/S", "Their phase velocity. Default: 3.75.")] = None,
    love_speed: Annotated[float | None, option("KM/S", "Default: 4.2.")] = None,
) -> None:
    """Locate events, with 95% ellipses and magnitudes, or give their bearings."""
    from jtomo import io, measure, tphase
    from jtomo.io import tphase_results as tables
    from jtomo.io.csv import write_csv

    kinds = tphase.LocateSettings, measure.SurfaceWaveSettings
    step = Step(context, "locate", kinds, ["picks", "stations", "known", "surface_waves"])
    settings, measuring = step.settings(kinds[0]), step.settings(kinds[1])
    step.check("events.xml", "surface-wave-picks.csv", required="picks")
    if "surface_waves" in step.inputs and not (settings.reference and out):
        raise InputError("--surface-waves needs --reference and --out")
    table, places = step.read("picks", io.read_picks), step.read("stations", io.read_stations)
    events = tphase.locate(table, settings, stations=places, known=step.read("known", io.read_events))
    writers: dict[str, Any] = {"events.xml": partial(io.write_quakeml, events)}
    if "surface_waves" in step.inputs:
        arguments = events, settings.reference, measuring
        waves = step.measure(measure.surface_wave_picks, "surface_waves", *arguments, stations=places)
        second = tphase.locate(
            waves, tphase.LocateSettings(reference=settings.reference, robust=settings.robust), known=events
        )
        step.warnings += [f"surface waves: {warning}" for warning in second.attrs["warnings"].splitlines()]
        second = second.reindex(event=events["event"], fill_value={"status": ""})
        events = events.assign({f"{tables.SURFACE_WAVE}{name}": second[name] for name in second})
        writers["surface-wave-picks.csv"] = partial(write_csv, waves)
    step.finish(tables.events(events), events, writers)


def _synthetic(depth: float, settings: Any) -> Any:
    """The table of an envelope and its parts, over the peak."""
    import jax
    import numpy as np
    import pandas as pd

    from jtomo.tphase import scattered_power

    times, models = np.arange(-80, 160.1, 0.25), [replace(settings, wave=wave) for wave in "PS"]
    with jax.enable_x64(True):
        p, s = (np.asarray(scattered_power(times, depth, **asdict(own))) for own in models)
    curves = {"amplitude": p + s, "from_p": p, "from_s": s}
    return pd.DataFrame({"time": times} | {name: np.sqrt(own / (p + s).max()) for name, own in curves.items()})


def _draw(table: Any, path: Path) -> None:
    import matplotlib.style

    from jtomo.report.tphase_figures import synthetics

    with matplotlib.style.context("default"):
        synthetics(table).savefig(path, dpi=110)


def synth(
    context: typer.Context,
    out: Out = None,
    config: Config = None,
    depth: Annotated[float, option("KM", "Of the source, below the sea floor. Default: 6.")] = 6.0,
    water_depth: Annotated[float | None, option("KM", "Default: 3.")] = None,
    strike: Annotated[float | None, option("DEGREES", "Default: 0.")] = None,
    dip: Annotated[float | None, option("DEGREES", "Default: 90.")] = None,
    rake: Annotated[float | None, option("DEGREES", "Default: 0.")] = None,
    azimuth: Annotated[float | None, option("DEGREES", "From the source to the receiver. Default: 0.")] = None,
    distance: Annotated[float | None, option("KM", "Default: 650.")] = None,
    reverberations: Annotated[int | None, option("N", "In the water. Default: 40.")] = None,
    observed: Annotated[Path | None, option("FILE", "A seismogram to fit the depth to.")] = None,
    band: Band = None,
    channel: Channel = None,
) -> None:
    """Synthesise an envelope by scattering at the sea floor, or fit a source's depth with it."""
    from jtomo import measure, tphase
    from jtomo.io import tphase_results as tables
    from jtomo.io.csv import write_csv

    kinds = measure.EnvelopeSettings, tphase.DepthSettings
    step = Step(context, "synth", kinds, ["observed"], **_lists(band=band))
    measuring, settings, found = step.settings(kinds[0]), step.settings(kinds[1]), None
    step.check("synthetic.csv", "synthetic.png")
    if not 0.01 <= depth <= 100:
        raise InputError(f"--depth is {depth:g}: give 0.01 to 100, with lengths in km")
    if "observed" in step.inputs:
        if len(records := list(step.measure(measure.envelopes, "observed", measuring))) != 1:
            raise InputError(f"{step.inputs['observed'][0]}: holds {len(records)} records: give one")
        depth = float((found := tphase.fit_depth(records[0], settings))["depth"])
    table = _synthetic(depth, settings)
    writers = {"synthetic.csv": partial(write_csv, table), "synthetic.png": partial(_draw, table)}
    step.finish(table if found is None else tables.depth(found), found, writers)
