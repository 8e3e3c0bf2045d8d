"""One period of a study: its fit without bad stations, and the appraisals that were asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from jtomo._progress import stage
from jtomo.tpw._assembly import Shape, common_shape
from jtomo.tpw._bootstrap import bootstrap
from jtomo.tpw._cross_validation import cross_validate, require_earthquakes, trial_plans
from jtomo.tpw._decay import residual_amplitude
from jtomo.tpw._fit import Inversion, fit
from jtomo.tpw._limits import unresolved_after, warn_of_limits
from jtomo.tpw._maps import Map
from jtomo.tpw._notices import note
from jtomo.tpw._plan import Geography, Network, Plan, make_plan
from jtomo.tpw._plausibility import warn_of_implausible_terms
from jtomo.tpw._resolution import PATTERNS, anomaly_size, recover
from jtomo.tpw._results import period_results
from jtomo.tpw._screening import of_bad_stations, warn_of_poor_fit
from jtomo.tpw._settings import Settings
from jtomo.tpw._stations import evidence
from jtomo.tpw._table import enough_stations

_SCREENINGS = 3
"""The worst stations can hide others that are less bad."""


def shared_shape(plans: Sequence[Plan], network: Network, settings: Settings) -> Shape:
    """One shape for all periods and trials. What an appraisal would refuse is refused here, before the work."""
    for plan in plans:
        if settings.cross_validate or settings.bootstrap:
            require_earthquakes(plan, "cross-validation" if settings.cross_validate else "the bootstrap")
        if settings.checkerboard or settings.spike:
            anomaly_size(plan, settings)
    return common_shape([trial for plan in plans for trial in trial_plans(plan, settings)], network)


class PeriodStudy(NamedTuple):
    map: Map
    shape: Shape
    settings: Settings
    """With what cross-validation chose."""
    trials: xr.Dataset
    evidence: pd.DataFrame

    def _appraisals(self, network: Network, grid: tuple[NDArray, NDArray]) -> Iterator[xr.Dataset]:
        plan, settings = self.map.plan, self.settings
        if settings.bootstrap or settings.residual_amplitude:
            inversion = Inversion(plan, network, self.shape, settings)
        if settings.bootstrap:
            with stage(f"{plan.period:g} s: bootstrap"):
                yield bootstrap(inversion, self.map, grid)
        if settings.residual_amplitude:
            with stage(f"{plan.period:g} s: map without attenuation"):
                yield residual_amplitude(inversion, self.map.fit)
        for name in PATTERNS:
            if getattr(settings, name):
                yield recover(name, self.map, network, self.shape, settings, grid)

    def results(self, network: Network, grid: tuple[NDArray, NDArray]) -> xr.Dataset:
        with stage(f"{self.map.plan.period:g} s: maps and tables"):
            own = period_results(self.map, network, grid, self.settings)
        parts = [own, self.trials, *self._appraisals(network, grid)]
        return xr.merge(parts, compat="equals", join="exact").expand_dims(period=[self.map.plan.period])


def study_period(plan: Plan, network: Network, shape: Shape, settings: Settings, geography: Geography) -> PeriodStudy:
    """If some stations cannot be fitted, they have bent the map, so the fit begins again without them.

    It also begins again if it shows that a term is not resolved, with that term held.
    """
    fitted, seen, trials = fit(plan, network, shape, settings), [], xr.Dataset()
    for _ in range(_SCREENINGS if settings.reject_stations else 0):
        bad = of_bad_stations(plan.station, plan.groups.observed, fitted.predicted, fitted.uniform_predicted)
        if not bad.any():
            break
        seen.append(evidence(plan, fitted, bad))
        names = network.names[np.unique(plan.station[bad])]
        text = "left out {count} that the waves cannot fit ({names}): check position, clock and polarity"
        note(plan.period, text, "station", names)
        plan = make_plan(enough_stations(plan.table[~bad]), network, settings, geography)
        shape = Shape(*map(max, shape, shared_shape([plan], network, settings)))
        fitted = fit(plan, network, shape, settings)
    while (unresolved := unresolved_after(plan, fitted, settings)).terms > plan.unresolved.terms:
        plan = replace(plan, unresolved=unresolved)
        fitted = fit(plan, network, shape, settings)
    warn_of_limits(plan, fitted, settings)
    if settings.cross_validate:
        plan, settings, trials = cross_validate(plan, fitted, network, shape, settings)
        fitted = fit(plan, network, shape, settings, "chosen settings,")
    warn_of_poor_fit(plan.table, plan.groups, plan.station, fitted.predicted)
    records = pd.concat([*seen, evidence(plan, fitted)])
    warn_of_implausible_terms(map_ := Map(plan, fitted, network.plane))
    return PeriodStudy(map_, shape, settings, trials, records)
