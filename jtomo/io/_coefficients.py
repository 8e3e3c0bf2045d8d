"""Files of spherical-harmonic coefficients."""

from contextlib import suppress
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jtomo.core.errors import InputError
from jtomo.core.tables import first_row, refuse
from jtomo.io._header import first_numbers, names_columns, with_header
from jtomo.io._numbers import to_float, words
from jtomo.io._table import named_columns, parse_table
from jtomo.io._text import Lines, as_path, read_lines, uncommented
from jtomo.io.folder import staged

Normalization = Literal["4pi", "ortho", "schmidt"]

MAX_DEGREE = 2000
_NAMES = ["degree", "order", "cosine", "sine"]
_COLUMNS = named_columns(" ".join(_NAMES), "")


def _to_four_pi(size: int, normalization: str, csphase: int) -> NDArray:
    if normalization not in get_args(Normalization) or csphase not in (1, -1):
        raise InputError(f"normalization must be one of {', '.join(get_args(Normalization))}, and csphase 1 or -1")
    degree = np.arange(size)[:, None]
    squares = {"4pi": 1 + 0 * degree, "ortho": 4 * np.pi + 0 * degree, "schmidt": 2 * degree + 1}[normalization]
    return float(csphase) ** degree.T / np.sqrt(squares)


def read_coefficients(path: str | PathLike[str], normalization: Normalization = "4pi", csphase: int = 1) -> NDArray:
    """Read one field of harmonics as `jtomo.globe.Map` takes it: on (2, degree, order), and 4-pi normalised.

    The file has rows of degree, order, cosine and sine, as pyshtools writes them; the other arguments then give its
    convention, as pyshtools names it. Or it is one of Trampert & Woodhouse's, which have a convention of their own.
    """
    path = as_path(path)
    lines = read_lines(path, (MAX_DEGREE + 1) ** 2)
    if not names_columns(lines, _COLUMNS, len(_NAMES)):
        rows = uncommented(lines)
        if (start := first_numbers(rows, 1)) is not None and len(words(rows[start][1])) == 1:
            return _trampert_woodhouse(path, rows[start:])
        layouts = _NAMES, [*_NAMES, "cosine_error", "sine_error"]
        lines = with_header(path, lines, layouts, f"has no coefficients: give rows of {', '.join(_NAMES)}")
    table = parse_table(path, lines, _COLUMNS)
    for name in _NAMES:
        refuse(table, ~np.isfinite(table[name]), name, "give a finite number")
    degree, order = table["degree"], table["order"]
    refuse(table, degree > MAX_DEGREE, "degree", f"that is over the limit of {MAX_DEGREE:,}")
    for name in ("degree", "order"):
        wrong = ~table[name].between(0, degree) | (table[name] % 1 != 0)
        refuse(table, wrong, name, "give a whole degree, and an order up to it")
    if len(twice := table[table.duplicated(["degree", "order"])]):
        raise InputError(f"{first_row(twice)}: this degree and order are given twice")
    lowest, highest = int(degree.min()), int(degree.max())
    if len(table) != (highest + 1) * (highest + 2) // 2 - lowest * (lowest + 1) // 2:
        raise InputError(f"{path}: lacks some orders of the degrees {lowest} to {highest}: is it cut short?")
    coefficients = np.zeros((2, highest + 1, highest + 1))
    coefficients[:, degree.to_numpy(int), order.to_numpy(int)] = table[["cosine", "sine"]].to_numpy().T
    return coefficients * _to_four_pi(highest + 1, normalization, csphase)


def _finite(path: Path, number: int, line: str) -> list[float]:
    """A lone "0,75" is one number: these files are not written with commas between."""
    with suppress(ValueError):
        if np.isfinite(values := [to_float(word) for word in words(line, alone=True)]).all():
            return values
    raise InputError(f"{path}, line {number}: a file of coefficients holds only finite numbers")


def _trampert_woodhouse(path: Path, lines: Lines) -> NDArray:
    """Theirs are orthonormal, with the Condon-Shortley sign, and with no root of two in the real harmonics."""
    (highest,) = _finite(path, *lines[0])
    if not 0 <= highest <= MAX_DEGREE or highest % 1:
        raise InputError(
            f"{path}, line {lines[0][0]}: the degree is {highest:g}: "
            f"give a whole number, up to the limit of {MAX_DEGREE:,}"
        )
    size = int(highest) + 1
    values = list(islice((value for row in lines[1:] for value in _finite(path, *row)), size**2 + 1))
    if len(values) != size**2:
        found = len(values) if len(values) < size**2 else "more"
        raise InputError(f"{path}: has {found} coefficients, and its degree of {highest:g} needs {size**2}")
    degree = np.sqrt(np.arange(size**2)).astype(int)
    place = np.arange(size**2) - degree**2
    coefficients = np.zeros((2, size, size))
    coefficients[(place > 0) * (1 - place % 2), degree, (place + 1) // 2] = values / np.sqrt(1 + (place > 0))
    return coefficients * _to_four_pi(size, "ortho", -1)


def write_coefficients(
    coefficients: ArrayLike, path: str | PathLike[str], normalization: Normalization = "4pi", csphase: int = 1
) -> None:
    """Write one field of a `jtomo.globe.Map` as text that pyshtools reads, in the convention asked for."""
    path = as_path(path)
    try:
        field = np.asarray(coefficients, float)
    except (TypeError, ValueError):
        raise InputError("the coefficients must be one array of numbers, such as a Map's isotropic") from None
    if field.ndim != 3 or field.shape != (2, field.shape[-1], field.shape[-1]):
        raise InputError(f"the coefficients have the shape {field.shape}: give one field, on (2, degree, order)")
    degree, order = np.tril_indices(field.shape[-1])
    terms = (field / _to_four_pi(field.shape[-1], normalization, csphase))[:, degree, order]
    with staged(path.parent) as scratch:
        np.savetxt(scratch / path.name, np.column_stack([degree, order, *terms]), "%d, %d, %.16e, %.16e")
