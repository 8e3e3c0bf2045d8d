"""The one reader of delimited tables."""

import csv
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from jtomo._errors import InputError, counted, listed, warn
from jtomo.io._text import read_lines, to_float

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 200
"""Lines."""
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
COMMENT = re.compile(r"\s*#(?!N/A|NAME\?|[A-Z/0]+!)")
"""A spreadsheet's errors, such as #DIV/0!, begin with # too."""
_SHORT_NAMES = {
    "event": "event_id event_name evt evid",
    "event_latitude": "event_lat evla evlat eqlat",
    "event_longitude": "event_lon event_long evlo evlon eqlon",
    "station": "station_name station_code sta stn kstnm",
    "latitude": "lat station_latitude station_lat stla stlat",
    "longitude": "lon long lng station_longitude station_lon stlo stlon",
    "period": "per",
    "amplitude": "amp",
    "phase_delay": "delay",
    "phase_velocity": "velocity c",
    "group_velocity": "u",
    "attenuation": "gamma",
    "error": "err std sigma uncertainty phase_velocity_std phase_velocity_error",
    "attenuation_error": "attenuation_std",
    "group_error": "group_velocity_std group_velocity_error",
    "reference_velocity": "c0 c_ref ref_velocity",
    "delay": "dt phase_delay residual",
    "event_depth": "evdp evdep",
    "elevation": "elev stel",
    "split_time": "dt delay_time",
    "fast_azimuth": "phi",
    "wave": "wave_type",
    "mode": "branch overtone",
    "gain": "site_response",
    "thickness": "h thick thk",
    "vp": "vpv alpha",
    "vs": "vsv beta",
    "density": "rho dens",
    "qp": "qa",
    "qs": "qb qmu",
}
# Only the units that jtomo expects may follow a name: "phase_delay (cycles)" must not pass for seconds.
_UNITS = re.compile(
    r"\s*[(\[](s|sec|seconds|deg|degrees?|°[ne]?|km|km/s|1/km|g/cm\^?[3³]|gm?/cc)[)\]]$|(?<=amplitude)\s*[(\[].*[)\]]$"
)


class Column(NamedTuple):
    name: str
    text: bool = False
    optional: bool = False
    blank: str = ""
    """Another way to write an empty cell."""


def named_columns(required: str, optional: str, text: str = "") -> list[Column]:
    """Each argument is of names with spaces between."""
    return [Column(name, name in text.split(), name in optional.split()) for name in f"{required} {optional}".split()]


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_.-]", "", _UNITS.sub("", name.strip().strip("'").lower()))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.strip().replace("\t", " ")
    if '"' not in line:
        cells = line.split() if delimiter == " " else line.split(delimiter)
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _candidates(lines: Sequence[tuple[int, str]], columns: Sequence[Column]) -> list[tuple[int, str, list[str]]]:
    known = {
        _squeezed(spelling): column.name
        for column in columns
        for spelling in (column.name, *_SHORT_NAMES.get(column.name, "").split())
    }
    return [
        (place, delimiter, [known.get(_squeezed(cell), "") for cell in _split(line[:10_000].lstrip("#% "), delimiter)])
        for place, (_, line) in enumerate(lines[:_HEADER_WITHIN])
        for delimiter in _DELIMITERS
    ]


def names_columns(lines: Sequence[tuple[int, str]], columns: Sequence[Column]) -> bool:
    """Whether some line is meant as a header: it has as many cells as the next, and names two columns or more."""
    return any(
        len(set(names) - {""}) > 1 and len(names) == len(_split(lines[place + 1][1][:10_000], delimiter))
        for place, delimiter, names in _candidates(lines, columns)
        if place + 1 < len(lines)
    )


def _find_header(path: Path, lines: Sequence[tuple[int, str]], columns: Sequence[Column]) -> tuple[int, str, list[str]]:
    """The header's place among the lines, the delimiter, and the header's names; "" for one not wanted."""
    required, candidates = [column.name for column in columns if not column.optional], _candidates(lines, columns)

    def merit(candidate: tuple[int, str, list[str]]) -> tuple[int, bool]:
        """A title or a comment may name the columns too, but the line after it is not as wide."""
        place, delimiter, names = candidate
        following = lines[min(place + 1, len(lines) - 1)][1][:10_000]
        return len(set(names) & set(required)), len(_split(following, delimiter)) == len(names)

    place, delimiter, names = max(candidates, key=merit)
    if missing := [name for name in required if name not in names]:
        where = f"{path}, line {lines[place][0]}: the header" if any(names) else f"{path}: no header was found, so it"
        raise InputError(f"{where} lacks {listed(missing, 9)}: name the columns {', '.join(required)}")
    if twice := sorted({name for name in names if name and names.count(name) > 1}):
        raise InputError(f"{path}, line {lines[place][0]}: two columns are {twice[0]}: rename or remove one")
    return place, delimiter, names


