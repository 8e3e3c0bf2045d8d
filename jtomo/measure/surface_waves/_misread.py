"""Records whose waves show that their unit or their direction is not the one that they were read with."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from jtomo.measure._reasons import Fault, Reason
from jtomo.measure.archive._sensors import Sensor
from jtomo.measure.surface_waves._coherence import coherence
from jtomo.measure.surface_waves._screening import FEWEST, Band

_UNITS = {
    "velocity among displacements": (1.0, 1),
    "acceleration among displacements": (1.0, 2),
    "displacement among velocities": (1.0, -1),
    **{f"a unit {10**power:,} times smaller": (10.0**power, 0) for power in (2, 3, 6)},
    **{f"a unit {10**power:,} times larger": (10.0**-power, 0) for power in (2, 3, 6)},
}
"""What multiplies a record, and how often it is differentiated."""
_SIZE = 1.6
"""The factor within which a record must have the array's size in every band, once its unit is mended."""
_IN_PHASE = 40.0
"""Degrees from its neighbours. Velocity is 90 degrees from displacement."""
_COHERENT, _GAINED = 0.85, 0.2
"""The correlation of neighbours once some are turned over, and the least that this must add to it."""


def misread(
    bands: Sequence[Band], clear: Sequence[NDArray], sensors: Sequence[Sensor], position: NDArray
) -> Iterator[tuple[int, Fault]]:
    """Each such record agrees with the array in every band once it is mended. `clear` has the records of each band."""
    usable = [(band, own) for band, own in zip(bands, clear, strict=True) if own.sum() >= FEWEST]
    if usable:
        yield from _other_units(usable, np.array([sensor.transfer is None for sensor in sensors]), position)
        yield from _not_down(usable, np.array([sensor.scale < 0 for sensor in sensors]), position)


def _phases(datum: NDArray, own: NDArray, position: NDArray, period: float) -> tuple[float, NDArray]:
    """The correlation of neighbours, and each record's degrees from its own; 0 where that cannot be judged."""
    found = coherence(datum[own] / np.median(np.abs(datum[own])), position[own], np.zeros(own.sum(), int), period)
    offset = np.zeros(len(datum))
    offset[own] = found.offset
    return found.local, offset


def _other_units(
    usable: list[tuple[Band, NDArray]], corrected: NDArray, position: NDArray
) -> Iterator[tuple[int, Fault]]:
    seen = np.array([own for _, own in usable])
    datum = np.array([band.datum for band, _ in usable])
    ratio = np.array([band.peak / np.quantile(band.peak[own], 0.5, method="higher") for band, own in usable])
    omega = np.array([[2j * np.pi / band.period] for band, _ in usable])
    for name, (scale, order) in _UNITS.items():
        factor = scale * omega**order
        mended = ratio / np.abs(factor)
        # Near a period of 6 s velocity has the size of displacement, and nothing can be told from it.
        telling = seen & (np.abs(np.log(np.abs(factor))) > 2 * np.log(_SIZE))
        suspect = corrected & telling.any(axis=0) & (((mended > 1 / _SIZE) & (mended < _SIZE)) | ~seen).all(axis=0)
        if not suspect.any():
            continue
        tried = zip(np.where(suspect, datum / factor, datum), usable, strict=True)
        offset = np.abs([_phases(values, own, position, band.period)[1] for values, (band, own) in tried])
        agreed = (((offset > 0) & (offset < _IN_PHASE)) | ~seen).all(axis=0)
        for row in np.flatnonzero(suspect & agreed).tolist():
            detail = f"its wave has the size and phase of {name}: give all the records in one unit, or set SAC's idep"
            yield row, Fault(Reason.CONFLICT, detail)


def _not_down(usable: list[tuple[Band, NDArray]], down: NDArray, position: NDArray) -> Iterator[tuple[int, Fault]]:
    if not down.any():
        return
    stated, turned = (
        np.mean([_phases(band.datum * sign, own, position, band.period)[0] for band, own in usable])
        for sign in (1, np.where(down, -1, 1))
    )
    if turned > max(_COHERENT, stated + _GAINED):
        detail = "its dip says that it points down, and its wave that it points up: make the dip -90, or cmpinc 0"
        yield from ((row, Fault(Reason.CONFLICT, detail)) for row in np.flatnonzero(down).tolist())
