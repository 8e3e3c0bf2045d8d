"""Ringing waves, which fit almost as well a cycle or half a cycle from their true times."""

import warnings

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace
from obspy.taup import TauPyModel
from scipy import signal

from jtomo import DataWarning, InputError
from jtomo.measure import DelaySettings, delays

COUNT = 16
PERIODS = {"P": 1.0, "S": 5.0}


@pytest.fixture(scope="module")
def onsets():
    return {phase: TauPyModel().get_travel_times(100, 60, [phase])[0].time for phase in PERIODS}


def measured(onsets, phase, late, cycles, noise=0.0, signs=(1,) * COUNT, seed=0, **settings):
    """The rejections, and the table with each delay's `miss` in periods. All stations are 60 degrees from the pole.

    The wave's envelope falls to 1/e in so many `cycles`, and the noise is in the wave's own band.
    """
    random, period, stream = np.random.default_rng(seed), PERIODS[phase], obspy.Stream()
    time, band = np.arange(-60, 60, 0.1), signal.butter(2, (0.7, 1.4), "bandpass", fs=10, output="sos")
    for number, (own, sign) in enumerate(zip(late, signs, strict=False)):
        hum = signal.sosfilt(band, random.normal(size=len(time)))
        samples = sign * np.sin(2 * np.pi * (time - own)) * np.exp(-(((time - own) / cycles - 0.5) ** 2))
        samples += noise * (hum / hum.std() + random.normal(size=len(time)))
        header = {"evla": 90.0, "evlo": 0.0, "evdp": 100.0, "o": 0.0, "stla": 30.17, "stlo": 0.3 * number, "stel": 0.0}
        header |= {"b": onsets[phase] + period * time[0], "delta": period / 10, "kstnm": str(number), "kcmpnm": "BHZ"}
        stream += SACTrace(data=1e-6 * samples, npts=len(time), **header).to_obspy_trace()
    table, rejections = delays(stream, DelaySettings(phase=phase, component="vertical", **settings), workers=1)
    miss = table["delay"] / period - np.asarray(late)[table["station"].astype(int)]
    return table.assign(miss=(miss - miss.median()).abs()), rejections


@pytest.mark.parametrize("phase", PERIODS)
@pytest.mark.parametrize(("cycles", "noise", "count"), [(1, 0, 4), (4, 0, COUNT), (4, 0.01, COUNT), (6, 0.005, 6)])
def test_the_wave_group_settles_delays_of_over_a_cycle_and_a_reversal(onsets, phase, cycles, noise, count):
    late, signs = np.random.default_rng(1).uniform(-0.6, 0.6, count), np.where(np.arange(count) == 2, -1, 1)
    with pytest.warns(DataWarning, match="reversed records of 1 station: 2"):
        table, rejections = measured(onsets, phase, late, cycles, noise, signs)
    assert rejections.empty and table["miss"].max() < 0.02


@pytest.mark.parametrize("phase", PERIODS)
def test_noisy_ringing_is_timed_rightly_or_left_out_with_a_warning(onsets, phase):
    kept = 0
    for seed in range(4):
        late = np.random.default_rng(seed).uniform(-0.6, 0.6, COUNT)
        with pytest.warns(DataWarning, match=r"left out \d+ records? of 1 event as 'cycle skip'"):
            table, rejections = measured(onsets, phase, late, 4, 0.08, seed=seed)
        assert table["miss"].max() < 0.1 and (table["polarity"] == 1).all()
        assert rejections["detail"].str.contains("its cycle is in doubt, since it also fits").all()
        kept += len(table)
    assert kept > 2 * COUNT


def test_neighbours_that_agree_closely_settle_what_the_waveform_cannot(onsets):
    late = np.linspace(-0.2, 0.2, COUNT)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        table, _ = measured(onsets, "P", late, 4, 0.12)
    assert len(table) >= COUNT - 2 and table["miss"].max() < 0.1


def test_a_wave_that_never_stops_ringing_gives_no_table(onsets):
    late = np.random.default_rng(0).uniform(-1, 1, COUNT)
    with pytest.raises(InputError, match="its cycle is in doubt"):
        measured(onsets, "P", late, 12, 0.1, min_period=0.8, max_period=1.25, min_snr=0)
