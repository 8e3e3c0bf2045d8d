"""What every command that reads seismograms must find in the small array of `tests.arrays`."""

import re
import warnings

import numpy as np
import pytest

from jtomo import DataWarning
from jtomo.measure import (
    DelaySettings,
    EnvelopeSettings,
    PolarizationSettings,
    RayleighSettings,
    delays,
    envelopes,
    polarization,
    rayleigh,
)
from tests import arrays
from tests import seismograms as made
from tests.arrays import NAMES, QUAKE

TABLES = ["rayleigh", "delays", "polarization"]
every_table = pytest.mark.parametrize("command", TABLES)
every_command = pytest.mark.parametrize("command", [*TABLES, "envelopes"])
UNITS_OF_SAMPLES = "the response is not removed|used one of its several channels"


def _rayleigh(folder, **settings):
    table, rejections = rayleigh(folder, [40], RayleighSettings(**settings))
    assert max(made.errors(table.assign(event=QUAKE.time.strftime("%Y%m%d%H%M")))) < 0.01
    return table, rejections


def _delays(folder, **settings):
    table, rejections = delays(folder, DelaySettings(**settings))
    truth = arrays.DELAYS[[NAMES.index(name) for name in table["station"]]]
    np.testing.assert_allclose(table["delay"], truth - truth.mean(), atol=0.05)
    assert (table["polarity"] == 1).all() and (table["event_depth"] == QUAKE.depth).all()
    return table, rejections


def _polarization(folder, **settings):
    table, rejections = polarization(folder, [40], PolarizationSettings(**settings))
    np.testing.assert_allclose(table["arrival_angle"], arrays.ANGLE, atol=0.5)
    np.testing.assert_allclose(table["ellipticity"], 0.75, rtol=0.02)
    return table, rejections


def envelopes_of(folder):
    """Only the vertical has a P wave."""
    found = list(envelopes(folder, EnvelopeSettings(band=(0.15, 0.3))))
    peaks = [one.start + np.nanargmax(one.amplitude) - QUAKE.time.timestamp for one in found]
    np.testing.assert_allclose(peaks, arrays.p_times(), atol=2)
    return {name: [getattr(one, name) for one in found] for name in ("station", "latitude", "longitude")}, None


def check(command, array, *messages, without=None, **settings):
    """The result is the truth, and each message is told once and nothing else is. One station may be left out."""
    measure = {"rayleigh": _rayleigh, "delays": _delays, "polarization": _polarization, "envelopes": envelopes_of}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        table, rejections = measure[command](array.folder, **settings)
    told = [str(one.message) for one in caught if not re.search(UNITS_OF_SAMPLES, str(one.message))]
    messages = [message for message in messages if message]
    assert len(told) == len(messages) and all(any(re.search(one, line) for line in told) for one in messages), told
    kept = [number for number, name in enumerate(NAMES) if name != without]
    assert list(table["station"]) == [NAMES[number] for number in kept]
    np.testing.assert_allclose([table["latitude"], table["longitude"]], [made.LATITUDE[kept], made.LONGITUDE[kept]])
    if without:
        assert list(rejections.query("station == @without")["reason"]) == ["conflicting metadata"]


def second_epoch(array, start=None, gain=made.GAIN):
    channels = array.inventory[0][2].channels
    channels.append(channels[0].copy())
    channels[-1].response = made.response(gain=gain)
    if start is not None:
        channels[0].end_date = channels[-1].start_date = QUAKE.time + start
    return channels[-1]
