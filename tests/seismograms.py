"""Dispersed seismograms made without jtomo, with the exact spectrum that each one holds."""

from typing import NamedTuple

import numpy as np
import obspy
from obspy.core import event as quakeml
from obspy.core.inventory import Channel, Equipment, Inventory, Network, Response, Station
from obspy.io.sac import SACTrace

from tests import synthetic

PERIODS = [25.0, 40.0, 80.0]
DURATION = 8000
POLES, GAIN = np.array([-0.037 + 0.037j, -0.037 - 0.037j]), 1e10


class Quake(NamedTuple):
    time: obspy.UTCDateTime
    latitude: float
    longitude: float
    magnitude: float = 6.5
    depth: float = 12.0


QUAKES = [
    Quake(obspy.UTCDateTime("2010-03-04T05:06:07.25"), 38.25, 112.5),
    Quake(obspy.UTCDateTime("2010-03-09T23:50:00.5"), -35.5, 15.25),
]
LATITUDE, LONGITUDE = np.round(synthetic.offset((20.0, 40.0), *synthetic.square_array(4, 130.0)), 3)
NAMES = [f"S{number:02d}" for number in range(16)]


def velocity(frequency):
    """A continent's curve: its group velocity falls from 3.8 km/s at 80 s to 3.2 at 25 s."""
    return 3.45 + 0.85 * np.exp(-frequency / 0.03)


def distance(quake, station):
    return synthetic.GEOD.inv(quake.longitude, quake.latitude, LONGITUDE[station], LATITUDE[station])[2] / 1e3


def spectrum(quake, station, frequency):
    """Of upward displacement, with time from the origin."""
    source = 1e-3 * (frequency / 0.02) ** 2 * np.exp(-((frequency / 0.035) ** 2))
    x = distance(quake, station)
    return source * (1 + 0.02 * station) * np.exp(-2j * np.pi * frequency * x / velocity(frequency) - 1e-4 * x)


def seismometer(frequency):
    """Counts for a metre, at a corner of 120 s."""
    s = 2j * np.pi * frequency
    return GAIN * s**3 / ((s - POLES[0]) * (s - POLES[1]))


def trace(quake, station, rate=1.0, start=0.0, noise=1e-4, through=np.ones_like, channel="LHZ", seed=0):
    """`noise` is about one over the signal-to-noise ratio at 40 s; `through` is a filter."""
    count = round(DURATION * rate)
    frequency = np.fft.rfftfreq(count, 1 / rate)
    wave = spectrum(quake, station, frequency) * through(frequency) * np.exp(2j * np.pi * frequency * start)
    samples = np.fft.irfft(wave, count)[: count // 2] * rate
    samples += np.random.default_rng([seed, station]).normal(0, noise * 5e-5 * rate**0.5, len(samples))
    names = {"network": "XX", "station": NAMES[station], "channel": channel}
    return obspy.Trace(samples, {**names, "sampling_rate": rate, "starttime": quake.time + start})


def stream(quake=QUAKES[0], **options):
    """Mixed rates, and starts that share no sample."""
    starts = np.random.default_rng(1).uniform(-200, 300, 16).round(2)
    rates = [1.0, 2.0, 0.5, 5.0] * 4
    return obspy.Stream([trace(quake, number, rates[number], starts[number], **options) for number in range(16)])


def catalog(quakes=QUAKES):
    def event(quake):
        origin = quakeml.Origin(time=quake.time, latitude=quake[1], longitude=quake[2], depth=quake.depth * 1e3)
        return quakeml.Event(origins=[origin], magnitudes=[quakeml.Magnitude(mag=quake.magnitude)])

    return obspy.Catalog([event(quake) for quake in quakes])


def response(units="M/S", gain=GAIN, zeros=2):
    """Poles and zeros whose normalisation and gain multiply to `gain`."""
    at_one = abs((2j * np.pi) ** zeros / np.prod(2j * np.pi - POLES))
    made = Response.from_paz([0j] * zeros, list(POLES), gain * at_one, normalization_factor=1 / at_one)
    made.response_stages[0].input_units = made.instrument_sensitivity.input_units = units
    return made


def channel(station, code="LHZ", elevation=-4000.0, dip=-90.0, **options):
    place = LATITUDE[station], LONGITUDE[station], elevation
    return Channel(code, "", *place, depth=0.0, dip=dip, sensor=Equipment(), **options)


def inventory(responses=True):
    stations = [Station(name, LATITUDE[number], LONGITUDE[number], -4000.0) for number, name in enumerate(NAMES)]
    for number, station in enumerate(stations):
        station.channels = [channel(number, response=response() if responses else None)]
    return Inventory([Network("XX", stations)])


def write_sac(folder, records, quake=QUAKES[0], byteorder="little", **headers):
    """A header given as None is unset."""
    folder.mkdir(parents=True, exist_ok=True)
    for record in records:
        number = NAMES.index(record.stats.station)
        sac = SACTrace.from_obspy_trace(record)
        sac.reftime = quake.time
        values = {
            "o": 0.0,
            "stla": LATITUDE[number],
            "stlo": LONGITUDE[number],
            "stel": -4000.0,
            "mag": quake.magnitude,
        }
        for name, value in (values | {"evla": quake[1], "evlo": quake[2], "evdp": quake.depth} | headers).items():
            setattr(sac, name, value)
        sac.write(str(folder / f"{record.id}.{quake.time.julday}"), byteorder=byteorder)


def write_miniseed(folder, records, stations, quakes=QUAKES):
    folder.mkdir(parents=True, exist_ok=True)
    records.write(folder / "all.mseed", "MSEED")
    stations.write(str(folder / "stations.xml"), "STATIONXML")
    catalog(quakes).write(folder / "events.xml", "QUAKEML")


def errors(table, quakes=QUAKES):
    """The largest errors of a table: of phase in cycles, and of amplitude as a fraction."""
    by_name = {quake.time.strftime("%Y%m%d%H%M"): quake for quake in quakes}
    rows = table.itertuples()
    truth = [spectrum(by_name[row.event[:12]], NAMES.index(row.station[:3]), 1 / row.period) for row in rows]
    ratio = (table["amplitude"] * np.exp(-2j * np.pi * table["phase_delay"] / table["period"])).to_numpy() / truth
    return np.abs(np.angle(ratio)).max() / (2 * np.pi), np.abs(np.abs(ratio) - 1).max()
