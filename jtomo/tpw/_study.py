"""A two-plane-wave study, from a table to labelled maps."""

import jax
import numpy as np
import pandas as pd
import xarray as xr

from jtomo._errors import InputError, counted, noting_warnings, warn
from jtomo._labels import labelled
from jtomo._progress import stage
from jtomo.tpw._maps import output_grid
from jtomo.tpw._period import shared_shape, study_period
from jtomo.tpw._plan import Geography, Network, Plan, make_plan
from jtomo.tpw._scan import Incoherent
from jtomo.tpw._settings import OUTLINES, Settings
from jtomo.tpw._sites import check_instruments, checked_corrections
from jtomo.tpw._stations import station_summary
from jtomo.tpw._table import clean
from jtomo.tpw._variables import VARIABLES

_MAX_PERIODS = 200


def invert(
    table: pd.DataFrame,
    settings: Settings | None = None,
    *,
    nodes: pd.DataFrame | None = None,
    regions: pd.DataFrame | None = None,
    ridge: pd.DataFrame | None = None,
    start: xr.DataArray | None = None,
    corrections: pd.DataFrame | None = None,
) -> xr.Dataset:
    """Phase-velocity maps from the amplitudes and phases of surface waves across an array.

    Each period is inverted on its own (Forsyth & Li 2005; Yang 2006). Records that cannot be used are left
    out with a `DataWarning`; mistakes that would spoil the maps raise `InputError`.

    Args:
        table: One row a record: `event, event_latitude, event_longitude, station, latitude, longitude,
            period, amplitude, phase_delay`, and optionally `window_length, earthquake, instrument,
            origin_time`. The datum is amplitude * exp(-2 pi i phase_delay / period), before any
            correction for spreading.
        settings: By default, `Settings()`.
        nodes: `latitude, longitude` and optionally `rim`, in place of the automatic grid.
        regions: `region, latitude, longitude`: the corners of polygons, for settings of "region".
        ridge: `latitude, longitude` along a ridge, for settings of "ridge".
        start: Phase velocity in km/s, with coordinates `latitude`, `longitude` and optionally `period`.
            The map starts from it and is damped toward it, in place of a uniform velocity.
        corrections: `station, gain`, and optionally `site_delay` and `period`: responses to divide the
            records by, such as `maps.gain.to_dataframe().reset_index()` of an earlier study.

    Returns:
        `phase_velocity` and `phase_velocity_std` on (period, latitude, longitude), with anisotropy,
        resolution, the waves of every event, the terms of every station and the fit to every record.
    """
    settings = Settings.given(settings)
    geography = Geography(nodes, regions, ridge, start)
    with noting_warnings() as noted, jax.enable_x64(settings.precision == "float64"):
        with stage("check the records, and lay out the nodes"):
            _check_ties(settings, geography)
            table = clean(table)
            _check_periods(table)
            table = table.assign(record=table.groupby(["event", "station"]).ngroup().to_numpy())
            network = Network.of(table)
            check_instruments(table, settings)
            if corrections is not None:
                geography = geography._replace(corrections=checked_corrections(corrections, network.names))
            plans = _plans(table, network, settings, geography)
            shape = shared_shape(plans, network, settings)
            output_grid(plans, network.plane, settings.grid_spacing)  # A grid too large is refused before the work.
        studies = [study_period(plan, network, shape, settings, geography) for plan in plans]
        grid = output_grid([study.map.plan for study in studies], network.plane, settings.grid_spacing)
        periods = [study.results(network, grid) for study in studies]
        results = xr.concat(periods, "period", data_vars="all", join="outer", fill_value={"node_region": ""})
        known = np.array([study.map.plan.sites.known for study in studies])
        results = results.merge(
            station_summary(results, pd.concat([one.evidence for one in studies], ignore_index=True), known)
        )

    pairs = table.drop_duplicates("record").set_index("record").loc[results["record"].values]
    results = results.assign_coords(
        record_event=("record", pairs["event"].to_numpy(str)),
        record_station=("record", pairs["station"].to_numpy(str)),
        station_latitude=("station", network.latitude),
        station_longitude=("station", network.longitude),
        station_instrument=("station", network.instrument),
    )
    return labelled(results, VARIABLES, "tpw", "Two-plane-wave phase-velocity maps", settings, noted)


def _plans(table: pd.DataFrame, network: Network, settings: Settings, geography: Geography) -> list[Plan]:
    """A period that is all noise costs only its own map."""
    plans, failures = [], []
    for _, records in table.groupby("period"):
        try:
            plans.append(make_plan(records, network, settings, geography))
        except Incoherent as failure:
            failures.append((len(records), str(failure)))
    if not plans:
        raise InputError(failures[0][1])
    for count, reason in failures:
        warn(f"left out a whole period, with {counted(count, 'record')}: {reason}")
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
