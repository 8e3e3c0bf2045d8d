"""Whether the data ask for attenuation: residual amplitude against distance (Yang 2006, ch. 3, fig. 4)."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from jtomo.tpw._fit import Inversion, PeriodFit
from jtomo.tpw.model._priors import shared_prior

_BIN = 50.0
"""km."""


def residual_amplitude(inversion: Inversion, fitted: PeriodFit) -> xr.Dataset:
    """Mean residuals of a fit with no attenuation, and of the study's own, by distance behind the nearest station.

    The other unknowns mimic attenuation as far as they can, so the first trend is weaker than the true decay.
    """
    plan, groups = inversion.plan, inversion.plan.groups
    prior = shared_prior(plan, inversion.shape, replace(inversion.settings, attenuation=False))
    shared = np.array(fitted.parameters.shared)
    shared[3] = 0
    elastic = inversion.alternate(2, prior, fitted.error, fitted.parameters._replace(shared=shared))  # type: ignore[arg-type]
    distance = groups.along - pd.Series(groups.along).groupby(groups.group).transform("min")
    centre = _BIN * (np.round(distance, 3) // _BIN + 0.5).rename("distance")

    def binned(name: str, predicted: NDArray) -> dict[str, pd.Series]:
        residual = pd.Series(np.abs(groups.observed) - np.abs(predicted)).groupby(centre)
        return {name: residual.mean(), f"{name}_std": residual.sem()}

    columns = binned("elastic_residual_amplitude", groups.observed + elastic.misfit)
    return pd.DataFrame(columns | binned("residual_amplitude", fitted.predicted)).to_xarray()
