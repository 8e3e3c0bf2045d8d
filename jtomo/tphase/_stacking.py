"""The power of all stations on the axis of origin time, a block at a time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jtomo._errors import InputError
from jtomo.earth._geodesy import geodesic
from jtomo.tphase._catalogue import to_standard_distance, with_positions
from jtomo.tphase._envelope import Envelope, logarithm

BLOCK, OVERLAP = 6 * 3600, 1800
"""s. The overlap, on each side, holds the codas of events just outside a block."""
_FARTHEST = 20_040.0
"""km: no station can lag the source by more than this takes."""


class Stack(NamedTuple):
    start: int
    power: NDArray
    """Of each second, at the standard distance. NaN where no station has data."""
    shares: NDArray
    """What each station adds to the power, above its own noise. NaN in its gaps."""


class _Aligned(NamedTuple):
    station: str
    start: int
    power: NDArray


def _stacked(held: list[_Aligned], start: int) -> Stack:
    length = BLOCK + 2 * OVERLAP
    rows: dict[str, NDArray] = defaultdict(lambda: np.full(length, np.nan))
    for station, first, own in held:
        begin, end = max(first - start, 0), min(first + len(own) - start, length)
        if begin < end and np.isfinite(part := own[begin + start - first : end + start - first]).any():
            rows[station][begin:end] = np.where(np.isfinite(part), part, rows[station][begin:end])
    power = np.array(list(rows.values())).reshape(-1, length)
    noise = np.array([np.nanquantile(row, 0.4) for row in power])[:, None]
    # A noisy station counts for less. Its noise is removed first, so that its gaps make no steps.
    total = np.sum(np.isfinite(power) / noise, axis=0)
    shares = (power / noise - 1) / np.where(total > 0, total, np.nan)
    floor = len(noise) / max(np.sum(1 / noise), 1e-300)
    return Stack(
        start, np.where(total > 0, np.maximum(floor + np.nansum(shares, axis=0), 0.05 * floor), np.nan), shares
    )


def stacks(
    envelopes: Iterable[Envelope], source: tuple[float, float], speed: float, stations: pd.DataFrame | None
) -> Iterator[Stack]:
    """Envelopes must come in order of their start. Each is dropped once its blocks are done."""
    held: list[_Aligned] = []
    done, latest = -math.inf, -math.inf

    def ready(until: float) -> Iterator[Stack]:
        nonlocal held, done
        while held and (begin := int(max(done, min(one.start for one in held)))) + BLOCK + OVERLAP < until:
            yield _stacked(held, begin - OVERLAP)
            done = begin + BLOCK
            held = [one for one in held if one.start + len(one.power) > done - OVERLAP]

    for envelope in envelopes:
        log = logarithm(envelope)
        if envelope.start < latest:
            raise InputError(f"an envelope of {envelope.station} starts before an earlier one: give them in order")
        latest = envelope.start
        yield from ready(latest - _FARTHEST / speed)
        place = with_positions(pd.DataFrame([envelope]), stations).iloc[0]
        distance = float(geodesic(*source, place["latitude"], place["longitude"]).distance)
        power = np.exp(2 * log) * to_standard_distance(distance) ** 2
        held.append(_Aligned(envelope.station, round(envelope.start - distance / speed), power))
    yield from ready(math.inf)
