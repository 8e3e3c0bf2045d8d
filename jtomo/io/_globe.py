"""The files of a global study: paths, coefficients of harmonics, and the tables of its results."""

import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from jtomo._errors import InputError
from jtomo.io._folder import staged
from jtomo.io._table import COMMENT, Column, parse_table
from jtomo.io._text import read_lines, to_float
from jtomo.io._tpw import summary as by_period

Normalization = Literal["4pi", "ortho", "schmidt"]

_ENDS = ("event_latitude", "event_longitude", "latitude", "longitude")
_NUMBERS = ("reference_velocity", "delay", "error", "orbit", "arrival_angle", "arrival_angle_error")
_PATHS = (
    *map(Column, (*_ENDS, "period")),
    *(Column(name, optional=True) for name in _NUMBERS),
    *(Column(name, text=True, optional=True) for name in ("wave", "station")),
)
_ANOMALIES = re.compile(r"\s*([RL])\s+(\d+\.?\d*)\s+(\d+\.\d*)\s*")
"""The first line of a file of Ekstrom, Tromp & Larson's: the wave, the period and the reference velocity."""
_HIGHEST = 2000


def read_paths(path: str | PathLike[str], *more: str | PathLike[str]) -> pd.DataFrame:
    """Read delays and arrival angles for `jtomo.globe.invert`, from tables or Ekstrom, Tromp & Larson's files."""
    tables = []
    for file in map(Path, (path, *more)):
        lines = read_lines(file)
        if heading := _ANOMALIES.fullmatch(lines[0][1]):
            names = (*_ENDS, "delay", "error")
            rows = [(number, line) for number, line in lines[1:] if not line.startswith("# col")]
            table = parse_table(file, [(lines[0][0], " ".join(names)), *rows], list(map(Column, names)))
            tables.append(table.assign(wave=heading[1], period=float(heading[2]), reference_velocity=float(heading[3])))
        else:
            tables.append(parse_table(file, lines, _PATHS))
    return pd.concat(tables, ignore_index=True)


def _to_four_pi(size: int, normalization: str, csphase: int) -> NDArray:
    if normalization not in get_args(Normalization) or csphase not in (1, -1):
        raise InputError(f"normalization must be one of {', '.join(get_args(Normalization))}, and csphase 1 or -1")
    degree = np.arange(size)[:, None]
    squares = {"4pi": 1 + 0 * degree, "ortho": 4 * np.pi + 0 * degree, "schmidt": 2 * degree + 1}[normalization]
    return float(csphase) ** degree.T / np.sqrt(squares)


def _numbers(path: Path, number: int, line: str) -> list[float]:
    """A comma between two digits is a decimal mark, if something else parts the numbers."""
    words = re.split(r"[\s;]+", line.replace('"', "").strip())
    if len(words) > 1 and all(re.fullmatch(r"[^,.]*(\d,\d[^,.]*)?", word) for word in words):
        words = [word.replace(",", ".") for word in words]
    try:
        values = [to_float(cell) for word in words for cell in word.replace(",", " ").split()]
    except ValueError:
        values = [np.nan]
    if not np.isfinite(values).all():
        raise InputError(f"{path}, line {number}: a file of coefficients holds only finite numbers")
    return values


