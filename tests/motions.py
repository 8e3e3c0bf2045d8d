"""Three-component records of Love and Rayleigh waves that arrive off their great circles."""

import numpy as np
import obspy
from obspy.core.inventory import Channel, Inventory, Network, Station

from tests import seismograms
from tests.synthetic import GEOD

PLACE, ELLIPTICITY = (20.0, 40.0), 0.75


def quakes(count):
    start, azimuths = obspy.UTCDateTime(2011, 1, 1), np.arange(count) * 137.5 + 20
    ends = [GEOD.fwd(*PLACE[::-1], azimuth, 9e6)[1::-1] for azimuth in azimuths]
    return [seismograms.Quake(start + 86400 * day, *np.round(end, 3)) for day, end in enumerate(ends)]


def record(quake, azimuth, angles=(0.0, 0.0), noise=0.003, seed=0, names="Z12", rate=1.0, second=90):
    """A sensor whose first horizontal points to `azimuth`. `angles` are those of the Rayleigh and the Love wave."""
    _, back, metres = GEOD.inv(quake.longitude, quake.latitude, *PLACE[::-1])
    count, random = round(5000 * rate), np.random.default_rng(seed)
    frequency = np.fft.rfftfreq(count, 1 / rate)
    source = (frequency / 0.02) ** 2 * np.exp(-((frequency / 0.035) ** 2))
    up, left = (
        source * np.exp(-2j * np.pi * frequency * metres / 1e3 / (c + 0.3 * np.exp(-frequency / 0.03)))
        for c in (3.55, 4.4)
    )
    rayleigh, love = np.radians(back + 180 + np.array(angles))
    # The ground moves backward at the top of its path.
    level = [
        1j * ELLIPTICITY * up * np.cos(rayleigh - own) + left * np.sin(love - own)
        for own in np.radians([azimuth, azimuth + second])
    ]
    samples = np.fft.irfft([up, *level], count) * rate
    samples += random.normal(0, noise * np.abs(samples[0]).max() * rate**0.5, samples.shape)
    header = {"network": "XX", "station": "OBS", "starttime": quake.time, "sampling_rate": rate}
    return [obspy.Trace(own, header | {"channel": f"LH{name}"}) for own, name in zip(samples, names, strict=True)]


def inventory(names="Z12", azimuths=(None, None)):
    orientation = [(0, -90), *((azimuth, 0) for azimuth in azimuths)]
    channels = [
        Channel(f"LH{n}", "", *PLACE, 0, 0, azimuth=a, dip=d) for n, (a, d) in zip(names, orientation, strict=True)
    ]
    return Inventory([Network("XX", [Station("OBS", *PLACE, 0, channels=channels)])])
