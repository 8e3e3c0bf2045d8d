"""A fit's check of what its earthquakes could resolve, and the warnings that follow from it."""

import numpy as np

from jtomo.core.errors import listed
from jtomo.core.notices import note
from jtomo.tpw._fit import PeriodFit
from jtomo.tpw.data._coverage import Unresolved
from jtomo.tpw.model._geometry import Plan
from jtomo.tpw.settings import Settings, fits_attenuation

_RELEASE = "set --no-hold-unresolved"


def unresolved_after(plan: Plan, fitted: PeriodFit, settings: Settings) -> Unresolved:
    """The fit adds what the geometry does not show: each event's misfit, and the trade-offs with the map."""
    at_stations = plan.nodes.weights(plan.stations).mean(axis=0) @ plan.fields
    covariance = np.asarray(fitted.posterior.covariance)
    mean_terms = np.eye(3, len(covariance))[1:] / plan.velocity
    mean_terms[:, fitted.first : fitted.first + len(at_stations)] = at_stations * (plan.harmonic == [[1], [2]])
    found = fitted.coverage.unresolved(mean_terms @ covariance @ mean_terms.T, covariance[3, 3], plan.unresolved)
    return Unresolved(
        plan.unresolved.anisotropy if settings.anisotropy == "none" else found.anisotropy,
        found.attenuation and fits_attenuation(settings),
    )


def warn_of_limits(plan: Plan, fitted: PeriodFit, settings: Settings) -> None:
    coverage, azimuths = fitted.coverage, fitted.coverage.directions
    whence = f"back azimuth{'s' * (len(azimuths) > 1)} {listed(azimuths, 6)} degrees"
    if text := _of_velocity(plan, fitted, settings):
        note(plan.period, text, detail=whence)
    if plan.unresolved.attenuation:
        if fitted.held.attenuation:
            outcome = f"so it is held at zero: add earthquakes or stations, or {_RELEASE} to fit it anyway"
        else:
            outcome = "so distrust it, or set --hold-unresolved"
        cause = (
            "the range of distance across the array ({detail}) is too short for these records to resolve attenuation"
            if coverage.surrounded
            else "waves from so few sides cannot tell attenuation from the stations' amplification and from focusing"
        )
        note(plan.period, f"{cause}, {outcome}", detail=f"about {float(f'{coverage.span:.1g}'):g} km")
    by_station = {
        "amplifications": settings.site_amplitudes == "station" and settings.data != "phase",
        "delays": settings.site_phases == "station",
    }
    if coverage.mixes_sites and (terms := " and ".join(name for name, own in by_station.items() if own)):
        note(
            plan.period,
            f"fewer than three directions cannot tell the stations' {terms} from the effects of structure. They are "
            "fitted so that a wrong response stays out of the map: do not read them as site responses, nor give them "
            "to --corrections",
        )


def _of_velocity(plan: Plan, fitted: PeriodFit, settings: Settings) -> str:
    coverage, lost = fitted.coverage, plan.unresolved.anisotropy.shape[1]
    mend = "add earthquakes from other azimuths"
    if not (lost or coverage.unchecked):
        return ""
    if coverage.one_axis:
        source = "the waves travel along one direction ({detail})"
    else:
        source = f"the waves come from {'only two or three' if coverage.unchecked else 'several'} directions"
        source += " ({detail})"
    meaning = "is that of this one direction, not the mean" if coverage.one_axis else "may differ from the mean"
    velocity = f"The velocity {meaning} over azimuth, and its errors allow for that"
    if settings.anisotropy == "none":
        return f"{source}, too few azimuths to average out anisotropy. {velocity}: {mend}"
    if not lost:
        return f"{source}, so nothing checks the anisotropy. The errors allow for a bent wavefront from each: {mend}"
    cause = f"{source}, and these azimuths and stations"
    cause += " cannot resolve anisotropy" if lost == 2 else " resolve only one of the two terms of anisotropy"
    if not settings.hold_unresolved:
        return f"{cause}. It trades against the velocity, so distrust both: {mend}, or set --hold-unresolved"
    held = "it is held at zero" if lost == 2 else "the other is held at zero, and the fast direction is not known"
    return f"{cause}, so {held}. {velocity}: {mend}, or {_RELEASE} to fit it anyway"
