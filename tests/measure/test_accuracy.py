"""Measurements against the spectra that the seismograms were made from."""

import numpy as np
import obspy
import pandas as pd
import pytest

from jtomo.measure import RayleighSettings, rayleigh
from tests import seismograms as made
from tests.seismograms import PERIODS, QUAKES


def measure(stream, stations=None, periods=PERIODS, **options):
    settings = RayleighSettings(remove_response=stations is not None)
    return rayleigh(
        stream, periods, settings, inventory=stations or made.inventory(), catalog=made.catalog(), **options
    )


def accurate(table):
    phase, amplitude = made.errors(table)
    return phase < 0.01 and amplitude < 0.02


def test_mixed_rates_and_starts_give_the_true_spectrum_and_leave_the_stream_alone():
    stream = made.stream() + made.stream(QUAKES[1])
    before = stream.copy()
    table, rejections = measure(stream, periods=[20, 25, 33, 40, 50, 67, 80, 100])
    assert len(table) == 2 * 16 * 8 and rejections.empty and accurate(table)
    assert (table.groupby(["event", "period"])["window_length"].nunique() == 1).all()
    assert stream == before


def test_a_rate_that_divides_nothing():
    stream = obspy.Stream([made.trace(QUAKES[0], number, rate=1.000125 + number / 8000) for number in range(16)])
    table = measure(stream).table
    assert len(table) == 48 and accurate(table)


def test_the_window_follows_the_group_arrival():
    table = measure(made.stream()).table
    f, df = 1 / table["period"], 1e-6
    slowness = ((f + df) / made.velocity(f + df) - f / made.velocity(f)) / df
    arrival = slowness * [made.distance(QUAKES[0], made.NAMES.index(name)) for name in table["station"]]
    assert np.abs(table["window_start"] + table["window_length"] / 2 - arrival).max() < 30


@pytest.mark.parametrize("byteorder", ["little", "big"])
def test_sac_and_miniseed_give_the_same_table(tmp_path, byteorder):
    raw = obspy.Stream()
    for quake in QUAKES:
        counts = made.stream(quake, through=made.seismometer)
        for trace in counts:
            trace.data = trace.data.round().astype(np.int32)
        made.write_sac(tmp_path / "sac", counts, quake, byteorder, evdp=12_000.0)
        raw += counts
    made.inventory().write(str(tmp_path / "sac/stations.xml"), "STATIONXML")
    made.write_miniseed(tmp_path / "seed", raw, made.inventory())
    from_sac, from_seed = (rayleigh(tmp_path / name, PERIODS).table for name in ("sac", "seed"))
    assert len(from_sac) == 96 and accurate(from_sac) and (from_sac["event_depth"] == 12).all()
    pd.testing.assert_frame_equal(from_sac, from_seed, rtol=1e-5)
    pd.testing.assert_frame_equal(from_seed, measure(raw, made.inventory()).table)
    read = obspy.read(str(tmp_path / "sac/XX*"))
    pd.testing.assert_frame_equal(from_seed, rayleigh(read, PERIODS, inventory=made.inventory()).table, rtol=1e-5)


def test_the_kind_of_motion_and_the_sign_in_a_sac_header(tmp_path):
    kinds = [("idisp", 0, 0.0), ("ivel", 1, 0.0), ("iacc", 2, 0.0), ("ivel", 1, 180.0)]
    for number in range(16):
        kind, order, inclination = kinds[number % 4]
        sign = np.cos(np.radians(inclination))
        trace = made.trace(QUAKES[0], number, noise=0, through=lambda f, n=order, s=sign: s * (2j * np.pi * f) ** n)
        made.write_sac(tmp_path, [trace], idep=kind, cmpinc=inclination)
    table = rayleigh(tmp_path, PERIODS).table
    assert len(table) == 48 and accurate(table)


def water_column(frequency, depth=4.0, layers=400):
    """Pa for a metre of uplift, from thin layers of water stacked under a free surface."""
    omega, step, density = 2 * np.pi * frequency, depth * 1e3 / layers, 1030.0
    pressure, uplift = np.zeros_like(omega), np.ones_like(omega)
    for _ in range(layers):
        pressure = pressure - density * omega**2 * uplift * step
        uplift = uplift + pressure * (1 / 1500**2 - 1 / 4000**2) / density * step
    return pressure / uplift


