"""The a priori covariances of a two-plane-wave study: of the model, and of the data."""

import numpy as np
from numpy.typing import NDArray

from jtomo.solve import Prior
from jtomo.solve.robust import median_by, outlier_weights, typical_square
from jtomo.tpw.data._coverage import NOTHING, Unresolved
from jtomo.tpw.model._arrays import Shape
from jtomo.tpw.model._geometry import Plan
from jtomo.tpw.settings import Data, Settings, Terms, fits_attenuation

FIRST_ERROR = 0.1
"""Of a normalised datum, before its event's misfit is known (Forsyth & Li 2005, section 4)."""
LEAST_ERROR = 0.01
"""The forward model itself is no better than this, however well an event is fitted."""
_NEVER_WRONG = 0.05
"""The least error by which outliers are judged. Strong structure makes the theory miss single stations by as much."""
_BORROWED_DATA = 4
"""An event's variance is estimated as if it had this many more data, of typical misfit."""
_NODE = 0.05
"""As a fraction of the velocity: the 0.2 km/s of Forsyth & Li (2005)."""
_VELOCITY, _ANISOTROPY = 0.25, 0.05
"""Of the uniform terms, as fractions of the velocity. Wide enough for the data to decide."""
_LOWEST_Q = 20.0
_HELD_UNIFORM, _HELD_VARYING = 1e-3, 1e-2
"""The share of its prior's width that a held combination of the 2-psi terms keeps. Less would spoil float32."""
_SITE, _MEAN_SITE = 0.5, 1e-3
"""Of a station's log amplitude and its phase in radians, wide enough for a wrong response; and of their means."""
_AMPLITUDE, _DEVIATION = 2.0, np.radians(45)
"""Of a wave, in rms amplitudes of its event and in radians. They matter only to waves that the data leave open."""


def wave_prior(waves: int, data: Data) -> Prior:
    """Amplitudes say nothing of a wave's direction, so a fit to them alone leaves that to the search."""
    prior = Prior.minimum_length(0.0, np.repeat([_AMPLITUDE, _AMPLITUDE, _DEVIATION], waves))
    return Prior(prior.mean, prior.precision, np.repeat([True, True, data != "amplitude"], waves))


def _site_prior(term: NDArray, terms: Terms, count: int) -> Prior:
    """`term` is the one that each record takes.

    A response common to all stations is the same as other waves. So the commonest type of instrument is the
    standard, or the mean of the stations' terms is pinned.
    """
    records = np.bincount(term, minlength=count)
    free = (records > 0) & (terms != "none")
    if terms != "station":
        return Prior.minimum_length(0.0, _SITE * free * (np.arange(count) != records.argmax()))
    prior, mean = Prior.minimum_length(0.0, _SITE * free), free / free.sum() / _MEAN_SITE
    return Prior(prior.mean, prior.precision + np.outer(mean, mean), prior.free)


def dampings(plan: Plan, settings: Settings) -> tuple[float, float]:
    """Prior standard deviations of a node's velocity and of its 2-psi terms, km/s."""
    velocity = settings.damping or _NODE * plan.velocity
    return velocity, settings.anisotropy_damping or velocity / 2


def held_terms(plan: Plan, settings: Settings) -> Unresolved:
    """The terms that were asked for, and are held at zero because the data cannot resolve them."""
    if not settings.hold_unresolved:
        return NOTHING
    return plan.unresolved._replace(anisotropy=NOTHING.anisotropy) if settings.anisotropy == "none" else plan.unresolved


def _two_psi(prior: Prior, held: NDArray, share: float) -> Prior:
    """The prior of all cosine terms and then all sine terms, from that of either."""
    free = np.tile(prior.free, 2) & (held.shape[1] < 2)
    stiffness = np.eye(2) + (held @ held.T / share**2 if held.shape[1] == 1 else 0)
    return Prior(np.tile(prior.mean, 2), np.kron(stiffness, prior.precision), free)


