"""Layered models: plain columns, CPS model96 and MINEOS cards."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jtomo._errors import InputError, warn
from jtomo.dispersion._faults import LayerError
from jtomo.dispersion._graded import from_nodes
from jtomo.dispersion._model import ARRAYS, Model
from jtomo.io._table import Column, names_columns, parse_table
from jtomo.io._text import read_text, to_float

Lines = Sequence[tuple[int, str]]

_COLUMNS = [Column(name, optional=place > 3) for place, name in enumerate(ARRAYS)]
_CARD_COLUMNS = ("radius", "density", "vp", "vs", "q_bulk", "qs", "vph", "vsh", "eta")
_CORE_DEPTH = 2000.0
"""km. A fluid below this is the core."""


def parse_model(path: Path) -> Model:
    text = read_text(path)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not lines:
        raise InputError(f"{path}: is empty")
    if re.match(r"\s*MODEL(\.\d+)?\s*$", lines[0][1], re.IGNORECASE) and "isotropic" in text[:1000].lower():
        return _model96(path, lines)
    if names_columns(lines, _COLUMNS):
        return _columns(path, lines)
    rows = [(number, line) for number, line in lines if not line.lstrip().startswith(("#", "%", "!"))]
    # A card ends at the surface, with the Earth's radius in metres.
    ends = [_words(line) for _, line in rows[-3:]]
    if any(len(words) > 4 and _is_number(words[0]) and 6e6 < to_float(words[0].strip('"')) < 7e6 for words in ends):
        return _card(path, rows)
    return _columns(path, _with_header(path, rows))


@contextmanager
def _placed(path: Path, numbers: Sequence[int] | NDArray = ()) -> Iterator[None]:
    """Name the file in a model's message, and the line of the layer."""
    try:
        yield
    except InputError as error:
        line = f", line {numbers[error.layer]}" if isinstance(error, LayerError) and len(numbers) else ""
        raise InputError(f"{path}{line}: {error}") from None


def _words(line: str) -> list[str]:
    return re.split(r"[\s,;]+", re.split("[#!]", line)[0].strip(" \t,;"))


def _is_number(word: str) -> bool:
    try:
        to_float(word.strip('"').replace(",", "."))
    except ValueError:
        return False
    return True


def _with_header(path: Path, rows: Lines) -> Lines:
    """Bare columns, under the header that they imply. Titles above them are passed over."""
    rows = [(number, re.split("[#!]", line)[0]) for number, line in rows]
    words = [_words(line) for _, line in rows]
    start = next((place for place, own in enumerate(words) if 2 * sum(map(_is_number, own)) > max(len(own), 2)), None)
    if start is None:
        raise InputError(
            f"{path}: is no model: give columns of thickness, Vp, Vs and density, model96 or a MINEOS card"
        )
    if start and _is_number(words[start - 1][0]) and len(words[start - 1]) == len(words[start]):
        raise InputError(f"{path}, line {rows[start - 1][0]}: write numbers, or begin the line with # if it is a title")
    number, line = rows[start]
    for delimiter in (";", "|", " ", ","):
        cells = [cell.strip() for cell in line.strip().rstrip(delimiter).split(None if delimiter == " " else delimiter)]
        if len(cells) in (4, 6) and not any(cell.endswith(",") for cell in cells):
            return [(number, delimiter.join([*ARRAYS[:4], "qp", "qs"][: len(cells)])), *rows[start:]]
    raise InputError(f"{path}, line {number}: give thickness, Vp, Vs and density, and maybe Qp and Qs; or add a header")


def _columns(path: Path, lines: Lines) -> Model:
    table = parse_table(path, lines, _COLUMNS, whole=True)
    if len(first := table["thickness"].to_numpy()) > 2 and first[0] == 0 < first[-2] and (np.diff(first) >= 0).all():
        raise InputError(f"{path}: the first column starts at 0 and never falls, as depths do: give thicknesses")
    arrays = {name: table[name].to_numpy() for name in ARRAYS if name in table}
    arrays |= {name: np.where(arrays[name] == 0, np.inf, arrays[name]) for name in ("qp", "qs") if name in arrays}
    with _placed(path, table["line"].tolist()):
        return Model(**arrays)


def _numbers(path: Path, row: tuple[int, str], count: int, meaning: str) -> list[float]:
    number, line = row
    words = _words(line)
    if len(words) != count or not all(map(_is_number, words)):
        raise InputError(f"{path}, line {number}: give {count} numbers: {meaning}")
    return [to_float(word.strip('"')) for word in words]


