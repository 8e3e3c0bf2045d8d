"""The tables and catalogues of T phases."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from jtomo.core.frames import as_table
from jtomo.core.tables import require_columns
from jtomo.core.times import as_seconds
from jtomo.earth.geodesy import wrap
from jtomo.io._table import named_columns, read_table
from jtomo.io.folder import staged

_PICKS = named_columns(
    "station peak_time",
    "event peak_time_error peak_time_std latitude longitude amplitude wave speed",
    "station peak_time event wave",
)
_EVENTS = named_columns("event", "time latitude longitude magnitude", "event time")
_STATIONS = named_columns("station latitude longitude", "", "station")
_BEARING = ": bearing {bearing:.1f} +/- {bearing_error:.1f} degrees from {array_latitude:.4f}, {array_longitude:.4f}"


def read_picks(path: str | PathLike[str], *more: str | PathLike[str]) -> pd.DataFrame:
    """Read picks for `jtomo.tphase.locate`, as `jtomo tphase fit` writes them. The rows of all files are joined."""
    return read_table(_PICKS, path, *more)


def read_events(path: str | PathLike[str]) -> pd.DataFrame:
    """Read `event`, and any of `time, latitude, longitude, magnitude`."""
    return read_table(_EVENTS, path)


def read_stations(path: str | PathLike[str]) -> pd.DataFrame:
    """Read `station, latitude, longitude`."""
    return read_table(_STATIONS, path)


def write_quakeml(events: xr.Dataset | pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write the events of `jtomo.tphase.locate` or `detect` as QuakeML. One that has no position gets no origin.

    A doubtful `status` becomes a comment, with the bearing.
    """
    from obspy import UTCDateTime
    from obspy.core import event as quakeml

    if not isinstance(table := as_table(events, "event"), pd.DataFrame) or len(table):
        require_columns(table, ["event", "time", "latitude", "longitude"], "the catalogue")
    catalog = quakeml.Catalog(resource_id="smi:local/jtomo")
    for number, row in enumerate(table.assign(time=as_seconds(table, "time")).to_dict("records")):
        own, name = {key: value for key, value in row.items() if pd.notna(value)}, f"smi:local/jtomo/{number}"
        event = quakeml.Event(resource_id=name, event_descriptions=[quakeml.EventDescription(str(own["event"]))])
        if own.get("status") in ("ambiguous", "range unresolved", "unresolved"):
            text = own["status"] + (_BEARING.format_map(own) if "array_latitude" in own else "")
            event.comments = [quakeml.Comment(resource_id=f"{name}/status", text=text)]
        if "latitude" in own:
            origin = quakeml.Origin(
                resource_id=f"{name}/origin",
                time=UTCDateTime(own["time"]),
                time_errors=quakeml.QuantityError(own.get("time_error")),
                latitude=own["latitude"],
                longitude=float(wrap(own["longitude"])),
                quality=quakeml.OriginQuality(used_phase_count=own.get("picks"), standard_error=own.get("rms")),
            )
            if np.isfinite(own.get("semi_major", np.nan)):
                origin.origin_uncertainty = quakeml.OriginUncertainty(
                    max_horizontal_uncertainty=1e3 * own["semi_major"],
                    min_horizontal_uncertainty=1e3 * own["semi_minor"],
                    azimuth_max_horizontal_uncertainty=own["major_azimuth"],
                    preferred_description="uncertainty ellipse",
                    confidence_level=95,
                )
            event.origins, event.preferred_origin_id = [origin], origin.resource_id
        if "magnitude" in own:
            error = quakeml.QuantityError(own.get("magnitude_error"))
            magnitude = quakeml.Magnitude(resource_id=f"{name}/magnitude", mag=own["magnitude"], mag_errors=error)
            event.magnitudes, event.preferred_magnitude_id = [magnitude], magnitude.resource_id
        catalog.append(event)
    with staged(Path(path).parent) as scratch:
        catalog.write(str(scratch / Path(path).name), "QUAKEML")
