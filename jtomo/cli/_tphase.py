"""`jtomo tphase`."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from jtomo._errors import InputError
from jtomo.cli._options import numbers, option
from jtomo.cli._runtime import use_compilation_cache

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Waveforms, or folders.", show_default=False)]
Out = Annotated[Path | None, option("DIR", "Also write the table here, with a figure.")]
Band = Annotated[str, option("HZ,HZ", "Of the envelope. Default: 2,6.")]
Channel = Annotated[str | None, option("CODE", "Default: each station's hydrophone, or its vertical.")]
Shape = Annotated[str | None, option("S,S,EXPONENT", "Growth and decay. Default: fitted.")]
Stations = Annotated[Path | None, option("FILE", "station, latitude, longitude. Default: from the input.")]
Known = Annotated[Path | None, option("FILE", "event, with any of time, latitude, longitude, magnitude.")]
Speed = Annotated[float, option("KM/S", "Of sound. Default: 1.48.")]
_BAND, _SPEED = "2,6", 1.48


def _begin(out: Path | None, names: Iterable[str], inputs: Iterable[Path | None]) -> None:
    """Refuse before the work."""
    from jtomo.io._folder import check_inputs_kept, check_writable

    use_compilation_cache()
    if out is not None:
        check_writable(out)
        check_inputs_kept(out, names, filter(None, inputs))


def _finish(out: Path | None, names: Sequence[str], contents: Sequence[Any]) -> None:
    """The first table goes to the standard output, and None removes an old file.

    A figure is a function of the module of figures, which is slow to load and is needed only for a folder.
    """
    from jtomo.io import write_quakeml
    from jtomo.io._csv import print_csv, write_csv
    from jtomo.io._folder import staged

    files = {name: content for name, content in zip(names, contents, strict=True) if content is not None}
    print_csv(next(iter(files.values())), sys.stdout)
    if out is None:
        return
    import matplotlib.style

    from jtomo.report import _tphase_figures

    with staged(out, names) as scratch, matplotlib.style.context("default"):
        for name, content in files.items():
            if name.endswith(".png"):
                content(_tphase_figures).savefig(scratch / name, dpi=110)
            else:
                (write_quakeml if name.endswith(".xml") else write_csv)(content, scratch / name)


def _read(reader: Any, path: Path | None) -> Any:
    return None if path is None else reader(path)


def _shape(text: str | None) -> list[float] | None:
    return None if text is None else numbers("--shape", text)


def fit(
    files: Files,
    out: Out = None,
    band: Band = _BAND,
    channel: Channel = None,
    share: Annotated[str, option("WHICH", "Records with one shape: event (default), all or none.")] = "event",
    shape: Shape = None,
    min_snr: Annotated[float, option("RATIO", "The least amplitude over the noise. Default: 1.")] = 1.0,
) -> None:
    """Fit the envelope of each record's largest arrival. The picks go to the standard output."""
    from jtomo import measure, tphase

    _begin(out, names := ["picks.csv", "fits.png"], files)
    envelopes = list(measure.envelopes(files, band=numbers("--band", band), channel=channel))
    picks = tphase.fit(envelopes, share=share, shape=_shape(shape), min_snr=min_snr)  # type: ignore[arg-type]
    _finish(out, names, [picks, lambda figures: figures.fits(envelopes, picks)])


def detect(
    files: Files,
    source: Annotated[str, option("LAT,LON", "Where the events are.")],
    out: Out = None,
    stations: Stations = None,
    known: Known = None,
    band: Band = _BAND,
    channel: Channel = None,
    shape: Shape = None,
    speed: Speed = _SPEED,
    threshold: Annotated[float, option("SIGMA", "The least significance. Default: 6.")] = 6.0,
) -> None:
    """List the events from one place in continuous records."""
    from jtomo import io, measure, tphase

    _begin(out, names := ["detections.csv", "trace.csv", "detections.xml", "detections.png"], [*files, stations, known])
    if len(place := numbers("--source", source)) != 2:
        raise InputError(f"--source is {source!r}: give a latitude and a longitude")
    tables = {"stations": _read(io.read_stations, stations), "known": _read(io.read_events, known)}
    envelopes = measure.envelopes(files, band=numbers("--band", band), channel=channel, longest=3600)
    found = tphase.detect(envelopes, *place, shape=_shape(shape), speed=speed, threshold=threshold, **tables)
    print("Shape: {:.3g},{:.3g},{:.3g}".format(*found.shape), file=sys.stderr)
    placed = found.events.assign(latitude=place[0], longitude=place[1])
    _finish(out, names, [found.events, found.trace, placed, lambda figures: figures.detections(found)])


