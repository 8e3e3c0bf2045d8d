"""Layered models: plain columns, CPS model96 and MINEOS cards."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jtomo._errors import InputError, warn
from jtomo.dispersion._faults import LayerError
from jtomo.dispersion._graded import from_nodes
from jtomo.dispersion._model import ARRAYS, Model
from jtomo.io._columns import Column
from jtomo.io._header import names_columns, with_header
from jtomo.io._numbers import to_float, words
from jtomo.io._table import parse_table
from jtomo.io._text import MAX_SHORT_LINES, Lines, read_lines, uncommented

_COLUMNS = [Column(name, optional=place > 3) for place, name in enumerate(ARRAYS)]
_CARD_COLUMNS = ("radius", "density", "vp", "vs", "q_bulk", "qs", "vph", "vsh", "eta")
_CORE_DEPTH = 2000.0
"""km. A fluid below this is the core."""


def parse_model(path: Path) -> Model:
    lines = read_lines(path, MAX_SHORT_LINES)
    rows = uncommented(lines)
    for place, (_, line) in enumerate(lines[:200]):
        kind = "".join(line for _, line in lines[place + 1 : place + 12]).lower()
        if re.fullmatch(r"MODEL(\.\d+)?", " ".join(words(line)), re.IGNORECASE) and "isotropic" in kind:
            return _model96(path, lines[place:])
    if names_columns(lines, _COLUMNS, 2):
        return _columns(path, lines)
    # A card ends at the surface, with the Earth's radius in metres.
    ends = [own[0] for _, line in rows[-3:] if len(own := words(line)) > 4]
    if any(6e6 < _value(end) < 7e6 for end in ends):
        return _card(path, rows)
    layouts = ARRAYS[:4], (*ARRAYS[:4], "qp", "qs")
    mend = "is no model: give columns of thickness, Vp, Vs and density, model96 or a MINEOS card"
    return _columns(path, with_header(path, lines, layouts, mend))


@contextmanager
def _placed(path: Path, numbers: Sequence[int] | NDArray = ()) -> Iterator[None]:
    """Name the file in a model's message, and the line of the layer."""
    try:
        yield
    except InputError as error:
        line = f", line {numbers[error.layer]}" if isinstance(error, LayerError) and len(numbers) else ""
        raise InputError(f"{path}{line}: {error}") from None


def _value(word: str) -> float:
    try:
        return to_float(word)
    except ValueError:
        return np.nan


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
    with suppress(ValueError):
        if len(found := words(line)) == count:
            return [to_float(word) for word in found]
    raise InputError(f"{path}, line {number}: give {count} numbers: {meaning}")


def _model96(path: Path, lines: Lines) -> Model:
    top = lines[0][0]
    header = {number - top + 1: line.strip(' \t"').upper() for number, line in lines if number - top < 12}
    allowed = {3: ("ISOTROPIC", "TRANSVERSE"), 4: ("KGS",), 5: ("FLAT", "SPHERICAL"), 6: ("1-D",), 7: ("CONSTANT",)}
    for place, starts in allowed.items():
        if not header.get(place, "").startswith(starts):
            raise InputError(f"{path}, line {top + place - 1}: this line of model96 must begin {' or '.join(starts)}")
    rows, stride = [row for row in uncommented(lines) if row[0] - top >= 12], 1 + header[3].startswith("TRANSVERSE")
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


def _is_node(line: str) -> bool:
    return sum(not np.isnan(_value(word)) for word in words(line)) > 4


def _card(path: Path, rows: Lines) -> Model:
    period, anisotropic = None, True
    # The header ends with the counts of nodes, and a card may lack it.
    start = next((place for place, (_, line) in enumerate(rows) if _is_node(line)), 0)
    counts = start - 1 if start > 1 and len(words(rows[start - 1][1])) in (3, 4) else None
    if counts is not None:
        flag, reference, tabular = _numbers(path, rows[counts - 1], 3, "ifanis, tref and ifdeck")
        period, anisotropic, count = reference if reference > 0 else None, flag != 0, words(rows[counts][1])[0]
        if tabular != 1 or len(rows[start:]) != _value(count):
            raise InputError(
                f"{path}: its header must give a table (ifdeck 1) of its {len(rows[start:])} nodes, not {count[:20]}"
            )
    rows = rows[start:]
    width = 6 if len(words(rows[0][1])) == 6 else 9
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
