"""`jtomo mantle`."""

from pathlib import Path
from typing import Annotated

import typer

from jtomo.cli._options import Sections, Slices, option, views
from jtomo.cli._study import Config, Out, Study


def mantle(
    context: typer.Context,
    out: Out,
    model: Annotated[
        Path | None,
        typer.Argument(metavar="[MODEL]", help="A model.nc of depth vs or body; or layers.", show_default=False),
    ] = None,
    config: Config = None,
    age: Annotated[float | None, option("MYR", "Of the sea floor. Default: 0, the adiabat.")] = None,
    potential_temperature: Annotated[float | None, option("CELSIUS", "Default: 1300.")] = None,
    q: Annotated[
        float | None, typer.Option("--q", metavar="Q", help="For the anelastic correction. Default: 80.")
    ] = None,
    q_model: Annotated[Path | None, option("FILE", "The model.nc of jtomo depth q, in place of --q.")] = None,
    exponent: Annotated[float | None, option("ALPHA", "Of frequency, in Q. Default: 0.15.")] = None,
    grain_size: Annotated[float | None, option("MM", "For Faul & Jackson's model. Default: 1.")] = None,
    period: Annotated[float | None, option("S", "For the same. Default: rising with depth.")] = None,
    p_slowing: Annotated[float | None, option("RATIO", "Per cent of Vp for 1% of melt. Default: 3.6.")] = None,
    s_slowing: Annotated[float | None, option("RATIO", "Per cent of Vs for 1% of melt. Default: 7.9.")] = None,
    p_anomaly: Annotated[float | None, option("PERCENT", "By which Vp is slow, to trade off heat and melt.")] = None,
    s_anomaly: Annotated[float | None, option("PERCENT", "By which Vs is slow.")] = None,
    q_factor: Annotated[float | None, option("RATIO", "Multiplies the Q of the trade-off. Default: 1.")] = None,
    slices: Slices = None,
    sections: Sections = None,
) -> None:
    """Temperature and melt from shear velocity, or from a pair of P and S anomalies."""
    from jtomo import depth, io
    from jtomo.io.inputs import read_model_or_results

    study = Study(context, "mantle", depth.MantleSettings, ("model", "q_model"), **views(slices, sections))
    study.check()
    velocities, losses = study.read("model", read_model_or_results), study.read("q_model", io.read_results)
    study.finish(depth.mantle_state(velocities, study.settings, q_model=losses))
