"""`jtomo measure rayleigh`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from jtomo._errors import InputError, counted
from jtomo.cli._measuring import Folder, Periods, Response, Workers, beside, check_table
from jtomo.cli._options import given, numbers, option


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
    sections: Annotated[bool, option("", "Draw each event's record section (default).")] = True,
    workers: Workers = None,
) -> None:
    """Amplitudes and phases of Rayleigh waves, for jtomo tpw."""
    from jtomo import measure
    from jtomo.io import read_overrides
    from jtomo.io._csv import write_csv
    from jtomo.io._folder import staged

    settings = measure.RayleighSettings(**given(context.params, measure.RayleighSettings))
    wanted = numbers("--periods", periods)
    check_table(out)
    reasons, drawings = beside(out, "rejections.csv"), beside(out, "sections")
    if overrides and overrides.resolve() in (out.resolve(), reasons.resolve()):
        raise InputError(f"{overrides}: the results would overwrite this input: give it another name")
    decisions = read_overrides(overrides) if overrides else None

    with staged(out.parent) as scratch:
        drawn = scratch / drawings.name if sections else None
        table, rejections = measure.rayleigh(
            folder, wanted, settings, overrides=decisions, sections=drawn, workers=workers, progress=True
        )
        write_csv(table, scratch / out.name, digits=10)
        write_csv(rejections, scratch / reasons.name)
        fresh = {path.name for path in drawn.iterdir()} if drawn else set()
    # Sections of an earlier run would show windows and rejections that the table no longer has.
    for path in drawings.glob("*.svg"):
        if path.name not in fresh and re.fullmatch(r"\d{12}(-\d+)?", path.stem):
            path.unlink()

    for period, rows in table.groupby("period"):
        events, lost = counted(rows["event"].nunique(), "event"), (rejections["period"] == period).sum()
        print(f"{period:g} s: kept {counted(len(rows), 'record')} of {events}, and rejected {lost:,}")
    print(f"Table: {out}\nRejections: {reasons}" + (f"\nRecord sections: {drawings}" if sections else ""))
