"""`jtomo tpw`."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

from jtomo._errors import InputError
from jtomo._progress import stage
from jtomo.cli._options import option
from jtomo.cli._runtime import print_results, use_compilation_cache

_INPUTS = ("measurements", "nodes", "regions", "ridge", "start", "corrections")


def tpw(
    context: typer.Context,
    out: Annotated[Path, option("DIR", "Folder for the results.")],
    measurements: Annotated[
        list[Path] | None,
        typer.Argument(metavar="INPUT...", help="Tables, or the Fortran programs' control files.", show_default=False),
    ] = None,
    config: Annotated[Path | None, option("FILE", "A settings.toml to repeat. Other options override it.")] = None,
    nodes: Annotated[Path | None, option("FILE", "Your own nodes: latitude, longitude, and maybe rim.")] = None,
    regions: Annotated[Path | None, option("FILE", "Corners of polygons: region, latitude, longitude.")] = None,
    ridge: Annotated[Path | None, option("FILE", "Points along a ridge: latitude, longitude.")] = None,
    start: Annotated[Path | None, option("FILE", "A starting map, as netCDF or a table.")] = None,
    corrections: Annotated[Path | None, option("FILE", "Responses to divide by, such as an earlier gains.csv.")] = None,
    waves: Annotated[int | None, option("N", "Plane waves for each event: 2 (default) or 1.")] = None,
    kernel: Annotated[str | None, option("KIND", "finite-frequency (default), angle-dependent or gaussian.")] = None,
    data: Annotated[str | None, option("KIND", "Fit both (default), phase or amplitude.")] = None,
    velocity: Annotated[str | None, option("BY", "node (default), region, ridge or uniform.")] = None,
    anisotropy: Annotated[str | None, option("BY", "none, uniform (default), region, ridge or node.")] = None,
    attenuation: Annotated[bool | None, option("", "Solve for attenuation (default).")] = None,
    site_amplitudes: Annotated[str | None, option("BY", "station (default), instrument or none.")] = None,
    site_phases: Annotated[str | None, option("BY", "station, instrument or none (default).")] = None,
    node_spacing: Annotated[float | None, option("KM", "Default: from the stations and the wavelength.")] = None,
    smoothing_length: Annotated[float | None, option("KM", "Default: 1 to 1.3 node spacings.")] = None,
    damping: Annotated[float | None, option("KM/S", "Prior error of a node. Default: 5% of the velocity.")] = None,
    anisotropy_damping: Annotated[float | None, option("KM/S", "Default: half the damping.")] = None,
    smoothing: Annotated[float | None, option("WEIGHT", "Of the second derivative. Default: 1.")] = None,
    window_length: Annotated[float | None, option("S", "Default: from the input, or five periods.")] = None,
    max_aperture: Annotated[float | None, option("WAVELENGTHS", "Wider events are split. Default: 7.5.")] = None,
    reweight: Annotated[bool | None, option("", "Repeat with events weighted by their misfit (default).")] = None,
    reject_stations: Annotated[bool | None, option("", "Leave out stations that cannot be fitted (default).")] = None,
    cross_validate: Annotated[bool | None, option("", "Choose smoothing length and damping from the data.")] = None,
    bootstrap: Annotated[bool | None, option("", "Add errors from resampling the earthquakes.")] = None,
    resamples: Annotated[int | None, option("N", "Of the bootstrap. Default: 50.")] = None,
    checkerboard: Annotated[bool | None, option("", "Add a checkerboard test on your geometry.")] = None,
    spike: Annotated[bool | None, option("", "Add a spike test on your geometry.")] = None,
    anomaly_size: Annotated[float | None, option("KM", "Of those tests. Default: a wavelength or more.")] = None,
    residual_amplitude: Annotated[bool | None, option("", "Add residual amplitude against distance.")] = None,
    max_iterations: Annotated[int | None, option("N", "For each pass. Default: 30.")] = None,
    grid_spacing: Annotated[float | None, option("DEGREES", "Of the output. Default: from the nodes.")] = None,
    precision: Annotated[str | None, option("TYPE", "float64 (default) or float32.")] = None,
    seed: Annotated[int | None, option("N", "Of all random numbers. Default: 0.")] = None,
) -> None:
    """Two-plane-wave tomography: phase-velocity maps from amplitudes and phases."""
    with stage("start"):
        from jtomo import io
        from jtomo.io._config import Config, read_config
        from jtomo.tpw import Settings, invert
        from jtomo.tpw._settings import OUTLINES

        use_compilation_cache()

    with stage("read"):
        names = [field.name for field in dataclasses.fields(Settings)]
        inputs, saved = read_config(config, "tpw", _INPUTS, names) if config else Config({}, {})
        settings = Settings(
            **saved | {name: context.params[name] for name in names if context.params[name] is not None}
        )
        single = {"nodes": nodes, "regions": regions, "ridge": ridge, "start": start, "corrections": corrections}
        for choice, name in OUTLINES.items():
            if choice not in (settings.velocity, settings.anisotropy) and (velocity or anisotropy):
                inputs.pop(name, None)  # An option has overridden the saved setting that used it.
        inputs |= {name: [path] for name, path in single.items() if path}
        if measurements:
            inputs["measurements"] = measurements
        _check_files(inputs, out)
        table = io.read_measurements(*inputs["measurements"])
        readers: dict[str, Any] = {"start": io.read_start, "corrections": io.read_corrections}
        geography = {name: readers.get(name, io.read_points)(inputs[name][0]) for name in single if name in inputs}

    maps = invert(table, settings, **geography)

    with stage("report"):
        from jtomo.report import maps_report

        report = maps_report(maps)
    with stage("write"):
        io.write_maps(maps, out, report=report, inputs=inputs)
    print_results(maps, out)


def _check_files(inputs: dict[str, list[Path]], out: Path) -> None:
    from jtomo.io._folder import check_writable
    from jtomo.io._maps import FILES

    if not inputs.get("measurements"):
        raise InputError("no measurements were given: name a table or a control file, or use --config")
    check_writable(out)
    written = {(out / name).resolve() for name in FILES}
    for name, paths in inputs.items():
        if name != "measurements" and len(paths) != 1:
            raise InputError(f"the input {name} takes one file, not {len(paths)}")
        if clashes := [path for path in paths if path.resolve() in written]:
            raise InputError(f"{clashes[0]}: the results would overwrite this input: choose another --out")
