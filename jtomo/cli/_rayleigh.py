"""`jtomo measure rayleigh`."""

from pathlib import Path
from typing import Annotated

import typer

from jtomo.cli._measuring import (
    DepthUnit,
    ElevationUnit,
    Folder,
    Periods,
    Response,
    Vertical,
    Workers,
    beside,
    check_table,
    remove_stale_sections,
    write_tables,
)
from jtomo.cli._options import given, numbers, option
from jtomo.core.errors import counted


def rayleigh(
    context: typer.Context,
    folder: Folder,
    periods: Periods,
    out: Annotated[Path, option("FILE", "The table. NAME-rejections.csv and NAME-sections/ go beside it.")],
    overrides: Annotated[Path | None, option("FILE", "Your own decisions: keep, reject, or another window.")] = None,
    min_snr: Annotated[float | None, option("RATIO", "Peak envelope over rms noise envelope. Default: 5.")] = None,
    min_distance: Annotated[float | None, option("KM", "Of an earthquake. Default: 3000.")] = None,
    min_group_velocity: Annotated[float | None, option("KM/S", "Default: 2.5.")] = None,
    max_group_velocity: Annotated[float | None, option("KM/S", "Default: 4.4.")] = None,
    remove_response: Response = None,
    vertical: Vertical = None,
    evdp_unit: DepthUnit = None,
    stel_unit: ElevationUnit = None,
    sections: Annotated[bool, option("", "Draw each event's record section (default).")] = True,
    workers: Workers = None,
) -> None:
    """Amplitudes and phases of Rayleigh waves, for jtomo tpw."""
    from jtomo import measure
    from jtomo.io import read_overrides
    from jtomo.io.folder import staged

    settings = measure.RayleighSettings(**given(context.params, measure.RayleighSettings))
    wanted = numbers("--periods", periods)
    check_table(out, overrides)
    drawings = beside(out, "sections")
    decisions = read_overrides(overrides) if overrides else None

    with staged(out.parent) as scratch:
        drawn = scratch / drawings.name if sections else None
        table, rejections = found = measure.rayleigh(
            folder, wanted, settings, overrides=decisions, sections=drawn, workers=workers, progress=True
        )
        written = write_tables(scratch, out, found)
        fresh = {path.name for path in drawn.iterdir()} if drawn else set()
    remove_stale_sections(drawings, fresh)

    for period, rows in table.groupby("period"):
        events, lost = counted(rows["event"].nunique(), "event"), (rejections["period"] == period).sum()
        print(f"{period:g} s: kept {counted(len(rows), 'record')} of {events}, and rejected {lost:,}")
    print(*written, *[f"Record sections: {drawings}"] * sections, sep="\n")
