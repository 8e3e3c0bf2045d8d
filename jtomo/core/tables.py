"""Checks that every table of input needs, with messages that name the file and the row."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jtomo.core.errors import InputError, counted, listed, warn

MAX_ROWS = 10_000_000
_LABELS = ("event", "station", "earthquake", "instrument", "region", "domain")
_WAVES = {name[:length]: name for name in ("rayleigh", "love") for length in (1, 4, 8)}


def source(table: pd.DataFrame, otherwise: str = "the table") -> str:
    """The files that a table was read from. Readers record them in the columns `file` and `line`."""
    return listed(table["file"].dropna().unique(), 3) if "file" in table and table["file"].notna().any() else otherwise


def first_row(table: pd.DataFrame) -> str:
    """Where a table's first row came from."""
    row = table.iloc[0]
    if pd.notna(row.get("file")) and pd.notna(row.get("line")):
        return f"{row['file']}, line {int(row['line'])}"
    return f"row {table.index[0]}"


def require_columns(table: pd.DataFrame, columns: Sequence[str], name: str, most_rows: int = MAX_ROWS) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{name} must be a pandas DataFrame, not {type(table).__name__}: jtomo.io reads files")
    if len(table) > most_rows:
        raise InputError(f"{name} has {len(table):,} rows, over the limit of {most_rows:,}: give a part at a time")
    if twice := list(table.columns[table.columns.duplicated()]):
        raise InputError(f"{name} has two columns named {twice[0]}: rename or remove one")
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"{source(table, name)} lacks {listed(missing, 9)}: it needs the columns {', '.join(columns)}")
    if table.empty:
        raise InputError(f"{name} has no rows")


def as_numbers(table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """The table with these columns in float64. Gaps and absent columns become NaN, and text is an error."""
    table, converted = table.assign(**{column: np.nan for column in columns if column not in table}), {}
    for column in columns:
        converted[column] = pd.to_numeric(table[column], errors="coerce").astype(float)
        text = table[converted[column].isna() & table[column].notna()]
        if len(text):
            raise InputError(f"{first_row(text)}: {column} is {text[column].iloc[0]!r}: write a number")
    return table.assign(**converted)


def check_spellings(table: pd.DataFrame) -> None:
    """Warn of names that differ only in letter case, in the width of their letters or in a last full stop."""
    for column in (name for name in _LABELS if name in table):
        names = pd.Series(table[column].dropna().unique(), dtype=object)
        plain = names.map(lambda name: unicodedata.normalize("NFKC", str(name)).casefold().rstrip("."))
        if len(again := names[plain.duplicated()]):
            first, other = names[plain == plain[again.index[0]]].iloc[:2]
            warn(
                f"{first_row(table[table[column] == other])}: the {column} {other!r} is kept apart from {first!r} "
                f"({counted(len(again), 'such name')}): if they are the same, spell them alike"
            )


def check_positions(table: pd.DataFrame, prefix: str = "") -> None:
    for column, limit in ((f"{prefix}latitude", 90), (f"{prefix}longitude", 720)):
        outside = table[table[column].abs() > limit]
        if len(outside):
            mend = f"are {prefix}latitude and {prefix}longitude swapped?" if limit == 90 else "give it in degrees"
            raise InputError(f"{first_row(outside)}: {column} is {outside[column].iloc[0]:g}, beyond {limit}: {mend}")


def checked_points(table: pd.DataFrame, name: str, least: int, numbers: Sequence[str] = ()) -> pd.DataFrame:
    """A table of places, with no gap in its positions or in the other columns of `numbers`."""
    columns = ["latitude", "longitude", *numbers]
    require_columns(table, columns, name)
    table = as_numbers(table, columns)
    if len(gaps := table[~np.isfinite(table[columns]).all(axis=1)]):
        raise InputError(f"{first_row(gaps)}: a value of {name} is missing: fill it in or remove the row")
    if len(table) < least:
        raise InputError(f"{source(table, name)} has {counted(len(table), 'point')}: give at least {least}")
    check_positions(table)
    return table


def leave_out(table: pd.DataFrame, unwanted: pd.Series | np.ndarray, reason: str) -> pd.DataFrame:
    """The table without some records, and a warning that counts them. An error if none would be left."""
    dropped = np.asarray(unwanted, bool)
    if dropped.all():
        raise InputError(f"{first_row(table)}: no record is left after leaving out those {reason}")
    if dropped.any():
        warn(f"left out {counted(dropped.sum(), 'record')} {reason} (the first: {first_row(table[dropped])})")
    return table[~dropped]


def refuse(table: pd.DataFrame, wrong: pd.Series, name: str, mend: str) -> None:
    if len(rows := table[wrong.to_numpy()]):
        value = rows[name].iloc[0]
        shown = "missing" if pd.isna(value) else repr(value[:60]) if isinstance(value, str) else f"{value:g}"
        raise InputError(f"{first_row(rows)}: {name} is {shown}: {mend}")


def checked_waves(table: pd.DataFrame) -> pd.Series:
    """The column `wave` as rayleigh or love, from those words or their usual short forms."""
    codes, given = pd.factorize(table["wave"], use_na_sentinel=False)
    waves = pd.Series(np.array([_WAVES.get(str(name).strip().lower()) for name in given], object)[codes], table.index)
    refuse(table, waves.isna(), "wave", "write rayleigh or love")
    return waves


def filled_errors(table: pd.DataFrame, name: str, usual: float) -> pd.Series:
    """A column of errors in which zeros and gaps get the median of the rest, or else the `usual` one."""
    refuse(table, (table[name] < 0) | np.isinf(table[name]), name, "give a finite, positive standard error")
    stated = table[name].where(table[name] > 0)
    usual = stated.median() if stated.notna().any() else usual
    if len(lacking := table[stated.isna()]):
        warn(f"{counted(len(lacking), 'row')} with no {name} above 0 got {usual:.3g} (the first: {first_row(lacking)})")
    return stated.fillna(usual)


def one_period(table: pd.DataFrame, period: float | None) -> pd.DataFrame:
    """The rows of a `period`, which must be named if the table has several."""
    require_columns(table, ["period"], "the table")
    own = pd.to_numeric(table["period"], errors="coerce")
    periods = np.unique(own.dropna())
    if len(periods) > 1 if period is None else period not in periods:
        raise InputError(
            f"an operator is of one period: give period as one of {listed((f'{p:g}' for p in periods), 30)}"
        )
    return table if period is None else table[own == period]
