"""`jtomo onestep`."""

from pathlib import Path
from typing import Annotated

import typer

from jtomo.cli import _depth as depth
from jtomo.cli._options import Sections, Slices, option, views
from jtomo.cli._study import Config, Out, Study
from jtomo.core.progress import stage


def onestep(
    context: typer.Context,
    out: Out,
    measurements: Annotated[
        list[Path] | None, typer.Argument(metavar="INPUT...", help="What jtomo tpw takes.", show_default=False)
    ] = None,
    start: depth.Start = None,
    config: Config = None,
    crust: depth.Crust = None,
    corrections: Annotated[Path | None, option("FILE", "Responses to divide by, such as an earlier gains.csv.")] = None,
    damping: depth.VsDamping = None,
    moho_damping: depth.MohoDamping = None,
    vp_scaling: depth.VpScaling = None,
    density_scaling: depth.DensityScaling = None,
    correlation_length: depth.Correlation = None,
    layer_thickness: depth.Thickness = None,
    min_depth: depth.MinDepth = None,
    max_depth: depth.MaxDepth = None,
    moho: depth.Moho = None,
    spherical: depth.Spherical = None,
    anelastic: depth.Anelastic = None,
    node_spacing: Annotated[float | None, option("KM", "Default: from the stations and the wavelengths.")] = None,
    smoothing_length: Annotated[float | None, option("KM", "Default: 1 to 1.3 node spacings.")] = None,
    smoothing: Annotated[float | None, option("WEIGHT", "Of the second derivative. Default: 1.")] = None,
    grid_spacing: Annotated[float | None, option("DEGREES", "Of the output. Default: from the nodes.")] = None,
    hold_unresolved: Annotated[bool | None, option("", "Hold terms that are not resolved at zero (default).")] = None,
    slices: Slices = None,
    sections: Sections = None,
    max_iterations: Annotated[int | None, option("N", "For each stage. Default: 30.")] = None,
    precision: Annotated[str | None, option("TYPE", "float64 (default) or float32.")] = None,
    seed: Annotated[int | None, option("N", "Of the annealing. Default: 0.")] = None,
) -> None:
    """Shear velocity in 3-D, fitted straight to the amplitudes and phases of all periods."""
    with stage("start and read"):
        from jtomo import io
        from jtomo.io.inputs import read_model_or_results
        from jtomo.onestep import Settings, invert

        files = "measurements", "start", "crust", "corrections"
        study = Study(context, "onestep", Settings, files, **views(slices, sections))
        study.check("measurements", measurements="name a table or a control file", start="name a model with --start")
        table, model = study.read("measurements", io.read_measurements), study.read("start", read_model_or_results)
        known = {
            "crust": study.read("crust", io.read_crust),
            "corrections": study.read("corrections", io.read_corrections),
        }
    study.finish(invert(table, model, study.settings, **known))
