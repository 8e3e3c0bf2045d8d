"""One earthquake at a small array of three components, which every command that reads seismograms can measure."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import obspy
from obspy.core.inventory import Inventory, Network, Station
from obspy.geodetics import locations2degrees
from obspy.io.sac import SACTrace
from obspy.taup import TauPyModel

from tests import seismograms as made
from tests.synthetic import GEOD

QUAKE, NAMES = made.QUAKES[0], made.NAMES[:7]
DELAYS, ANGLE = np.array([0.9, -0.6, 0.3, -1.1, 0.0, 0.7, -0.2]), 4.0
"""Of P, in s; and of the Rayleigh wave, in degrees from the great circle."""
AZIMUTHS = {"Z": 0.0, "1": 35.0, "2": 125.0}


@cache
def p_times():
    def geocentric(latitude):
        return np.degrees(np.arctan((1 - GEOD.f) ** 2 * np.tan(np.radians(latitude))))

    model = TauPyModel("ak135")
    degrees = locations2degrees(geocentric(QUAKE[1]), QUAKE[2], geocentric(made.LATITUDE[:7]), made.LONGITUDE[:7])
    return [model.get_travel_times(QUAKE.depth, one, ["P"])[0].time for one in degrees] + DELAYS


def _traces(number, through):
    frequency = np.fft.rfftfreq(4096)
    up = made.spectrum(QUAKE, number, frequency)
    p = 2e-6 * (frequency / 0.15) ** 4 * np.exp(-((frequency / 0.12) ** 2) - 2j * np.pi * frequency * p_times()[number])
    onward = GEOD.inv(QUAKE[2], QUAKE[1], made.LONGITUDE[number], made.LATITUDE[number])[1] + 180 + ANGLE
    for seed, (letter, azimuth) in enumerate(AZIMUTHS.items()):
        wave = up + 100 * p if letter == "Z" else 0.75j * up * np.cos(np.radians(onward - azimuth))
        noise = np.fft.rfft(np.random.default_rng([seed, number]).normal(0, 5e-9, 4096))
        header = {"network": "XX", "station": NAMES[number], "channel": f"LH{letter}", "starttime": QUAKE.time}
        yield obspy.Trace(np.fft.irfft((wave + noise) * through(frequency))[:3600], header)


@dataclass
class Array:
    """Its records and stations may be changed before they are written to its folder."""

    folder: Path

    def __post_init__(self):
        self.counts, self.metres = (
            obspy.Stream([trace for number in range(7) for trace in _traces(number, through)])
            for through in (made.seismometer, np.ones_like)
        )
        for trace in self.counts:
            trace.data = trace.data.round()
        stations = [Station(name, made.LATITUDE[n], made.LONGITUDE[n], -4000.0) for n, name in enumerate(NAMES)]
        for number, station in enumerate(stations):
            for letter, azimuth in AZIMUTHS.items():
                options = {"dip": -90.0 * (letter == "Z"), "azimuth": azimuth, "start_date": QUAKE.time - 1e7}
                station.channels.append(made.channel(number, f"LH{letter}", response=made.response(), **options))
        self.inventory = Inventory([Network("XX", stations)])

    def sac(self, records, under="", **headers):
        for trace in records:
            letter = trace.stats.channel[-1]
            angles = {"cmpinc": 90.0 * (letter != "Z"), "cmpaz": AZIMUTHS[letter]}
            made.write_sac(self.folder / under, [trace], **angles | headers)

    def stationxml(self, name="stations.xml"):
        self.inventory.write(str(self.folder / name), "STATIONXML")

    def quakeml(self, quake=QUAKE):
        made.catalog([quake]).write(self.folder / "events.xml", "QUAKEML")

    def miniseed(self):
        self.counts.write(self.folder / "all.mseed", "MSEED")

    def change_headers(self, pattern, **headers):
        for path in self.folder.glob(pattern):
            sac = SACTrace.read(path)
            for name, value in headers.items():
                setattr(sac, name, value)
            sac.write(str(path))
