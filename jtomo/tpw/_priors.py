"""What a two-plane-wave study believes before it sees the data."""

import numpy as np

from jtomo.solve import Prior
from jtomo.tpw._assembly import Shape
from jtomo.tpw._plan import Plan
from jtomo.tpw._settings import Settings

_NODE = 0.05
"""As a fraction of the velocity: the 0.2 km/s of Forsyth & Li (2005)."""
_VELOCITY, _ANISOTROPY = 0.25, 0.05
"""Of the uniform terms, as fractions of the velocity. Wide enough for the data to decide."""
_LOWEST_Q = 20.0
_SITE = 0.5
"""Of the logarithm of a station's amplification: wide enough for a wrong gain."""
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
    if uniform:
        return Prior.join(background, sites, Prior.minimum_length(np.zeros(shape.parameters), 0.0))
    isotropic, anisotropic = (
        ties.prior(damping / plan.velocity, settings.smoothing)
        for ties, damping in zip((plan.isotropic, plan.anisotropic), dampings(plan, settings), strict=True)
    )
    start = Prior.minimum_length(1.0, 0.0)
    padding = Prior.minimum_length(np.zeros(shape.parameters - len(plan.harmonic)), 0.0)
    return Prior.join(background, sites, start, isotropic, anisotropic, anisotropic, padding)
