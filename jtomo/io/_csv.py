"""Writing tables."""

import csv
from pathlib import Path

import pandas as pd


def write_csv(table: pd.DataFrame, path: Path, digits: int = 8) -> None:
    """Names are quoted, and one that a spreadsheet would run as a formula gets an apostrophe before it."""
    table = table.copy()
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].astype(str).str.replace(r"^(?=[=+\-@\t\r])", "'", regex=True)
    for name in table.select_dtypes("float"):
        table[name] = [float(f"{value:.{digits}g}") for value in table[name].tolist()]
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write(",".join(table.columns) + "\n")
        table.to_csv(file, header=False, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
