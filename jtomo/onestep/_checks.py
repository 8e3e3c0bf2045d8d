"""Whether the fit to all periods agrees with its prior, and with each period's own map."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jtomo.core.errors import warn
from jtomo.core.notices import gathering_notices, note
from jtomo.onestep._fit import Fit
from jtomo.solve import Prior
from jtomo.tpw.appraisal._plausibility import widening
from jtomo.tpw.results._maps import Map

_WORSE, _LEAST_MISFIT = 1.5, 0.05
"""Times the misfit of a period's own map; and a misfit that the theory's own errors can cause."""


def check_fit(fitted: Fit, prior: Prior, maps: Sequence[Map], alone: NDArray) -> None:
    """`alone` is the misfit of each period's own map."""
    size = len(prior.mean)
    resolution = 1 - (fitted.covariance.reshape(size, size) * prior.precision).sum(axis=1)
    if (factor := widening(prior, fitted.coefficients.ravel(), resolution, np.arange(size))) > 1:
        warn(
            "the prior holds the fit back, so the model's variations are too weak and its errors too small: "
            f"give the crust with --crust, or raise --damping and --moho-damping at least {factor:.1f} times"
        )
    text = (
        "the model's misfit is {detail} times that of the period's own map, so these records hold something that it "
        "cannot explain: check them with jtomo tpw, give the crust with --crust, or raise --damping"
    )
    with gathering_notices():
        for map_, misfit, own in zip(maps, fitted.rms_misfit, alone, strict=True):
            if misfit > max(_WORSE * own, _LEAST_MISFIT):
                note(map_.plan.period, text, detail=f"{misfit / own:.1f}")
