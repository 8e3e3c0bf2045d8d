"""Whether a grid is large enough for its delays.

Structure outside the grid shows in two ways. What lies just outside piles up in the nodes at the edge. What lies
farther off cannot be fitted at all, and a deeper model then predicts held-out events better.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jtomo.body._setup import Choice, Setup
from jtomo.body.appraisal._cross_validation import held_out
from jtomo.body.model._domains import Domains
from jtomo.body.physics._problem import Outcome
from jtomo.body.results._dataset import COVERED, ray_counts
from jtomo.core.errors import warn

_PILED = 2.0
"""Times the usual rms. The prior alone lets an edge reach the root of 2."""
_STRONGEST = 0.8
"""Of the strongest row."""
_NOTABLE = 1.0
"""Per cent of Vp, or the damping if that is less. Noise alone gives less, however it is spread."""
_GAIN, _SURE = 0.1, 2.0
"""The share by which the held-out misfit must fall, and the standard errors, among events, by which it must."""
_SIDES: dict[str, Any] = {
    "south": np.s_[:, 0, :],
    "north": np.s_[:, -1, :],
    "west": np.s_[:, :, 0],
    "east": np.s_[:, :, -1],
}
_INSIDE = np.s_[:, 2:-2, 2:-2]


class PileUp(NamedTuple):
    """The rms anomalies are in per cent."""

    edge: str
    wave: str
    rms: float
    usual: float


def _edges(setup: Setup, choice: Choice, found: Outcome, wave: str) -> Iterator[PileUp]:
    """Nodes count by their rays, and without the mean of their level, which the delays do not fix."""
    index = "PS".index(wave)
    free = setup.grid.depth <= (setup.settings.squeezing_depth or np.inf) * (1 + 1e-9)
    rays, field = ray_counts(setup, choice)[index, free], 100 * found.slowness[index, free]

    def mean(values: NDArray, weights: NDArray, axis: tuple[int, int] = (1, 2)) -> NDArray:
        return (weights * values).sum(axis) / np.maximum(weights.sum(axis), COVERED)

    squares = (field - mean(field, rays)[:, None, None]) ** 2
    levels = np.sqrt(mean(squares, rays))
    if len(levels) > 2:
        # A body just below the grid smears up through many rows. If they grow to the bottom, the upper half is typical.
        upper = np.median(levels[: len(levels) // 2]) if levels[-1] > _STRONGEST * levels.max() else np.inf
        yield PileUp("bottom", wave, levels[-1], float(min(np.median(levels[:-1]), upper)))
    # Without bounds, the grid is wide enough for nearly all the rays.
    if setup.settings.bounds and rays[_INSIDE].size:
        inside = float(np.median(np.sqrt(mean(squares[_INSIDE], rays[_INSIDE]))))
        for name, side in _SIDES.items():
            yield PileUp(name, wave, float(np.sqrt(mean(squares[side], rays[side], (0, 1)))), inside)


def pile_ups(setup: Setup, choice: Choice, found: Outcome) -> dict[str, PileUp]:
    """By edge, where the anomalies are far stronger than those inside. Of two waves, P is named."""
    least = {"P": min(choice.damping, _NOTABLE), "S": 2 * min(choice.damping, _NOTABLE)}
    edges = [one for wave in reversed(setup.waves) for one in _edges(setup, choice, found, wave)]
    return {one.edge: one for one in edges if one.rms > max(_PILED * one.usual, least[one.wave])}


def grids_to_try(setup: Setup, choice: Choice, found: Outcome) -> int | None:
    """How many deeper grids to try: all (None) if the delays are not fitted, and one if the bottom row is strong."""
    residual = setup.demeaned(setup.observed - found.delays) / setup.table["error"].to_numpy()
    if np.average(residual**2, weights=setup.trust) > 1:
        return None
    edges = [one for wave in setup.waves for one in _edges(setup, choice, found, wave)]
    return int(any(one.edge == "bottom" and one.rms > one.usual for one in edges))


def misfit_by_event(setup: Setup, choice: Choice, domains: Domains | None, depth: float | None = None) -> NDArray:
    """Of each event when it is held out, with the model at zero below `depth`."""
    (residual,) = held_out(setup, [choice], domains, depth and depth + setup.grid.depth[1] / 2)
    return np.bincount(setup.event, (setup.demeaned(residual) * setup.weight) ** 2)


def is_better(new: NDArray, old: NDArray) -> bool:
    """Whether the events' misfits fall by a share that matters, and by more than chance."""
    gain = old - new
    return bool(gain.mean() > max(_GAIN * old.mean(), _SURE * gain.std(ddof=1) / np.sqrt(len(gain))))


def warn_of_pile_ups(setup: Setup, choice: Choice, found: Outcome) -> None:
    def strength(one: PileUp) -> str:
        return f"V{one.wave.lower()} varies by {one.rms:.1f}% rms there, against {one.usual:.1f}% in a typical row"

    piled, bottom = pile_ups(setup, choice, found), setup.grid.depth[-1]
    if "bottom" in piled:
        squeezed = setup.settings.squeezing_depth or np.inf
        warn(
            f"anomalies pile up at the model's bottom, at {min(bottom, squeezed):g} km: {strength(piled.pop('bottom'))}"
            f". They probably lie deeper: raise {'squeezing_depth' if squeezed < bottom else 'max_depth'}"
        )
    if piled:
        warn(
            f"anomalies pile up at the model's edge, to the {' and '.join(piled)}: "
            f"{strength(max(piled.values(), key=lambda one: one.rms))}. They probably lie outside it: widen bounds, "
            "or leave them unset"
        )