def _rows(
    path: Path, lines: Sequence[tuple[int, str]], delimiter: str, header: list[str], ragged: bool
) -> dict[int, list[str]]:
    """The cells of each line that holds data, by line number."""
    rows, commented = {}, []
    width = len(header)
    needed = max(place for place, cell in enumerate(header) if cell) + 1
    for number, line in lines:
        cells = _split(line, delimiter)
        if COMMENT.match(line):
            if len(cells) == width and any(character.isdigit() for character in cells[needed - 1]):
                commented.append(number)
        elif any(cells) and cells != header:
            cells += [""] * (needed - len(cells)) * ragged
            if len(cells) < needed or any(cells[width:]):
                raise InputError(
                    f"{path}, line {number}: {counted(len(cells), 'value')} where the header has {needed}: "
                    "the file is cut short, a value is missing, or one that holds the separator needs quotes"
                )
            rows[number] = cells
    if commented:
        warn(f"{path}: left out {counted(len(commented), 'row')} commented with # (the first: line {commented[0]})")
    if not rows:
        raise InputError(f"{path}: has a header but no rows")
    return rows


def _numbers(path: Path, numbers: list[int], cells: dict[str, list[str]]) -> dict[str, np.ndarray]:
    """Convert columns of numbers, which use a decimal point throughout or a decimal comma throughout."""

    def first_with(mark: str) -> tuple[int, str] | None:
        found = ((number, cell) for column in cells.values() for number, cell in zip(numbers, column, strict=True))
        return next(((number, cell) for number, cell in found if mark in cell), None)

    if (comma := first_with(",")) and (point := first_with(".")):
        raise InputError(
            f"{path}, line {comma[0]}: {comma[1]!r} has a comma, and {point[1]!r} on line {point[0]} a point: "
            "use one decimal mark throughout, and no thousands separator"
        )

    def convert(name: str, number: int, cell: str) -> float:
        try:
            return to_float(cell.replace(",", "."))
        except ValueError:
            if cell.lower() in _MISSING:
                return np.nan
            raise InputError(f"{path}, line {number}: {name} is {cell[:40]!r}: write a number") from None

    return {
        name: np.array([convert(name, number, cell) for number, cell in zip(numbers, column, strict=True)])
        for name, column in cells.items()
    }


def parse_table(
    path: Path,
    lines: Sequence[tuple[int, str]],
    columns: Sequence[Column],
    *,
    ragged: bool = False,
    whole: bool = False,
) -> pd.DataFrame:
    """The wanted columns of a table, with the `file` and `line` of each row.

    `ragged` rows may stop early. `whole` warns of other columns.
    """
    try:
        place, delimiter, names = _find_header(path, lines, columns)
        header = _split(lines[place][1].lstrip("#% "), delimiter)
        rows = _rows(path, lines[place + 1 :], delimiter, header, ragged)
    except csv.Error as error:
        raise InputError(f"{path}: is not a table: {error}") from None
    if whole and (unused := [cell for cell, name in zip(header, names, strict=False) if cell and not name]):
        warn(f"{path}: {listed(unused)} is not used: the columns are {', '.join(column.name for column in columns)}")
    present = [column for column in columns if column.name in names]
    places = {column.name: names.index(column.name) for column in present}
    cells = {name: [row[place] for row in rows.values()] for name, place in places.items()}
    for column in (column for column in present if column.blank):
        cells[column.name] = ["" if cell == column.blank else cell for cell in cells[column.name]]
    numbers = _numbers(path, list(rows), {column.name: cells[column.name] for column in present if not column.text})
    values = {name: numbers[name] if name in numbers else [cell or None for cell in cells[name]] for name in cells}
    return pd.DataFrame(values).assign(file=str(path), line=list(rows))


def read_table(columns: Sequence[Column], *paths: str | PathLike[str]) -> pd.DataFrame:
    """The rows of all the files."""
    return pd.concat([parse_table(path, read_lines(path), columns) for path in map(Path, paths)], ignore_index=True)
