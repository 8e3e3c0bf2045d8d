"""The errors that a posterior leaves out when the earthquakes come from few directions.

A term that is held at zero is not zero in the Earth, and the other unknowns take up its effect. Nor do the errors of
a few wavefronts cancel.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from jtomo.solve import Prior
from jtomo.tpw.data._coverage import FOCUSING, PLAUSIBLE_ANISOTROPY, Coverage
from jtomo.tpw.model._arrays import Shape
from jtomo.tpw.model._geometry import Plan
from jtomo.tpw.model._priors import held_terms
from jtomo.tpw.physics._problem import BACKGROUND
from jtomo.tpw.settings import Settings, fits_attenuation


def _few_azimuths(plan: Plan, coverage: Coverage) -> bool:
    return coverage.unchecked or plan.unresolved.anisotropy.size > 0


def is_limited(plan: Plan, coverage: Coverage) -> bool:
    return _few_azimuths(plan, coverage) or plan.unresolved.attenuation


def released(settings: Settings) -> Settings:
    """With nothing held. The Earth may be anisotropic even if the user fits no anisotropy."""
    anisotropy = "uniform" if settings.anisotropy == "none" else settings.anisotropy
    return replace(settings, hold_unresolved=False, anisotropy=anisotropy)


def unmodelled_covariance(
    plan: Plan, shape: Shape, settings: Settings, coverage: Coverage, prior: Prior, covariance: NDArray
) -> NDArray:
    """Of all shared unknowns. `prior` and its posterior `covariance` are those of the `released` settings."""
    held, few = held_terms(plan, settings), _few_azimuths(plan, coverage)
    two_psi = np.eye(2) if few and settings.anisotropy == "none" else held.anisotropy
    first, unknowns = BACKGROUND + len(plan.sites.ties) * shape.stations, np.eye(len(covariance))

    # Each column of `terms` is a held combination of unknowns, and `sizes` is their covariance in the Earth.
    terms, sizes = [np.zeros((len(unknowns), 0))], [np.zeros((0, 0))]
    if prior.free[1]:
        terms.append(unknowns[:, 1:3] @ two_psi)
        sizes.append((PLAUSIBLE_ANISOTROPY * plan.velocity) ** 2 * np.eye(two_psi.shape[1]))
    if held.attenuation:
        terms.append(unknowns[:, 3:4])
        sizes.append(np.array([[coverage.plausible_attenuation**2]]))
    cosines, sines = (first + np.flatnonzero(plan.harmonic == term) for term in (1, 2))
    if prior.free[cosines].any():
        terms += [cosine * unknowns[:, cosines] + sine * unknowns[:, sines] for cosine, sine in two_psi.T]
        sizes += [np.linalg.inv(prior.precision[np.ix_(cosines, cosines)])] * two_psi.shape[1]
    combinations = np.hstack(terms)
    # The regression of every unknown on the held terms says how far it moves when they are wrong.
    moves = np.linalg.solve(combinations.T @ covariance @ combinations, combinations.T @ covariance)
    added = moves.T @ block_diag(*sizes) @ moves

    if few:
        added[:3, :3] += plan.velocity**2 * coverage.velocity_errors(two_psi).wavefield
        if fits_attenuation(settings) and not held.attenuation:
            added[3, 3] += coverage.attenuation_errors().wavefield
        sites = BACKGROUND + np.flatnonzero(prior.free[BACKGROUND:first])
        added[sites, sites] += FOCUSING**2 / max(len(coverage.directions), 1)
    if settings.anisotropy == "none":  # A term that is switched off has no error of its own.
        added[1:3], added[:, 1:3] = 0, 0
    return added