def _model96(path: Path, lines: Lines) -> Model:
    top = lines[0][0]
    header = {number - top + 1: line.strip().upper() for number, line in lines if number - top < 12}
    allowed = {3: ("ISOTROPIC", "TRANSVERSE"), 4: ("KGS",), 5: ("FLAT", "SPHERICAL"), 6: ("1-D",), 7: ("CONSTANT",)}
    for place, words in allowed.items():
        if not header.get(place, "").startswith(words):
            raise InputError(f"{path}, line {top + place - 1}: this line of model96 must begin {' or '.join(words)}")
    rows, stride = [row for row in lines if row[0] - top >= 12], 1 + header[3].startswith("TRANSVERSE")
    if not rows or len(rows) % stride:
        raise InputError(f"{path}: is cut short: after 12 lines of header, model96 has {stride} for each layer")
    meaning = "H, VP, VS, RHO, QP, QS, ETAP, ETAS, FREFP and FREFS"
    thickness, vp, vs, density, *others = np.transpose([_numbers(path, row, 10, meaning) for row in rows[::stride]])
    options: dict[str, Any] = {"spherical": header[5].startswith("SPHERICAL")}
    with np.errstate(all="ignore"):
        if stride == 2:
            vph, vsh, vpf = np.transpose([_numbers(path, row, 3, "VPH, VSH and VPF") for row in rows[1::2]])
            options |= {"vph": vph, "vsh": vsh, "eta": vpf**2 / (vph**2 - 2 * vs**2)}
        if np.any(others[:2]):  # A value under 1 is 1 / Q.
            options |= {name: np.where(np.abs(q) < 1, 1 / q, q) for name, q in zip(("qp", "qs"), others, strict=False)}
            if np.any(others[2:4]):
                warn(f"{path}: ETAP and ETAS are not used: Q is taken to be the same at all periods")
    frequency = np.unique(others[4:])
    options["reference_period"] = 1 / frequency[0] if len(frequency) == 1 and 0 < frequency[0] < np.inf else None
    with _placed(path, [number for number, _ in rows[::stride]]):
        # A negative thickness only moves the depth that counts as zero.
        return Model(np.abs(thickness), vp, vs, density, **options)


def _card(path: Path, rows: Lines) -> Model:
    period, anisotropic = None, True
    # The header ends with the counts of nodes, and a card may lack it.
    counts = next((place for place in (2, 1) if len(rows) > 3 and len(_words(rows[place][1])) in (3, 4)), None)
    if counts is not None:
        flag, reference, tabular = _numbers(path, rows[counts - 1], 3, "ifanis, tref and ifdeck")
        period, anisotropic, count = reference if reference > 0 else None, flag != 0, _words(rows[counts][1])[0]
        rows = rows[counts + 1 :]
        if tabular != 1 or str(len(rows)) != count:
            raise InputError(f"{path}: its header must give a table (ifdeck 1) of its {len(rows)} nodes, not {count}")
    width = 6 if len(_words(rows[0][1])) == 6 else 9
    table = np.array([_numbers(path, row, width, ", ".join(_CARD_COLUMNS[:width])) for row in rows])
    numbers = np.array([number for number, _ in rows])
    if len(bad := np.flatnonzero(~np.isfinite(table).all(axis=1) | (np.diff(table[:, 0], prepend=0) < 0))):
        raise InputError(f"{path}, line {numbers[bad[0]]}: a card needs finite values, and radii that never fall")
    nodes = dict(zip(_CARD_COLUMNS[: width if anisotropic else 6], table[::-1].T, strict=False))
    values: dict[str, Any] = {
        name: np.where(column == 0, np.inf, column) if name[0] == "q" else column / (1 if name == "eta" else 1e3)
        for name, column in nodes.items()
    }
    radius = values.pop("radius")
    depth = radius[0] - radius
    mantle = slice(next(iter(np.flatnonzero((values["vs"] == 0) & (depth > _CORE_DEPTH))), None))
    values = {name: column[mantle] for name, column in values.items()}
    with _placed(path, numbers[::-1]):
        # The nodes are checked first, so that a message names the line at fault.
        Model(0, **{name: column for name, column in values.items() if name != "q_bulk"})
    with _placed(path):
        return from_nodes(depth[mantle], values, reference_period=period, radius=float(radius[0]))
