"""A two-plane-wave study, from a table to labelled maps."""

import json
from functools import partial
from os import PathLike

import jax
import numpy as np
import pandas as pd
import xarray as xr

from jtomo._checkpoints import Checkpoints, Parts
from jtomo._errors import noting_warnings
from jtomo._labels import labelled
from jtomo.tpw._grid import grid_spacing, output_grid
from jtomo.tpw._notices import gathering_notices, keeping_notices, note
from jtomo.tpw._plan import Geography, Plan
from jtomo.tpw._plausibility import warn_of_tight_priors
from jtomo.tpw._settings import Settings
from jtomo.tpw._stations import station_summary
from jtomo.tpw._survey import Survey
from jtomo.tpw._variables import VARIABLES


def invert(
    table: pd.DataFrame,
    settings: Settings | None = None,
    *,
    nodes: pd.DataFrame | None = None,
    regions: pd.DataFrame | None = None,
    ridge: pd.DataFrame | None = None,
    start: xr.DataArray | None = None,
    corrections: pd.DataFrame | None = None,
    checkpoints: str | PathLike[str] | None = None,
) -> xr.Dataset:
    """Phase-velocity maps from the amplitudes and phases of surface waves across an array.

    Each period is inverted on its own (Forsyth & Li 2005; Yang 2006). Records that cannot be used are left
    out with a `DataWarning`; mistakes that would spoil the maps raise `InputError`. Anisotropy and attenuation
    that the earthquakes cannot resolve are held at zero, with a warning: see `anisotropy_held` and `attenuation_held`.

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
        checkpoints: A folder in which to save each finished period. The same call then resumes from them.

    Returns:
        `phase_velocity` and `phase_velocity_std` on (period, latitude, longitude), with anisotropy,
        resolution, the waves of every event, the terms of every station and the fit to every record.
    """
    settings = Settings.given(settings)
    geography = Geography(nodes, regions, ridge, start, corrections)
    with noting_warnings() as noted, jax.enable_x64(settings.precision == "float64"):
        with gathering_notices():
            survey, periods = Survey.of(table, settings, geography), []
            saved = Checkpoints(checkpoints, settings, table, geography)
            for plan in survey.plans:
                periods.append(saved.period(plan.period, partial(_period, survey, plan)))
                for notice in json.loads(periods[-1]["notices"]["json"].item()):
                    note(*notice)
        table, network = survey.table, survey.network
        results = _joined(periods)

    pairs = table.drop_duplicates("record").set_index("record").loc[results["record"].values]
    results = results.assign_coords(
        record_event=("record", pairs["event"].to_numpy(str)),
        record_station=("record", pairs["station"].to_numpy(str)),
        station_latitude=("station", network.latitude),
        station_longitude=("station", network.longitude),
        station_instrument=("station", network.instrument),
    )
    return labelled(results, VARIABLES, "tpw", "Two-plane-wave phase-velocity maps", settings, noted)


def _period(survey: Survey, plan: Plan) -> Parts:
    """Its notices are among its parts, so that they are gathered in the same way when it is resumed."""
    with keeping_notices() as notices:
        study = survey.study(plan)
        if not survey.settings.cross_validate:
            warn_of_tight_priors(study.map, study.settings)
        results = study.results(survey.network, survey.grid)
    network, fitted = survey.network, study.map.plan
    # A misplaced station has widened the grid, and its rejection narrows it again.
    latitude, longitude = output_grid([fitted], network.plane, grid_spacing(survey.plans, survey.settings.grid_spacing))
    return {
        "results": results,
        "notices": xr.Dataset({"json": json.dumps(notices)}),
        "evidence": xr.Dataset({name: ("row", column.to_numpy()) for name, column in study.evidence.items()}),
        "extent": xr.Dataset(
            {"known": ("station", fitted.sites.known)}, {"latitude": latitude, "longitude": longitude}
        ),
    }


def _joined(periods: list[Parts]) -> xr.Dataset:
    maps, evidence, extents = ([period[name] for period in periods] for name in ("results", "evidence", "extent"))
    results = xr.concat(maps, "period", data_vars="all", join="outer", fill_value={"node_region": ""})
    for name in ("latitude", "longitude"):
        covered = np.concatenate([extent[name].values for extent in extents])
        results = results.sel({name: slice(covered.min(), covered.max())})
    records = pd.concat([one.to_dataframe() for one in evidence], ignore_index=True)
    return results.merge(station_summary(results, records, np.array([extent["known"].values for extent in extents])))
