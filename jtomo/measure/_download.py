"""Seismograms from a data centre, through ObsPy's FDSN client."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import obspy

from jtomo._errors import InputError, counted, listed, warn
from jtomo._progress import stage

_MOST_FAILURES = 3
"""Requests in a row, after which the data centre is taken to be down."""


def download(
    data_centre: str,
    stations: Mapping[str, Any],
    earthquakes: Mapping[str, Any] | obspy.Catalog,
    window: Sequence[float],
    *,
    event_centre: str | None = None,
    timeout: float = 120.0,
) -> tuple[obspy.Stream, obspy.Inventory, obspy.Catalog]:
    """Fetch an array's raw records of some earthquakes, with the inventory and the catalogue that measuring needs.

    An earthquake whose records cannot be had is left out with a `DataWarning`. If none can, it raises `InputError`.
    The environment variable JTOMO_FDSN replaces both centres with its own base URL, and `none` forbids downloads.

    Args:
        data_centre: A name that ObsPy knows, such as "EARTHSCOPE", or the base URL of FDSN web services.
        stations: Keywords of ObsPy's `get_stations`, such as `{"network": "YS", "channel": "LHZ"}`.
        earthquakes: Keywords of its `get_events`, such as `starttime, endtime, minmagnitude`; or a catalogue.
        window: The start and the end of each record, in s after the origin.
        event_centre: Where to ask for the earthquakes, if not at the data centre.
        timeout: s to wait for each answer.

    Returns:
        The stream, the inventory with responses, and the catalogue. That keeps the earthquakes that have no records,
        since their waves may overlap the others'.
    """
    if np.shape(window) != (2,) or not -np.inf < window[0] < window[1] < np.inf:
        raise InputError(f"the window is {window}: give its start and a later end, in s after the origin")
    if override := os.environ.get("JTOMO_FDSN"):
        data_centre = event_centre = override
    if data_centre.lower() == "none":
        raise InputError("downloads are turned off: the data centre, or JTOMO_FDSN, is 'none'")
    from obspy.clients.fdsn import Client

    with _asking(data_centre, "its services"):
        client = Client(data_centre, timeout=timeout)
    if isinstance(earthquakes, obspy.Catalog):
        catalog = earthquakes
    else:
        with _asking(event_centre or data_centre, "earthquakes"):
            catalog = Client(event_centre or data_centre, timeout=timeout).get_events(**earthquakes)
    spans = [(time + window[0], time + window[1]) for time in _origin_times(catalog)]
    with _asking(data_centre, "stations"):
        during = {"starttime": spans[0][0], "endtime": spans[-1][1], "level": "response"}
        inventory = client.get_stations(**(during | dict(stations)))
    with stage(f"download the records of {counted(len(spans), 'earthquake')}"):
        return _records(client, data_centre, inventory, spans), inventory, catalog


@contextmanager
def _asking(centre: str, what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # The client, the network and ObsPy's readers raise all kinds.
        reason = str(error).strip().partition("\n")[0] or type(error).__name__
        raise InputError(f"{centre}: the request for {what} failed: {reason}") from error


def _origin_times(catalog: obspy.Catalog) -> list[obspy.UTCDateTime]:
    origins = [event.preferred_origin() or event.origins[0] for event in catalog if event.origins]
    if not (times := sorted(origin.time for origin in origins if origin.time is not None)):
        raise InputError("the catalogue has no earthquake with an origin time")
    return times


def _records(client: Any, centre: str, inventory: obspy.Inventory, spans: list[tuple[Any, Any]]) -> obspy.Stream:
    """One request for each earthquake, of the channels that were then open."""
    from obspy.clients.fdsn.header import FDSNNoDataException

    stream, lacking, failures = obspy.Stream(), [], 0
    for start, end in spans:
        channels = sorted(set(inventory.select(starttime=start, endtime=end).get_contents()["channels"]))
        bulk = [(*(code or "--" for code in channel.split(".")), start, end) for channel in channels]
        found = obspy.Stream()
        try:
            with _asking(centre, "records"):
                found = client.get_waveforms_bulk(bulk) if bulk else found
            failures = 0
        except InputError as error:
            failures = 0 if isinstance(error.__cause__, FDSNNoDataException) else failures + 1
            if failures == min(_MOST_FAILURES, len(spans)):
                raise
        if not found:
            lacking.append(start.strftime("%Y-%m-%d %H:%M"))
        stream += found
    if not stream:
        raise InputError(f"{centre}: gave no records of these earthquakes at these stations")
    if lacking:
        warn(f"{centre}: gave no records of {counted(len(lacking), 'earthquake')}, from {listed(lacking)}")
    return stream
