"""Telling the copies of one record from the pieces of one copy."""

import math
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from jtomo.core.notices import Doubt
from jtomo.measure.archive._pieces import Piece, Segment, read_segments
from jtomo.measure.archive._records import SAME_RATE
from jtomo.measure.archive.files import File

_SEAM = 0.1
"""Of the shorter piece. Two that share less follow each other, and the earlier counts where they overlap."""
_COMPARED = 50_000
"""Samples."""
_ROUNDING = 1e-5
"""Of the largest sample: that of single precision, or of SAC's text."""


def _differ(one: Segment, other: Segment) -> bool:
    if one.start > other.start:
        one, other = other, one
    shift = (other.start - one.start) / one.delta
    count = min(len(one.samples) - round(shift), len(other.samples))
    if count < 2:
        return False
    if abs(one.delta / other.delta - 1) > SAME_RATE:
        return True
    ours, theirs = one.samples[round(shift) :][:count], other.samples[:count]
    return bool((np.abs(ours - theirs) > _ROUNDING * np.fmax.reduce(np.abs(ours))).any())


def samples_differ(one: Piece, other: Piece, first: float = -math.inf, last: float = math.inf) -> bool:
    """Whether two pieces hold one stretch of time, between these two times, with different samples."""
    start, end = max(one.start, other.start), min(one.end, other.end)
    if end - start <= _SEAM * min(one.end - one.start, other.end - other.start):
        return False
    start, end = max(start, first), min(end, last)
    middle, half = (start + end) / 2, min(end - start, _COMPARED * one.delta) / 2
    if half <= 0:
        return False
    try:
        ours, theirs = (read_segments(piece, middle - half, middle + half) for piece in (one, other))
    except Exception:  # ObsPy's readers raise all kinds. A copy that cannot be read is not the same as one that can.
        return True
    return any(_differ(*pair) for pair in (combinations(ours, 2) if in_one_file(one, other) else product(ours, theirs)))


def in_one_file(one: Piece, other: Piece) -> bool:
    return isinstance(one.source, File) and isinstance(other.source, File) and one.source == other.source


def _are_alike(one: Piece, other: Piece) -> bool:
    """Whether their units and headers let one description serve both."""
    if one.order != other.order or (one.is_small != other.is_small and one.size and other.size):
        return False
    if not (one.sac and other.sac):
        return True
    ours, theirs = (np.array([*sac[:2], sac.dip, sac.azimuth]) for sac in (one.sac, other.sac))
    return not (np.abs(ours - theirs) > [1e-3, 1e-3, 1, 1]).any()


def copies(pieces: Sequence[Piece], first: float = -math.inf, last: float = math.inf) -> list[list[Piece]]:
    """A channel's pieces in sets that can be joined, each in order of time. Identical copies fall into one set."""
    found: list[list[Piece]] = []
    for piece in sorted(pieces, key=lambda piece: (piece.start, piece.where)):
        # A piece goes on from the files of its own folder, if it can.
        for copy in sorted(found, key=lambda copy: _folder(copy[-1]) != _folder(piece)):
            overlapping = (other for other in copy if other.end > piece.start)
            if _are_alike(copy[0], piece) and not any(samples_differ(one, piece, first, last) for one in overlapping):
                copy.append(piece)
                break
        else:
            found.append([piece])
    return found


def passed_over(used: list[Piece], other: list[Piece]) -> Doubt:
    text = "there are two copies that differ, and the first is used with its own metadata: remove the other"
    return Doubt(used[0].channel, text, f"{used[0].label}, and {other[0].label}")


def _folder(piece: Piece) -> str:
    return piece.where.replace("\\", "/").rpartition("/")[0]


def coverage(copy: list[Piece], first: float, last: float) -> float:
    """The share of the time between two times that a copy holds, in tenths."""
    held, reached = 0.0, first
    for piece in copy:
        held += max(min(piece.end, last) - max(piece.start, reached), 0)
        reached = max(reached, piece.end)
    return round(held / max(last - first, 1e-9), 1)