def test_responses_in_any_unit_and_pressure_gauges():
    def instrument(f):
        return made.seismometer(f) / (2j * np.pi * f + 1e-30)

    def gauge(f):
        return instrument(f) * water_column(np.minimum(f, 0.07)) / 1e6

    stream, stations = made.stream(through=made.seismometer), made.inventory()
    others = {
        1: ("LHZ", -90, made.response("NM/S", made.GAIN / 1e9), made.seismometer),
        2: ("LHZ", 90, made.response(), lambda f: -made.seismometer(f)),
        3: ("LHZ", -90, made.response("m", zeros=3), made.seismometer),
        4: ("LNZ", -90, made.response("M/S**2"), lambda f: made.seismometer(f) * 2j * np.pi * f),
        5: ("LDH", 0, made.response("PA", made.GAIN / 1e6), gauge),
        6: ("LDH", 0, made.response("MBAR", made.GAIN / 1e4), gauge),
        7: ("LH3", -90, made.response(), made.seismometer),
    }
    for number, (code, dip, response, through) in others.items():
        stream[number] = made.trace(QUAKES[0], number, through=through, channel=code)
        stations[0][number].channels = [made.channel(number, code, dip=dip, response=response)]
    # A gauge beside a working seismometer is spare, and beside a dead one it stands in. Horizontals are ignored.
    for number in (8, 9):
        stream += made.trace(QUAKES[0], number, through=gauge, channel="LDH")
        stream += made.trace(QUAKES[0], number, channel="LHN")
        stations[0][number].channels.append(made.channel(number, "LDH", response=others[5][2]))
    stream[9].data[:] = 0
    with pytest.warns(UserWarning, match=r"S09 \(dead"):
        table, rejections = measure(stream, stations)
    assert len(table) == 48 and accurate(table)
    assert set(table.query("instrument == 'pressure gauge'")["station"]) == {"S05-P", "S06-P", "S09-P"}
    assert dict(zip(rejections["station"], rejections["reason"], strict=True)) == {
        "S08-P": "spare channel",
        "S09": "dead",
    }


def test_continuous_files_that_break_at_midnight(tmp_path):
    midnight, stream = obspy.UTCDateTime("2010-03-10T00:20:00"), made.stream(QUAKES[1])
    made.write_miniseed(tmp_path, stream.slice(endtime=midnight), made.inventory())
    stream.slice(midnight - 30).write(tmp_path / "next day [1].mseed", "MSEED")
    table = rayleigh(tmp_path, PERIODS, RayleighSettings(remove_response=False)).table
    pd.testing.assert_frame_equal(table, measure(stream).table)


def test_processes_give_the_same_table_and_sections(tmp_path):
    stream = made.stream() + made.stream(QUAKES[1])
    one, two = (measure(stream, workers=count, sections=tmp_path / str(count)) for count in (1, 2))
    pd.testing.assert_frame_equal(one.table, two.table)
    for name in ("201003040506.svg", "201003092350.svg"):
        assert (tmp_path / "1" / name).read_text() == (tmp_path / "2" / name).read_text()


@pytest.mark.parametrize("output", ["DISP", "VEL", "ACC"])
def test_a_response_that_obspy_has_removed_is_not_removed_again(output):
    stream = made.stream(through=made.seismometer).remove_response(made.inventory(), output, water_level=None)
    for trace in stream:
        trace.stats.sac = {"idep": 7}  # Velocity, as it was before.
    assert accurate(rayleigh(stream, PERIODS, inventory=made.inventory(), catalog=made.catalog()).table)


def test_doubts_about_responses_are_told_and_can_be_settled(tmp_path):
    made.write_sac(tmp_path, made.stream(through=made.seismometer), idep="ivel", khole="--", knetwk=None)
    stations = made.inventory(responses=False) + made.inventory()
    with pytest.warns(UserWarning, match="idep says that these are corrected"):
        rayleigh(tmp_path, PERIODS, inventory=stations)
    assert accurate(rayleigh(tmp_path, PERIODS, RayleighSettings(remove_response=True), inventory=stations).table)
    with pytest.warns(UserWarning, match="too small to be counts"):
        rayleigh(made.stream(), PERIODS, inventory=stations, catalog=made.catalog())