def read_coefficients(path: str | PathLike[str], normalization: Normalization = "4pi", csphase: int = 1) -> NDArray:
    """Read one field of harmonics as `jtomo.globe.Map` takes it: on (2, degree, order), and 4-pi normalised.

    The file has rows of degree, order, cosine and sine, as pyshtools writes them; the other arguments then give its
    convention, as pyshtools names it. Or it is one of Trampert & Woodhouse's, which have a convention of their own.
    """
    path = Path(path)
    lines = ((number, line) for number, line in read_lines(path) if not COMMENT.match(line))
    rows = {number: row for number, line in lines if (row := _numbers(path, number, line))}
    if len(next(iter(rows.values()), [])) == 1:
        return _trampert_woodhouse(path, [value for row in rows.values() for value in row])
    seen: dict[tuple[int, int], list[float]] = {}
    for number, row in rows.items():
        if len(row) not in (4, 6) or not 0 <= row[1] <= row[0] <= _HIGHEST or row[0] % 1 or row[1] % 1:
            raise InputError(f"{path}, line {number}: give a degree, an order up to it, and the cosine and sine terms")
        if (place := (int(row[0]), int(row[1]))) in seen:
            raise InputError(f"{path}, line {number}: this degree and order are given twice")
        seen[place] = row[2:4]
    if not seen:
        raise InputError(f"{path}: has no coefficients")
    (lowest, _), (highest, _) = min(seen), max(seen)
    if len(seen) != (highest + 1) * (highest + 2) // 2 - lowest * (lowest + 1) // 2:
        raise InputError(f"{path}: lacks some orders of the degrees {lowest} to {highest}: is it cut short?")
    coefficients = np.zeros((2, highest + 1, highest + 1))
    coefficients[:, *np.transpose(list(seen))] = np.transpose(list(seen.values()))
    return coefficients * _to_four_pi(highest + 1, normalization, csphase)


def _trampert_woodhouse(path: Path, values: list[float]) -> NDArray:
    """Theirs are orthonormal, with the Condon-Shortley sign, and with no root of two in the real harmonics."""
    size = int(values[0]) + 1
    if size < 1 or values[0] % 1 or len(values) != 1 + size**2:
        raise InputError(f"{path}: has {len(values) - 1} coefficients, and its degree of {values[0]:g} needs {size**2}")
    degree = np.sqrt(np.arange(size**2)).astype(int)
    place = np.arange(size**2) - degree**2
    coefficients = np.zeros((2, size, size))
    coefficients[(place > 0) * (1 - place % 2), degree, (place + 1) // 2] = values[1:] / np.sqrt(1 + (place > 0))
    return coefficients * _to_four_pi(size, "ortho", -1)


def write_coefficients(
    coefficients: ArrayLike, path: str | PathLike[str], normalization: Normalization = "4pi", csphase: int = 1
) -> None:
    """Write one field of a `jtomo.globe.Map` as text that pyshtools reads, in the convention asked for."""
    field, path = np.asarray(coefficients, float), Path(path)
    if field.ndim != 3 or field.shape != (2, field.shape[-1], field.shape[-1]):
        raise InputError(f"the coefficients have the shape {field.shape}: give one field, on (2, degree, order)")
    degree, order = np.tril_indices(field.shape[-1])
    terms = (field / _to_four_pi(field.shape[-1], normalization, csphase))[:, degree, order]
    with staged(path.parent) as scratch:
        np.savetxt(scratch / path.name, np.column_stack([degree, order, *terms]), "%d, %d, %.16e, %.16e")


def summary(maps: xr.Dataset) -> dict[str, Any]:
    """The variance reduction of all the delays together, or of the angles if there are none; and each period."""
    prefix = "" if "paths" in maps else "angle_"
    total = maps[f"{prefix}paths"] * maps[f"{prefix}rms"] ** 2
    return {
        "variance_reduction": float(maps[f"{prefix}variance_reduction"].weighted(total.fillna(0)).mean())
    } | by_period(maps)


def _stations(maps: xr.Dataset) -> pd.DataFrame | None:
    names = ["misorientation", "misorientation_std"]
    return maps[names].to_dataframe(["period", "station"]).dropna().reset_index() if names[0] in maps else None


def _coefficients(maps: xr.Dataset) -> pd.DataFrame:
    tables = []
    for name in (name for name in ("isotropic", "two_psi", "four_psi") if name in maps):
        table = xr.Dataset({"value": maps[name], "std": maps[f"{name}_std"]}).to_dataframe().reset_index()
        tables.append(table[table["std"] > 0].assign(field=name, part=table.get("part", "")))
    return pd.concat(tables)[["period", "field", "part", "degree", "order", "term", "value", "std"]]


TABLES: dict[str, Callable[[xr.Dataset], pd.DataFrame | None]] = {
    "stations.csv": _stations,
    "coefficients.csv": _coefficients,
}
