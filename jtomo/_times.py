"""Between seconds since 1970 and the UTC times of tables."""

import pandas as pd

from jtomo._tables import refuse

_EPOCH = pd.Timestamp(0, tz="UTC")


def as_times(seconds: pd.Series) -> pd.Series:
    """To the millisecond."""
    return pd.to_datetime((1e3 * seconds.astype(float)).round().astype("Int64"), unit="ms", utc=True)


def as_seconds(table: pd.DataFrame, name: str) -> pd.Series:
    """A column of times, or of their text. One with no zone is in UTC, and a gap becomes NaN."""
    text = table[name].astype("string").str.strip().replace("", None)
    times = pd.to_datetime(text, utc=True, format="ISO8601", errors="coerce")
    # A date alone, or a number that passes for a year, is no time of an arrival.
    wrong = text.notna() & (times.isna() | ~text.str.contains(r"\d[T ]\d", na=False))
    refuse(table.assign(**{name: text}), wrong, name, "write a time in ISO 8601, such as 2022-01-15T04:28:12.5Z")
    return (times - _EPOCH).dt.total_seconds()
