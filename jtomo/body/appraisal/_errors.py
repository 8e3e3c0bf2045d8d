"""Errors and resolution with no matrix, from fits to a few random Earths and to a few draws of the noise."""

import jax
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from jtomo.body._setup import LOOSE, Choice, Setup
from jtomo.body.appraisal._cross_validation import BATCH
from jtomo.body.model._domains import Domains
from jtomo.body.physics._problem import Outcome, drawn_earths
from jtomo.solve.calibration import Calibration
from jtomo.solve.devices import fetch

_DRAWS = 8
_BLUR = (0, 0.5, 1.5, 1.5)
"""Nodes over which the draws' squares are averaged. Errors vary slowly, and a few draws alone would speckle them."""


def errors(
    setup: Setup, choice: Choice, domains: Domains | None, found: Outcome, unseen: NDArray | None
) -> tuple[float, dict[str, NDArray]]:
    """The rank, and fields on the grid. Any fabric is taken as known.

    A model of so many nodes absorbs much of the noise that an event's delays share, so their residuals are too small.
    Those that are `unseen`, from models made without the event, are too large. The noise is taken as the mean of the
    two, which for a leverage h is nearly the unbiased residual / sqrt(1 - h).
    """
    case = setup.isotropic_case(choice, domains)

    def fitted(data: NDArray) -> tuple[NDArray, float]:
        outcomes = setup.solve([case._replace(observed=own) for own in data.astype(float)], BATCH, LOOSE)
        return np.array([one.slowness for one in outcomes]), float(np.mean([one.objective for one in outcomes]))

    def mean(products: NDArray) -> NDArray:
        return gaussian_filter(products.mean(axis=0), _BLUR)

    key = jax.random.key(setup.settings.seed)
    earths, delays = (np.moveaxis(own, -1, 0) for own in fetch(drawn_earths(setup.problem, case, key, _DRAWS)))
    # For an Earth from the prior and no noise, the least objective is expected to equal the rank.
    recovered, rank = fitted(delays)
    residual, count = setup.observed - found.delays, setup.problem.counts
    residual = setup.demeaned(residual if unseen is None else (residual + unseen) / 2) * setup.weight
    calibration = Calibration.of(residual @ residual, setup.trust.sum() - count[0], rank * (unseen is None), count[1])
    noise = calibration.noise(residual, setup.event, _DRAWS, np.random.default_rng(setup.settings.seed))
    of_noise, prior = mean(fitted(noise / np.where(setup.trust > 0, setup.weight, np.inf))[0] ** 2), mean(earths**2)
    total = of_noise + mean((recovered - earths) ** 2)
    resolution = (mean(recovered * earths) / np.where(prior > 0, prior, np.inf)).clip(0, 1)
    free = (case.profile > 0)[:, None, None]
    fields = {"dlnv{}_std": np.sqrt(total), "dlnv{}_noise": np.sqrt(of_noise), "resolution_{}": resolution}
    return rank, {
        name.format(wave.lower()): free * own["PS".index(wave)] for name, own in fields.items() for wave in setup.waves
    }
