"""Writing tables."""

import csv
from pathlib import Path
from typing import TextIO

import pandas as pd

_CHUNK = 4096
"""Rows that are text at one time."""


def print_csv(table: pd.DataFrame, file: TextIO, digits: int = 8) -> None:
    """Names are quoted, and one that a spreadsheet would run as a formula gets an apostrophe before it."""
    file.write(",".join(table.columns) + "\n")
    for start in range(0, len(table), _CHUNK):
        rows = table.iloc[start : start + _CHUNK].copy()
        for name in rows.select_dtypes("datetimetz"):
            rows[name] = (rows[name].dt.strftime("%Y-%m-%dT%H:%M:%S.%f").astype("string").str[:-3] + "Z").fillna("")
        for name in rows.select_dtypes(exclude="number"):
            rows[name] = rows[name].astype(str).str.replace(r"^(?=[=+\-@\t\r])", "'", regex=True)
        for name in rows.select_dtypes("float"):
            rows[name] = [float(f"{value:.{digits}g}") for value in rows[name].tolist()]
        rows.to_csv(file, header=False, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")


def write_csv(table: pd.DataFrame, path: Path, digits: int = 8) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        print_csv(table, file, digits)
