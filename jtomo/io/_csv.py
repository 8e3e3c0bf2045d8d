"""Writing tables."""

import csv
from pathlib import Path

import pandas as pd

_CHUNK = 4096
"""Rows that are text at one time."""


def write_csv(table: pd.DataFrame, path: Path, digits: int = 8) -> None:
    """Names are quoted, and one that a spreadsheet would run as a formula gets an apostrophe before it."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write(",".join(table.columns) + "\n")
        for start in range(0, len(table), _CHUNK):
            rows = table.iloc[start : start + _CHUNK].copy()
            for name in rows.select_dtypes(exclude="number"):
                rows[name] = rows[name].astype(str).str.replace(r"^(?=[=+\-@\t\r])", "'", regex=True)
            for name in rows.select_dtypes("float"):
                rows[name] = [float(f"{value:.{digits}g}") for value in rows[name].tolist()]
            rows.to_csv(file, header=False, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
