"""All periods of a study, checked and planned before any is fitted."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jtomo._errors import InputError, counted, listed, warn
from jtomo._progress import stage
from jtomo.tpw._assembly import Shape
from jtomo.tpw._grid import grid_spacing, output_grid
from jtomo.tpw._nodes import lay_out
from jtomo.tpw._period import PeriodStudy, shared_shape, study_period
from jtomo.tpw._plan import Geography, Network, Plan, make_plan
from jtomo.tpw._scan import Incoherent
from jtomo.tpw._settings import OUTLINES, Settings
from jtomo.tpw._sites import check_instruments, checked_corrections
from jtomo.tpw._table import clean

_MAX_PERIODS = 200


class Survey(NamedTuple):
    table: pd.DataFrame
    settings: Settings
    geography: Geography
    network: Network
    plans: list[Plan]
    shape: Shape
    grid: tuple[NDArray, NDArray]

    @classmethod
    def of(cls, table: pd.DataFrame, settings: Settings, geography: Geography, *, same_nodes: bool = False) -> Self:
        """`same_nodes` gives every period the nodes that suit the median wavelength."""
        with stage("check the records, and lay out the nodes"):
            _check_ties(settings, geography)
            table = clean(table)
            _check_periods(table)
            table = table.assign(record=table.groupby(["event", "station"]).ngroup().to_numpy())
            network = Network.of(table)
            check_instruments(table, settings)
            if geography.corrections is not None:
                geography = geography._replace(corrections=checked_corrections(geography.corrections, network.names))
            plans = _plans(table, network, settings, geography)
            if same_nodes:
                stations = network.plane.project(network.latitude, network.longitude)
                wavelength = float(np.median([plan.wavelength for plan in plans]))
                geography = geography._replace(nodes=lay_out(stations, wavelength, settings))
                plans = [make_plan(plan.table, network, settings, geography) for plan in plans]
            shape = shared_shape(plans, network, settings)
            grid = output_grid(plans, network.plane, grid_spacing(plans, settings.grid_spacing))
        return cls(table, settings, geography, network, plans, shape, grid)

    def study(self, plan: Plan) -> PeriodStudy:
        return study_period(plan, self.network, self.shape, self.settings, self.geography)


def _plans(table: pd.DataFrame, network: Network, settings: Settings, geography: Geography) -> list[Plan]:
    """A period that is all noise costs only its own map."""
    plans, failures = [], []
    for period, records in table.groupby("period"):
        try:
            plans.append(make_plan(records, network, settings, geography))
        except Incoherent as failure:
            failures.append((period, len(records), str(failure)))
    if not plans:
        raise InputError(failures[0][2])
    if failures:
        periods, counts, reasons = zip(*failures, strict=True)
        which = f"{len(periods)} whole periods ({listed((f'{period:g}' for period in periods), 8)} s)"
        which = which if len(periods) > 1 else "a whole period"
        warn(f"left out {which}, with {counted(sum(counts), 'record')}: {reasons[0]}")
    return plans


def _check_ties(settings: Settings, geography: Geography) -> None:
    for choice, name in OUTLINES.items():
        wanted, given = (choice in (settings.velocity, settings.anisotropy), getattr(geography, name) is not None)
        if wanted and not given:
            raise InputError(f"velocity or anisotropy is set to {choice}: give the {name} too")
        if given and not wanted:
            raise InputError(f"nothing uses the {name}: set velocity or anisotropy to {choice}")


def _check_periods(table: pd.DataFrame) -> None:
    periods = np.unique(table["period"])
    if len(periods) > _MAX_PERIODS:
        raise InputError(f"the table has {len(periods):,} periods, over {_MAX_PERIODS}: give each band one period")
    if len(close := np.nonzero(np.diff(periods) < 1e-3 * periods[1:])[0]):
        first, second = periods[close[0] : close[0] + 2].tolist()
        raise InputError(f"the periods {first} and {second} s are within 0.1%: write one band's period one way")
