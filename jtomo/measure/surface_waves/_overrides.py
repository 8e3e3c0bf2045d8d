"""A user's decisions, which come before the rules."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jtomo.core.errors import InputError, counted, warn
from jtomo.core.tables import as_numbers, first_row, require_columns

_ACTIONS = ("keep", "reject", "window")


class Override(NamedTuple):
    """An empty name, or a period of NaN, stands for all."""

    action: str
    event: str
    station: str
    period: float
    start: float
    end: float


def matching(overrides: Sequence[Override], event: str, period: float) -> Iterator[Override]:
    """In their order, so that a later one has the last word."""
    return (one for one in overrides if one.event in ("", event) and not abs(one.period - period) > 1e-3 * period)


def checked_overrides(
    table: pd.DataFrame | None, events: Collection[str], stations: Collection[str], periods: Sequence[float]
) -> list[Override]:
    if table is None:
        return []
    require_columns(table, ["action"], "the overrides")
    table = table.assign(**{name: np.nan for name in Override._fields if name not in table})
    # pandas reads a column of events with a gap in it as floats.
    words = {
        name: table[name].astype("string").fillna("").str.strip().str.removesuffix(".0")
        for name in Override._fields[:3]
    }
    table = table.assign(**{name: word.replace("*", "") for name, word in words.items()})
    table = table.assign(action=table["action"].str.lower(), period=table["period"].mask(table["period"] == "*"))
    table = as_numbers(table, ["period", "start", "end"])
    # A row with no action is one of the rejections, copied and left as it was.
    table = table[table["action"] != ""]
    window = table["action"] == "window"
    mistakes = {
        f"the action must be one of {', '.join(_ACTIONS)}": ~table["action"].isin(_ACTIONS),
        "a window needs an event and no station: it serves the whole array": window
        & ((table["event"] == "") | (table["station"] != "")),
        "a window needs a start and an end, in s after the origin, over two periods apart": window
        & ~(table["end"] - table["start"]).between(2 * table["period"].fillna(max(periods)), 1e5),
        "start and end are for the action window": ~window & table[["start", "end"]].notna().any(axis=1),
    }
    for mistake, rows in mistakes.items():
        if rows.any():
            raise InputError(f"{first_row(table[rows.astype(bool)])}: {mistake}")
    unknown = {
        "event": ~table["event"].isin(["", *events]),
        "station": ~table["station"].isin(["", *stations]),
        "period": (np.abs(table["period"].to_numpy()[:, None] / periods - 1) > 1e-3).all(axis=1),
    }
    for name, rows in unknown.items():
        if rows.any():
            warn(
                f"{counted(rows.sum(), 'override')} had no effect, since there is no such {name} "
                f"(the first: {table.loc[rows, name].iloc[0]}, {first_row(table[rows])})"
            )
    return [Override(*row) for row in table[list(Override._fields)].itertuples(index=False)]