def shared_prior(plan: Plan, shape: Shape, settings: Settings, *, uniform: bool = False) -> Prior:
    """The prior of the background, the sites and the map. `uniform` holds the map at zero."""
    # Amplitudes alone keep the velocity and anisotropy that both kinds of data gave to the uniform medium.
    timed, sized = uniform or settings.data != "amplitude", settings.data != "phase"
    anisotropy = _ANISOTROPY * plan.velocity * (settings.anisotropy != "none") * timed
    held = held_terms(plan, settings)
    attenuation = np.pi / (_LOWEST_Q * plan.wavelength) * (fits_attenuation(settings) and not held.attenuation)
    background = Prior.join(
        Prior.minimum_length(plan.start_velocity, _VELOCITY * plan.velocity * timed),
        _two_psi(Prior.minimum_length(0.0, anisotropy), held.anisotropy, _HELD_UNIFORM),
        Prior.minimum_length(0.0, attenuation),
    )
    choices: tuple[Terms, Terms] = settings.site_amplitudes if sized else "none", settings.site_phases
    sites = Prior.join(
        *(
            _site_prior(tie[plan.station], terms, shape.stations)
            for tie, terms in zip(plan.sites.ties, choices, strict=False)
        )
    )
    if uniform:
        return Prior.join(background, sites, Prior.minimum_length(np.zeros(shape.parameters), 0.0))
    isotropic, anisotropic = (
        ties.prior(damping / plan.velocity, settings.smoothing)
        for ties, damping in zip((plan.isotropic, plan.anisotropic), dampings(plan, settings), strict=True)
    )
    start = Prior.minimum_length(1.0, 0.0)
    padding = Prior.minimum_length(np.zeros(shape.parameters - len(plan.harmonic)), 0.0)
    return Prior.join(
        background, sites, start, isotropic, _two_psi(anisotropic, held.anisotropy, _HELD_VARYING), padding
    )


def _freedom(plan: Plan, weight: NDArray, settings: Settings) -> tuple[NDArray, NDArray]:
    """Each group's number of data, and what the fit of its waves leaves of it."""
    # One kind of data leaves the waves' scale or their phase open, and amplitudes do not fit the directions.
    unknowns = {"both": 3 * settings.waves, "phase": 3 * settings.waves - 1, "amplitude": 2 * settings.waves - 1}
    data = parts_fitted(settings) * np.bincount(plan.groups.group, weight)
    return data, np.maximum(data - unknowns[settings.data], 0.5)


def parts_fitted(settings: Settings) -> int:
    """Of each record."""
    return 2 if settings.data == "both" else 1


def _pooled(squares: NDArray, freedom: NDArray) -> NDArray:
    """Each group's variance. A small group's is drawn toward the median, since it may have happened to fit."""
    return (squares + _BORROWED_DATA * np.median(squares / freedom)) / (freedom + _BORROWED_DATA)


def event_errors(plan: Plan, misfit: NDArray, weight: NDArray, shared_rank: float, settings: Settings) -> NDArray:
    """Each group's standard deviation, from its own misfit and the degrees of freedom left to it."""
    squares, freedom = np.bincount(plan.groups.group, weight * np.abs(misfit) ** 2), _freedom(plan, weight, settings)[1]
    freedom *= max(1 - shared_rank / freedom.sum(), 0.1)
    return np.maximum(np.sqrt(_pooled(squares, freedom)), LEAST_ERROR)


def record_weights(plan: Plan, misfit: NDArray, settings: Settings, *, gentle: bool = False) -> NDArray:
    """Each record is judged by the median misfit of its group, or by that of a typical group if it is greater."""
    group, size, weight = plan.groups.group, parts_fitted(settings), np.ones(len(misfit))
    if not settings.robust:
        return weight
    square, (data, freedom) = np.abs(misfit) ** 2 / size, _freedom(plan, weight, settings)
    variance = _pooled(data * plan.groups.mean(median_by(square, group)) / typical_square(size), freedom)
    variance = variance.clip(max(np.median(variance), _NEVER_WRONG**2))
    return outlier_weights(square / variance[group], size, gentle=gentle)
