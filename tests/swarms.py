"""Synthetic T phases: band-limited noise under an envelope, at an array like the paper's."""

import numpy as np
import obspy
import pandas as pd
from obspy.geodetics import gps2dist_azimuth
from scipy import signal

from jtomo import measure, tphase

RATE, SPEED, SHAPE = 20.0, 1.48, (9.0, 14.0, 0.8)
ZERO = obspy.UTCDateTime(1996, 2, 18)
SOURCE = (-22.3, -113.6)
CLUSTERS = [SOURCE, (-22.32, -113.55), (-22.545, -113.55)]
# Two lines of sea-floor stations to the north, and one island to the south-east.
STATIONS = pd.DataFrame(
    [(f"S{n:02}", -17.3 + 1.3 * (n % 2) - 0.06 * n, -116.2 + 0.42 * n) for n in range(12)] + [("RPN", -27.13, -109.33)],
    columns=["station", "latitude", "longitude"],
)


def fit(envelopes, **settings):
    return tphase.fit(envelopes, tphase.FitSettings(**settings)).to_dataframe()


def detect(envelopes, source, stations=None, known=None, **settings):
    found = tphase.detect(envelopes, source, tphase.DetectSettings(**settings), stations=stations, known=known)
    return found.to_dataframe().reset_index()


def locate(picks, known=None, **settings):
    return tphase.locate(picks, tphase.LocateSettings(**settings), known=known).to_dataframe().reset_index()


def distance(source, latitude, longitude):
    return gps2dist_azimuth(*source, latitude, longitude)[0] / 1e3


def pulse(since, shape=SHAPE):
    growth, decay, exponent = shape
    return np.exp(np.where(since < 0, -np.abs(since) / growth, -((np.abs(since) / decay) ** exponent)))


def trace(random, power, station="A", start=0.0):
    """Noise of 1.5 to 7 Hz with this variance at each sample."""
    noise = signal.sosfilt(signal.butter(4, (1.5, 7), "band", fs=RATE, output="sos"), random.normal(size=len(power)))
    header = {"network": "XX", "station": station, "channel": "HDH", "sampling_rate": RATE, "starttime": ZERO + start}
    return obspy.Trace(noise / noise.std() * np.sqrt(power), header)


def arrival(random, peak=200.0, snr=8.0, flutter=0.0, length=500, **names):
    """`flutter` is the standard deviation of a logarithm of gain that wanders over a few seconds, as paths make it."""
    times = np.arange(0, length, 1 / RATE)
    wander = signal.lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], random.normal(size=length))
    gain = np.exp(flutter * np.interp(times, np.arange(length), wander))
    return trace(random, gain**2 * (1 + (snr * pulse(times - peak)) ** 2), **names)


def array_errors(seed, events, stations=10, flutter=0.0):
    """The errors of shared-shape times, of each record's own fit and of its highest second; and the stated error."""
    random = np.random.default_rng(seed)
    starts = np.arange(events).repeat(stations) * 1e4 + np.tile(np.arange(stations), events)
    peaks = random.uniform(150, 250, len(starts))
    stream = obspy.Stream(
        arrival(random, peak, random.uniform(4, 15), flutter, station=f"S{n % stations}", start=start)
        for n, (start, peak) in enumerate(zip(starts, peaks, strict=True))
    )
    envelopes, true = list(measure.envelopes(stream)), ZERO.timestamp + starts + peaks
    shared, own = fit(envelopes), fit(envelopes, share="none")
    fitted = {name: seconds(table["peak_time"]) - true for name, table in (("shared", shared), ("own", own))}
    highest = [one.start + np.nanargmax(one.amplitude) for one in envelopes] - true
    return pd.DataFrame(fitted | {"highest": highest, "stated": shared["peak_time_std"]})


