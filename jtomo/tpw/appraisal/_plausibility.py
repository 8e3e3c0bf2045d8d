"""Whether a finished fit agrees with its own priors, and with what rocks can do."""

import numpy as np

from jtomo.core.notices import note
from jtomo.solve.calibration import widening
from jtomo.tpw.data._coverage import PLAUSIBLE_ANISOTROPY
from jtomo.tpw.model._priors import dampings
from jtomo.tpw.results._maps import Map
from jtomo.tpw.settings import Settings

_MOST_ANISOTROPY = 2 * 200 * PLAUSIBLE_ANISOTROPY
"""Per cent, peak to peak."""
_ERRORS = 3.0
_LEAST_GROWTH = 0.5
"""Of the plausible attenuation. Strong structure can pass for a weaker term of either sign."""


def warn_of_tight_priors(map_: Map, settings: Settings) -> None:
    plan, fit = map_.plan, map_.fit
    terms = {"--damping": plan.harmonic == 0, "--anisotropy-damping": plan.harmonic > 0}
    for (option, own), damping in zip(terms.items(), dampings(plan, settings), strict=True):
        chosen = fit.first + np.flatnonzero(own)
        factor = widening(fit.prior, fit.parameters.shared, np.diag(fit.posterior.resolution), chosen)  # type: ignore[arg-type]
        if factor > 1:
            text = (
                "the prior holds the fit back, so the map is too weak and its errors too small, unless bad records "
                f"feign the structure: check the stations, and raise {option} to at least {{detail}}"
            )
            note(plan.period, text, detail=f"{factor * damping:.2g} km/s")


def warn_of_implausible_terms(map_: Map) -> None:
    plan, fit = map_.plan, map_.fit
    strength = map_.values(map_.plan.nodes.weights(plan.stations), 0.0)["anisotropy"]
    if (typical := np.median(strength)) > _MOST_ANISOTROPY:
        text = (
            "the anisotropy is {detail}, more than rocks are likely to have, and it trades against the velocity: "
            "check the stations' clocks and positions, and compare with --anisotropy none in jtomo tpw"
        )
        note(plan.period, text, detail=f"{typical:.0f}%")
    least = max(_ERRORS * np.sqrt(fit.covariance[3, 3]), _LEAST_GROWTH * fit.coverage.plausible_attenuation)
    if (attenuation := float(fit.parameters.shared[3])) < -least:
        text = (
            "the waves grow as they travel, with an attenuation of {detail}: check that the amplitudes were not "
            "already corrected for spreading, or set --no-attenuation in jtomo tpw"
        )
        note(plan.period, text, detail=f"{attenuation:.1e} per km")
