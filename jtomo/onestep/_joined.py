"""The operators of all periods, joined to columns of shear velocity."""

from typing import Any, NamedTuple

import numpy as np
from jax.tree_util import Partial
from jaxtyping import Array, Float
from numpy.typing import NDArray

from jtomo import solve, tpw
from jtomo.depth.volume import Earth, Volume
from jtomo.solve import Parameters, Prior
from jtomo.tpw.periods import Periods

_LEAST_BIAS = 1e-4
"""km/s."""
_ALIKE = 1.0
"""The step in ln(period) at which two biases correlate by 1/e, since such waves sample other depths."""


class Shared(NamedTuple):
    """The unknowns, apart from the waves."""

    coefficients: Float[Array, "column coefficient"]
    bias: Float[Array, " period"]
    """km/s. Waves from few directions all have one error of velocity, which is no part of Vs."""
    terms: list[tuple[Array, Array, Array]]
    """Each period's anisotropy, attenuation and sites."""


def _terms(model: tpw.WaveModel) -> tuple[Array, Array, Array]:
    return model.anisotropy, model.attenuation, model.site


def _dispersed(earth: Earth, shared: Shared) -> tuple[Array, Shared]:
    return earth(shared.coefficients), shared


def _at_period(number: int, start: tpw.WaveModel, reference: Array, dispersed: tuple[Array, Shared]) -> tpw.WaveModel:
    velocities, shared = dispersed[0][:, number], dispersed[1]
    anomaly = reference * (1 / velocities[0] - 1 / velocities[1:])
    return tpw.WaveModel(velocities[0] + shared.bias[number], *shared.terms[number], anomaly, *start[5:])  # type: ignore[call-arg]


def _terms_prior(operator: Any) -> Prior:
    whole = operator.prior.shared
    places = operator.prior.layout.unpack(Parameters(np.arange(len(whole.mean)), np.zeros((operator.layout.events, 3))))  # type: ignore[arg-type]
    return whole.part(np.concatenate([np.ravel(own) for own in _terms(places)]))


def _bias_prior(periods: NDArray, std: NDArray) -> Prior:
    std, apart = std * (std > _LEAST_BIAS), np.abs(np.log(periods[:, None] / periods))
    return Prior.correlated(0 * std, np.outer(std, std) * np.exp(-apart / _ALIKE))


def joined(periods: Periods, volume: Volume) -> solve.Joined:
    """It starts from the reference column, with the terms and the waves of each period's own map."""
    operators, bias = periods.operators, periods.maps["velocity_bias"]
    first = np.zeros((len(volume.earth.centre), volume.earth.shapes.shape[1])), np.zeros(len(operators))
    priors = volume.shapes.prior, _bias_prior(bias["period"].values, bias.values), *map(_terms_prior, operators)
    return solve.join(
        *((own, Partial(_at_period, n, own.start, own.velocity)) for n, own in enumerate(operators)),
        start=Shared(*first, [_terms(own.start) for own in operators]),  # type: ignore[call-arg, arg-type]
        prior=Prior.join(*priors),
        common=Partial(_dispersed, volume.earth),
        local=True,
    )