def locate(
    picks: Annotated[list[Path], typer.Argument(metavar="PICKS...", help="As from fit.", show_default=False)],
    out: Out = None,
    stations: Stations = None,
    known: Known = None,
    reference: Annotated[str | None, option("EVENT", "Locate the others relative to this one.")] = None,
    speed: Speed = _SPEED,
    fit_speed: Annotated[bool, option("", "Fit the speed of sound.")] = False,
    surface_waves: Annotated[Path | None, option("PATH", "Waveforms to locate by Love and Rayleigh waves too.")] = None,
    phase_speeds: Annotated[str, option("KM/S,KM/S", "Rayleigh and Love. Default: 3.75,4.2.")] = "3.75,4.2",
) -> None:
    """Locate events, with 95% ellipses and magnitudes."""
    from jtomo import io, measure, tphase
    from jtomo.tphase._catalogue import with_positions

    names = ["events.csv", "events.xml", "map.png", "surface-wave-events.csv", "surface-wave-picks.csv"]
    _begin(out, names, [*picks, stations, known])
    if surface_waves and not (reference and out):
        raise InputError("--surface-waves needs --reference and --out")
    if len(speeds := numbers("--phase-speeds", phase_speeds)) != 2:
        raise InputError(f"--phase-speeds is {phase_speeds!r}: give those of Rayleigh and of Love waves")
    table, places, given = io.read_picks(*picks), _read(io.read_stations, stations), _read(io.read_events, known)
    events = tphase.locate(table, stations=places, known=given, reference=reference, speed=speed, fit_speed=fit_speed)
    catalogues, used = {"T phases": events}, with_positions(table[table["peak_time"].fillna("") != ""], places)
    contents = [events, events, lambda figures: figures.epicentres(catalogues, used), None, None]
    if surface_waves and reference:
        waves = measure.surface_wave_picks(
            surface_waves, events, reference, stations=places, rayleigh_speed=speeds[0], love_speed=speeds[1]
        )
        catalogues["surface waves"] = tphase.locate(waves, known=events, reference=reference)
        contents[3:] = [catalogues["surface waves"], waves]
    _finish(out, names, contents)


def synth(
    out: Out = None,
    depth: Annotated[float, option("KM", "Of the source, below the sea floor. Default: 6.")] = 6.0,
    water_depth: Annotated[float, option("KM", "Default: 3.")] = 3.0,
    strike: Annotated[float, option("DEGREES", "Default: 0.")] = 0.0,
    dip: Annotated[float, option("DEGREES", "Default: 90.")] = 90.0,
    rake: Annotated[float, option("DEGREES", "Default: 0.")] = 0.0,
    azimuth: Annotated[float, option("DEGREES", "From the source to the receiver. Default: 0.")] = 0.0,
    distance: Annotated[float, option("KM", "Default: 650.")] = 650.0,
    reverberations: Annotated[int, option("N", "In the water. Default: 40.")] = 40,
    observed: Annotated[Path | None, option("FILE", "A waveform to fit the depth to.")] = None,
    band: Band = _BAND,
    channel: Channel = None,
) -> None:
    """Synthesise an envelope by scattering at the sea floor, or fit a source's depth with it."""
    import jax
    import numpy as np
    import pandas as pd

    from jtomo import measure, tphase
    from jtomo.tphase._scattering import check_model

    _begin(out, names := ["depth.csv", "depth-fit.csv", "synthetic.csv", "synthetic.png"], [observed])
    model: dict[str, Any] = {"water_depth": water_depth, "distance": distance, "reverberations": reverberations}
    model |= {"strike": strike, "dip": dip, "rake": rake, "azimuth": azimuth}
    check_model(depth=depth, **model)
    tables, fitted = [None, None], None
    if observed:
        if len(records := list(measure.envelopes(observed, band=numbers("--band", band), channel=channel))) != 1:
            raise InputError(f"{observed}: holds {len(records)} records: give one")
        depth = (fitted := tphase.fit_depth(records[0], **model)).depth
        row = {"station": records[0].station, **fitted._asdict()}
        tables = [pd.DataFrame([row]).drop(columns="envelopes"), fitted.envelopes]
    times = np.arange(-80, 160.1, 0.25)
    with jax.enable_x64(True):
        p, s = (np.asarray(tphase.scattered_power(times, depth, waves=wave, **model)) for wave in "PS")
    curves = {"amplitude": p + s, "from_p": p, "from_s": s}
    table = pd.DataFrame({"time": times} | {name: np.sqrt(own / (p + s).max()) for name, own in curves.items()})
    _finish(out, names, [*tables, table, lambda figures: figures.synthetics(table, fitted)])