def seconds(times):
    return (pd.to_datetime(times, utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()


def swarm(seed, hours=4, count=50, stations=STATIONS[::2]):
    """Events over three units of magnitude, with amplitudes of 0.5 to 16 times the noise at 1,000 km."""
    random = np.random.default_rng(seed)
    origin, magnitude = np.sort(random.uniform(300, 3600 * hours - 900, count)), random.uniform(1.5, 4.5, count)
    size, times, traces, gains = 0.5 * 10 ** ((magnitude - 1.5) / 2), np.arange(0, 3600 * hours, 1 / RATE), [], []
    for name, *place in stations.itertuples(index=False):
        far, power = distance(SOURCE, *place), np.ones(len(times))
        for time, amplitude in zip(origin + far / SPEED, size, strict=True):
            near = slice(*np.searchsorted(times, [time - 100, time + 400]))
            shape = np.multiply(SHAPE, np.exp(random.normal(0, [0.1, 0.1, 0.03])))
            power[near] += (amplitude * pulse(times[near] - time, shape)) ** 2 * 1000 / far
        traces.append(trace(random, power, name))
        gains.append(np.sqrt(1000 / far))
    truth = {"time": ZERO.timestamp + origin, "magnitude": magnitude, "snr": size * np.mean(gains)}
    return obspy.Stream(traces), pd.DataFrame(truth)


def matched(truth, events):
    """For each true event the row of its detection or -1, one to one within 10 s; and the count of false ones."""
    found, rows = seconds(events["time"]), np.full(len(truth), -1)
    for row in np.argsort(-truth["snr"].to_numpy()):
        apart = np.where(np.isin(np.arange(len(found)), rows), np.inf, np.abs(found - truth["time"][row]))
        rows[row] = apart.argmin() if apart.min() <= 10 else -1
    return rows, len(found) - (rows >= 0).sum()


def picks(random, places, error=0.5, delays=0.0, stations=STATIONS):
    """Of events an hour apart at `places`, with a delay of its own at each station."""
    late = random.normal(0, delays, len(stations))
    rows = [
        (f"E{n}", name, *own, 3600 * n + distance(place, *own) / SPEED + delay + random.normal(0, error), error)
        for n, place in enumerate(places)
        for (name, *own), delay in zip(stations.itertuples(index=False), late, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["event", *STATIONS.columns, "peak_time", "peak_time_error"])
    return table.assign(peak_time=pd.to_datetime(table["peak_time"] + ZERO.timestamp, unit="s", utc=True))


def inside(event, place):
    """Whether a place is in a row's ellipse."""
    metres, azimuth, _ = gps2dist_azimuth(event["latitude"], event["longitude"], *place)
    turn = np.radians(azimuth - event["major_azimuth"])
    return np.hypot(np.cos(turn) / event["semi_major"], np.sin(turn) / event["semi_minor"]) * metres / 1e3 <= 1


def planted(random, depth, snr=30, **model):
    """A waveform under the scattering model's envelope."""
    power = np.asarray(tphase.scattered_power(np.arange(0, 450, 1 / RATE) - 180.3, depth, **model))
    return trace(random, 1 + snr**2 * power / power.max())


def surface_waves(random, places):
    """Three components of events an hour apart at `places`, and their four stations."""
    stream, times = obspy.Stream(), np.arange(12000.0)
    stations = pd.DataFrame(
        {"station": list("ABCD"), "latitude": [5, -15, -45, -18], "longitude": [-110, -85, -120, -145]}
    )
    for name, *place in stations.itertuples(index=False):
        motion = random.normal(0, 0.03, (3, len(times)))
        for n, source in enumerate(places):
            metres, _, back = obspy.geodetics.gps2dist_azimuth(*source, *place)
            rayleigh, love = (times - 3600 * n - metres / 1e3 / speed for speed in (3.75, 4.2))
            rayleigh, love = (np.exp(-((own / 40) ** 2)) * np.sin(own / 4.5) for own in (rayleigh, love))
            north, east = np.cos(np.radians(back)), np.sin(np.radians(back))
            motion += [rayleigh, 3 * north * rayleigh + east * love, 3 * east * rayleigh - north * love]
        for letter, samples in zip("ZNE", motion, strict=True):
            stream += obspy.Trace(samples, {"station": name, "channel": f"LH{letter}", "starttime": ZERO})
    return stream, stations
