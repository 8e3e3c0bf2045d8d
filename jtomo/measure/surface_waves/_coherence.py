"""Whether an event's phases describe a wave that crosses the array, and which records disagree with it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_SLOWEST, _FASTEST = 2.0, 5.5
"""Phase velocities, km/s."""
_SIDEWAYS = 0.4
"""The tangent of the widest deviation from the great circle."""
_NEIGHBOURS = 6
_AGREEING, _STRONG = 0.7, 0.5
"""A record is judged only if its neighbours agree this well, and it has this share of the median amplitude."""
_MOST_TRIALS = 400


class Coherence(NamedTuple):
    local: float
    """The mean cosine of each record's phase against its neighbours', once the best plane wave is removed."""
    beyond_chance: bool
    """Whether random phases would seldom give so good a plane wave."""
    offset: NDArray
    """Each record's phase against its neighbours', in degrees; 0 where that cannot be judged."""


def coherence(datum: NDArray, position: NDArray, family: NDArray, period: float) -> Coherence:
    """`datum` is in median amplitudes, and `position` is km along and across the path.

    The records of each `family` may share an unknown phase: that of their type of instrument.
    """
    phasor = datum / np.maximum(np.abs(datum), 1)  # A record that interference has made small has little say.
    low, high = (2 * np.pi / (period * velocity) for velocity in (_FASTEST, _SLOWEST))
    extent, typical = np.ptp(position, axis=0), 2 * np.pi / (period * 3.5)
    ranges = (low, high), (-_SIDEWAYS * typical, _SIDEWAYS * typical)
    turns = np.ptp(ranges, axis=1) * extent
    along, across = (
        np.exp(1j * np.outer(np.linspace(*limits, int(np.clip(1.5 * turn, 9, _MOST_TRIALS))), coordinate))
        for limits, turn, coordinate in zip(ranges, turns, position.T, strict=True)
    )
    members = [family == kind for kind in np.unique(family)]
    beam = sum(np.abs(np.einsum("an,bn->ab", along[:, own] * phasor[own], across[:, own])) for own in members)
    row, column = np.unravel_index(np.argmax(beam), (len(along), len(across)))
    residual = phasor * along[row] * across[column]
    for own in members:
        residual[own] *= np.exp(-1j * np.angle(residual[own].sum()))

    # The chance that n random phases stack to r falls about as exp(-n rate).
    r = min(residual.real.sum() / np.abs(phasor).sum(), 1 - 1e-9)
    rate, trials = (r**2 - np.log(1 - r**2)) / 2, np.prod(1 + turns / (2 * np.pi))

    squared = ((position[:, None] - position) ** 2).sum(axis=2) + np.diag(np.full(len(datum), np.inf))
    nearest = np.argsort(squared, axis=1, kind="stable")[:, : min(_NEIGHBOURS, len(datum) - 1)]
    weight = 1 / (np.take_along_axis(squared, nearest, axis=1) + (4 * period) ** 2)
    reference = (weight * residual[nearest]).sum(axis=1) / (weight * np.abs(residual[nearest])).sum(axis=1)
    against = residual * np.exp(-1j * np.angle(reference))
    judged = (np.abs(reference) > _AGREEING) & (np.abs(datum) > _STRONG)
    return Coherence(
        float(against.real.sum() / np.abs(against).sum()),
        bool((len(datum) - len(members)) * rate > np.log(trials) + 1),
        np.where(judged, np.degrees(np.angle(against)), 0),
    )
