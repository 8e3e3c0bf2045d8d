"""Errors that allow for what the data of one earthquake have in common.

A fit moves by inverse(H) g when its data change, where H is the curvature and g the change of the gradient. Formal
errors take the covariance of g from independent data, as D = J'J. Here it is taken from the scatter of the events'
own gradients (the sandwich estimate), which is what a bootstrap by events measures, at the cost of no further fit:

    covariance = inverse(H) (a sum(g g') + b D + P) inverse(H)

P is the prior's precision, whose term is the part of the Earth that the data do not resolve.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

_BORROWED_EVENTS = 4
"""The formal errors count as this many events, since the scatter of a few says little."""


class Calibration(NamedTuple):
    by_event: float
    """The factor a."""
    independent: float
    """The factor b. It also supplies the variance that the residuals lack, if they are smaller than their errors."""
    unseen: float
    """What must be added to b for an event's own unknowns. They fit its residuals, so its g says nothing of them."""

    @classmethod
    def of(cls, chi2: float, data: float, rank: float, events: float) -> Self:
        """`rank` is the trace of the resolution matrix. The fit has taken that many degrees of freedom."""
        freedom, share = max(data - rank, 1.0), (events - 1) / (events - 1 + _BORROWED_EVENTS)
        scatter = chi2 / freedom
        return cls(
            share * events / max(events - 1, 1) * data / freedom, max(scatter, 1) - share * scatter, share * scatter
        )

    def covariances(self, formal: NDArray, precision: NDArray, scores: NDArray) -> tuple[NDArray, NDArray]:
        """The parts of the noise and of the prior. `formal` is inverse(H), and `scores` has each event's g as a row."""
        unresolved, moves = formal @ precision @ formal, (scores - scores.mean(axis=0)) @ formal
        return self.by_event * moves.T @ moves + self.independent * (formal - unresolved), unresolved

    def noise(self, residual: Any, event: NDArray, count: int, random: np.random.Generator) -> NDArray:
        """Draws of errors of the data, over their standard deviations, that give g this covariance."""
        residual = np.asarray(residual)
        signs = random.choice([-1.0, 1.0], (count, event.max() + 1))[:, event]
        shared = signs.reshape(count, -1, *[1] * (residual.ndim - 1)) * residual
        return self.by_event**0.5 * shared + self.independent**0.5 * random.normal(size=shared.shape)


def sum_by_event(rows: NDArray, event: NDArray) -> NDArray:
    """One row for each event that occurs."""
    names, number = np.unique(event, return_inverse=True)
    sums = np.zeros((len(names), *rows.shape[1:]))
    np.add.at(sums, number, rows)
    return sums
