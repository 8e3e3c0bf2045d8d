"""Between seconds since 1970 and the UTC times of tables."""

import pandas as pd

from jtomo.core.tables import refuse

_EPOCH = pd.Timestamp(0, tz="UTC")


def as_times(seconds: pd.Series) -> pd.Series:
    """To the millisecond."""
    return pd.to_datetime((1e3 * seconds.astype(float)).round().astype("Int64"), unit="ms", utc=True)


def parse_times(column: pd.Series) -> pd.Series:
    """Times in ISO 8601, in UTC if they have no zone. Any other text, which could be misread, becomes NaT."""
    text = column.astype("string").str.strip().str.replace(r"\s*(UTC|GMT)$", "Z", regex=True)
    # ISO 8601 allows a decimal comma. pandas would read "now" and "today" from the clock.
    text = text.str.replace(",", ".").where(text.str.match(r"\d{4}", na=False))
    return pd.to_datetime(text, utc=True, format="ISO8601", errors="coerce")


def as_seconds(table: pd.DataFrame, name: str) -> pd.Series:
    """A column of times, or of their text. One with no zone is in UTC, and a gap becomes NaN."""
    text = table[name].astype("string").str.strip().replace("", None)
    times = parse_times(text)
    # A date alone, or a number that passes for a year, is no time of an arrival.
    wrong = text.notna() & (times.isna() | ~text.str.contains(r"\d[T ]\d", na=False))
    refuse(table.assign(**{name: text}), wrong, name, "write a time in ISO 8601, such as 2022-01-15T04:28:12.5Z")
    return (times - _EPOCH).dt.total_seconds()
