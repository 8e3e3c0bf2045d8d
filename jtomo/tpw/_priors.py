"""The a priori covariances of a two-plane-wave study: of the model, and of the data."""

import numpy as np
from numpy.typing import NDArray

from jtomo.solve import Prior
from jtomo.tpw._assembly import Shape
from jtomo.tpw._plan import Plan
from jtomo.tpw._settings import Settings

FIRST_ERROR = 0.1
"""Of a normalised datum, before its event's misfit is known (Forsyth & Li 2005, section 4)."""
LEAST_ERROR = 0.01
"""The forward model itself is no better than this, however well an event is fitted."""
_BORROWED_DATA = 4
"""An event's variance is estimated as if it had this many more data, of typical misfit."""
_NODE = 0.05
"""As a fraction of the velocity: the 0.2 km/s of Forsyth & Li (2005)."""
_VELOCITY, _ANISOTROPY = 0.25, 0.05
"""Of the uniform terms, as fractions of the velocity. Wide enough for the data to decide."""
_LOWEST_Q = 20.0
_SITE, _MEAN_SITE = 0.5, 1e-3
"""Of the logarithm of a station's amplification, wide enough for a wrong gain; and of their mean."""
_AMPLITUDE, _DEVIATION = 2.0, np.radians(45)
"""Of a wave, in rms amplitudes of its event and in radians. They matter only to waves that the data leave open."""


def wave_prior(settings: Settings) -> Prior:
    return Prior.minimum_length(0.0, np.repeat([_AMPLITUDE, _AMPLITUDE, _DEVIATION], settings.waves))


def dampings(plan: Plan, settings: Settings) -> tuple[float, float]:
    """Prior standard deviations of a node's velocity and of its 2-psi terms, km/s."""
    velocity = settings.damping or _NODE * plan.velocity
    return velocity, settings.anisotropy_damping or velocity / 2


def shared_prior(plan: Plan, shape: Shape, settings: Settings, *, uniform: bool = False) -> Prior:
    """The prior of the background, the sites and the map. `uniform` holds the map at zero."""
    anisotropy = _ANISOTROPY * plan.velocity * (settings.anisotropy != "none")
    attenuation = np.pi / (_LOWEST_Q * plan.wavelength) * settings.attenuation
    background = Prior.minimum_length(
        [plan.start_velocity, 0, 0, 0], [_VELOCITY * plan.velocity, anisotropy, anisotropy, attenuation]
    )
    recorded = np.bincount(plan.station, minlength=shape.stations) > 0
    sites = Prior.minimum_length(0.0, _SITE * settings.site_amplitudes * recorded)
    # A gain common to all stations is the same as stronger waves, so the mean of the site terms is pinned.
    mean = recorded / recorded.sum() / _MEAN_SITE
    sites = Prior(sites.mean, sites.precision + np.outer(mean, mean), sites.free)
    if uniform:
        return Prior.join(background, sites, Prior.minimum_length(np.zeros(shape.parameters), 0.0))
    isotropic, anisotropic = (
        ties.prior(damping / plan.velocity, settings.smoothing)
        for ties, damping in zip((plan.isotropic, plan.anisotropic), dampings(plan, settings), strict=True)
    )
    start = Prior.minimum_length(1.0, 0.0)
    padding = Prior.minimum_length(np.zeros(shape.parameters - len(plan.harmonic)), 0.0)
    return Prior.join(background, sites, start, isotropic, anisotropic, anisotropic, padding)


def event_errors(plan: Plan, misfit: NDArray, shared_rank: float, waves: int) -> NDArray:
    """Each group's standard deviation, from its own misfit and the degrees of freedom left to it.

    A small group's variance is drawn toward the median, or one that happened to fit would outweigh the rest.
    """
    groups = plan.groups
    squares = np.bincount(groups.group, np.abs(misfit) ** 2)
    freedom = 2.0 * groups.sizes - 3 * waves
    freedom *= max(1 - shared_rank / freedom.sum(), 0.1)
    typical = np.median(squares / freedom)
    return np.maximum(np.sqrt((squares + _BORROWED_DATA * typical) / (freedom + _BORROWED_DATA)), LEAST_ERROR)
