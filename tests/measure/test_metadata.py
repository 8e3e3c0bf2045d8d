"""Metadata that disagree, and the forms that files come in, in every command that reads seismograms."""

import bz2
import gzip
import re
import warnings
import zipfile

import numpy as np
import pytest
from obspy.io.sac import SACTrace

from jtomo import DataWarning, InputError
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


@pytest.fixture
def array(tmp_path):
    return arrays.Array(tmp_path)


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


def _envelopes(folder):
    """Only the vertical has a P wave."""
    found = list(envelopes(folder, EnvelopeSettings(band=(0.15, 0.3))))
    peaks = [one.start + np.nanargmax(one.amplitude) - QUAKE.time.timestamp for one in found]
    np.testing.assert_allclose(peaks, arrays.p_times(), atol=2)
    return {name: [getattr(one, name) for one in found] for name in ("station", "latitude", "longitude")}, None


def check(command, array, *messages, without=None, **settings):
    """The result is the truth, and each message is told once and nothing else is. One station may be left out."""
    measure = {"rayleigh": _rayleigh, "delays": _delays, "polarization": _polarization, "envelopes": _envelopes}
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


@every_command
@pytest.mark.parametrize("form", ["metres", "counts", "miniSEED"])
def test_metadata_that_agree_bring_no_warning(command, array, form):
    array.miniseed() if form == "miniSEED" else array.sac(
        getattr(array, form), idep=None if form != "metres" else "idisp"
    )
    array.stationxml()
    array.quakeml()
    check(command, array)


@every_command
def test_the_code_outranks_an_inclination(command, array):
    array.sac(array.metres, cmpinc=90.0)
    check(command, array, r"7 channels \(XX.S00..LHZ.*the code says vertical and the inclination does not")


@every_command
def test_seed_dips_in_sac_headers(command, array):
    array.sac(array.metres, cmpinc=0.0)
    array.change_headers("*LHZ*", cmpinc=-90.0)
    check(command, array, "cmpinc was read as SEED's dip")


@every_table
def test_dips_that_make_another_channel_the_vertical_leave_the_station_out(command, array):
    array.inventory[0][2][0].dip, array.inventory[0][2][1].dip = 0.0, -90.0
    array.sac(array.counts)
    array.stationxml()
    check(command, array, "conflicting metadata.*S02.*the dips make 1 the vertical", without="S02")


@every_table
@pytest.mark.parametrize("stated", ["header", "StationXML", "StationXML against the header"])
def test_a_vertical_that_points_down(command, array, stated):
    array.counts.select(station="S02", channel="LHZ")[0].data *= -1
    array.sac(array.counts)
    array.inventory[0][2][0].dip = None if stated == "header" else 90.0
    array.stationxml()
    if "against" not in stated:
        array.change_headers("*S02..LHZ*", cmpinc=180.0)
    check(command, array, "against" in stated and r"1 channel \(XX.S02..LHZ\).*up or down.*dip of 90.*cmpinc of 0")


@every_table
def test_the_user_names_the_vertical(command, array):
    array.sac(array.metres, cmpinc=None)
    for old, new in zip("12Z", "231", strict=True):
        array.change_headers(f"*LH{old}*", kcmpnm=f"LH{new}")
    check(command, array, vertical="1")


def test_stationxml_outranks_the_azimuths_of_headers(array):
    array.sac(array.counts)
    array.change_headers("*LH1*", cmpaz=0.0)
    array.change_headers("*LH2*", cmpaz=90.0)
    array.stationxml()
    check("polarization", array, "14 channels .*disagree on its azimuth.*35 in .*stations.xml, and 0 in")
    check("rayleigh", array)


@pytest.mark.parametrize(
    ("azimuths", "message"), [((35.0, 125.0), "were believed since they make a right angle"), ((0.0, 0.0), "no right")]
)
def test_the_codes_north_and_east_against_their_azimuths(array, azimuths, message):
    if azimuths == (0, 0):
        array.metres.rotate("->ZNE", inventory=array.inventory, components="Z12")
        for trace in array.metres:
            trace.stats.channel = trace.stats.channel.replace("N", "1").replace("E", "2")
    array.sac(array.metres)
    for old, new, azimuth in zip("12", "NE", azimuths, strict=True):
        array.change_headers(f"*LH{old}*", kcmpnm=f"LH{new}", cmpaz=azimuth)
    check("polarization", array, message)


@every_command
@pytest.mark.parametrize(
    ("headers", "message"),
    [({"stla": 21.0}, "coordinates disagree.*stations.xml, and 21,"), ({"stla": 0.0, "stlo": 0.0}, "taken as unset")],
)
def test_stationxml_outranks_the_place_in_a_header(command, array, headers, message):
    array.sac(array.counts)
    array.change_headers("*S03*", **headers)
    array.stationxml()
    check(command, array, f"XX.S03.*{message}")


@every_table
@pytest.mark.parametrize("headers", [{"evla": 38.75}, {"evla": -38.25}, {"evdp": 120.0}, {"o": 20.0}, {"o": 3600.0}])
def test_the_catalogue_outranks_the_earthquake_in_headers(command, array, headers):
    array.sac(array.metres, **headers)
    array.quakeml()
    check(command, array, r"1 earthquake \(201003040506\): the SAC headers disagree with the catalogue.*events.xml")


@every_table
def test_most_headers_outrank_a_few(command, array):
    array.sac(array.metres)
    array.change_headers("*S00*", o=5.0)
    check(command, array, "the SAC headers disagree on the origin, and the commonest is used")


def test_a_depth_in_metres_is_suspected_when_p_is_late_or_is_not_found(array):
    for seed, trace in enumerate(array.metres):
        trace.data += np.random.default_rng(seed).normal(0, 1e-7, len(trace.data))
    array.sac(array.metres, evdp=200.0)
    with pytest.warns(DataWarning, match="too late for the depth, so evdp may be in metres"):
        delays(array.folder)
    array.sac(array.metres, evdp=700.0)
    with pytest.raises(InputError, match=r"evdp may be in metres.*--evdp-unit m"):
        delays(array.folder)
    assert len(delays(array.folder, DelaySettings(evdp_unit="m")).table) == 7


def test_elevations_in_km(array):
    array.sac(array.metres)
    for number, name in enumerate(NAMES):
        array.change_headers(f"*{name}*", stel=0.317 + number / 8)
    with pytest.warns(DataWarning, match="7 channels .*stel is under 11, so it was taken to be in km"):
        assert delays(array.folder).table["elevation"][0] == 0.317
    assert delays(array.folder, DelaySettings(stel_unit="m")).table["elevation"][0] == pytest.approx(317e-6)


@every_command
@pytest.mark.parametrize("raw", ["a", "z"])
def test_samples_and_metadata_come_from_one_copy(command, array, raw):
    array.sac(array.counts, raw)
    array.sac(array.metres.slice(QUAKE.time + 30), "m", idep="idisp")
    array.stationxml()
    check(command, array, "two copies that differ")


@every_command
def test_identical_copies_are_one(command, array):
    array.sac(array.counts)
    array.miniseed()
    array.stationxml()
    array.quakeml()
    check(command, array)


@every_command
def test_two_copies_in_one_file_cannot_be_told_apart(command, array):
    array.counts += array.counts.select(station="S02", channel="LHZ").copy()
    array.counts[-1].data *= 2
    array.miniseed()
    array.stationxml()
    array.quakeml()
    if command == "envelopes":
        with pytest.raises(InputError, match=r"two copies of XX.S02..LHZ"):
            check(command, array)
    else:
        check(command, array, "conflicting metadata.*all.mseed has two copies", without="S02")


def second_epoch(array, start=None, gain=made.GAIN):
    channels = array.inventory[0][2].channels
    channels.append(channels[0].copy())
    channels[-1].response = made.response(gain=gain)
    if start is not None:
        channels[0].end_date = channels[-1].start_date = QUAKE.time + start
    return channels[-1]


@every_table
def test_epochs_that_overlap(command, array):
    array.sac(array.counts)
    second = second_epoch(array)
    array.stationxml()
    check(command, array)
    second.response = made.response(gain=2 * made.GAIN)
    array.stationxml()
    check(command, array, "conflicting metadata.*two epochs overlap", without="S02")


@every_command
def test_epochs_that_overlap_with_two_places(command, array):
    array.miniseed()
    second_epoch(array).latitude = 21.0
    array.stationxml()
    array.quakeml()
    if command != "envelopes":
        check(command, array, "conflicting metadata.*two places", without="S02")
        return
    with pytest.warns(DataWarning) as caught:
        assert np.isnan(_envelopes(array.folder)[0]["latitude"][2])
    assert any("two places" in str(one.message) for one in caught)


@every_table
@pytest.mark.parametrize("when", ["in the window", "before the waves", "after the record"])
def test_a_response_that_changes(command, array, when):
    wave = arrays.p_times()[2] if command == "delays" else made.distance(QUAKE, 2) / 3.5
    second_epoch(array, {"in the window": wave, "before the waves": 100, "after the record": 4000}[when], 2 * made.GAIN)
    if when == "before the waves":
        array.counts.select(station="S02", channel="LHZ")[0].data[100:] *= 2
    array.sac(array.counts)
    array.stationxml()
    if when == "in the window":
        check(command, array, "conflicting metadata.*its response changes while the waves pass", without="S02")
    else:
        check(command, array)


@every_table
def test_the_size_of_the_samples_outranks_their_stated_unit(command, array):
    array.stationxml()
    array.sac(array.counts, idep="idisp")
    check(command, array, "idep says that these are corrected, but the samples are counts")
    array.sac(array.metres)
    check(command, array, "too small to be counts, so they were taken as displacement in metres")
    for trace in array.metres.select(station="S02", channel="LHZ"):
        trace.data *= 1e9
    array.sac(array.metres, idep="idisp")
    check(command, array, r"1 channel \(XX.S02..LHZ\).*taken as nanometres")


@every_table
def test_a_corrected_record_among_raw_ones_is_left_out(command, array):
    array.sac(array.counts)
    array.sac(array.metres.select(station="S02", channel="LHZ"))
    array.stationxml()
    check(command, array, "conflicting metadata.*too small to be counts", without="S02")


def pole_zero_files(array, zeros=3):
    poles = "".join(f"{pole.real} {pole.imag}\n" for pole in made.POLES)
    for trace in array.counts:
        name = f"SAC_PZs_XX_{trace.stats.station}_{trace.stats.channel}__"
        (array.folder / name).write_text(f"ZEROS {zeros}\nPOLES 2\n{poles}CONSTANT {made.GAIN:e}\n")
    return array.folder / "SAC_PZs_XX_S02_LHZ__"


@every_table
@pytest.mark.parametrize("writer", ["bare", "ObsPy"])
def test_pole_zero_files(command, array, writer):
    array.sac(array.counts)
    pole_zero_files(array) if writer == "bare" else array.inventory.write(str(array.folder / "all"), "SACPZ")
    check(command, array)


RESP = """B050F03     Station:     {station}
B050F16     Network:     XX
B052F03     Location:    ??
B052F04     Channel:     {channel}
B052F22     Start date:  2009,001,00:00:00.0000
B052F23     End date:    No Ending Time
B053F03     Transfer function type:                A [Laplace Transform (Rad/sec)]
B053F04     Stage sequence number:                 1
B053F05     Response in units lookup:              M/S - Velocity in Meters Per Second
B053F06     Response out units lookup:             COUNTS - Digital Counts
B053F07     A0 normalization factor:               1
B053F08     Normalization frequency:               1
B053F09     Number of zeroes:                      2
B053F14     Number of poles:                       2
B053F10-13     0  0.0  0.0  0.0  0.0
B053F10-13     1  0.0  0.0  0.0  0.0
B053F15-18     0 -0.037  0.037  0.0  0.0
B053F15-18     1 -0.037 -0.037  0.0  0.0
B058F03     Stage sequence number:                 1
B058F04     Gain:                                  1.0E+10
B058F05     Frequency of gain:                     1.0E+00 HZ
B058F06     Number of calibrations:                0
B058F03     Stage sequence number:                 0
B058F04     Sensitivity:                           1.0E+10
B058F05     Frequency of sensitivity:              1.0E+00 HZ
B058F06     Number of calibrations:                0
"""


@every_table
def test_one_resp_file_for_all_channels_of_which_one_is_not_whole(command, array):
    array.sac(array.counts)
    texts = [RESP.format(**trace.stats) for trace in array.counts]
    texts.append(
        RESP.format(station="S00", channel="VMZ").partition("B058F03     Stage sequence number:                 0")[0]
    )
    (array.folder / "all.resp").write_text("#\n".join(texts))
    check(command, array)


def test_a_resp_file_that_is_cut_short_is_an_error(array):
    array.sac(array.counts)
    (array.folder / "S00").write_text("\n".join(RESP.format(station="S00", channel="LHZ").split("\n")[:18]))
    with pytest.raises(InputError, match=r"S00: its responses cannot be used.*cut short"):
        check("rayleigh", array)


def test_a_gain_that_does_not_suit_counts(array):
    array.sac(array.counts)
    array.inventory[0][2][0].response = made.response(gain=made.GAIN / 1e9)
    array.stationxml()
    check("rayleigh", array, "S02.*too low for its stated unit, so it was taken to be for nanometres")
    array.inventory[0][2][0].response = made.response(gain=1500)
    array.stationxml()
    with pytest.warns(DataWarning) as caught:
        rayleigh(array.folder, [40])
    assert re.search("S02.*a sensor's alone", str(caught[0].message))


def test_seiscomp_xml_with_no_earthquakes_is_no_damaged_catalogue(array):
    array.sac(array.metres, stla=None)
    stations = "".join(
        f'<station publicID="{name}" code="{name}"><start>2009-01-01T00:00:00Z</start><latitude>{latitude}</latitude>'
        f"<longitude>{longitude}</longitude><elevation>-4000</elevation></station>"
        for name, latitude, longitude in zip(NAMES, made.LATITUDE, made.LONGITUDE, strict=False)
    )
    (array.folder / "stations.xml").write_text(
        '<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.11" version="0.11">'
        f'<Inventory><network publicID="XX" code="XX">{stations}</network></Inventory></seiscomp>'
    )
    check("rayleigh", array)


def test_a_pole_zero_file_for_velocity(array):
    array.sac(array.counts)
    pole_zero_files(array, zeros=2)
    with pytest.warns(DataWarning, match="7 channels .*two zeros at the origin.*INPUT UNIT : M/S"):
        rayleigh(array.folder, [40])
    for path in array.folder.glob("SAC_PZs*"):
        path.write_text("* INPUT UNIT : M/S\n" + path.read_text())
    check("rayleigh", array)


def test_stationxml_outranks_a_pole_zero_file(array):
    array.sac(array.counts)
    array.stationxml()
    path = pole_zero_files(array)
    path.write_text(path.read_text().replace("CONSTANT 1", "CONSTANT 3"))
    check(
        "rayleigh", array, r"1 channel \(XX.S02..LHZ\): two files give different responses.*stations.xml and .*SAC_PZs"
    )


@every_table
@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("CONSTANT", "* CONSTANT", "cut short"),
        ("POLES 2", "POLES 1", "line 4 has a root beyond"),
        ("ZEROS", "* END : 2001-01-01T00:00:00\nZEROS", "is unused, while XX.S02..LHZ is left without a response"),
        ("ZEROS", "* NETWORK : YY\nZEROS", "is unused, while XX.S02..LHZ is left without a response"),
    ],
)
def test_a_response_file_that_is_unused_is_an_error(command, array, before, after, message):
    array.sac(array.counts)
    path = pole_zero_files(array)
    path.write_text(path.read_text().replace(before, after))
    with pytest.raises(InputError, match=f"{path.name}.*{message}"):
        check(command, array)


def test_a_response_file_of_no_channel_is_an_error(array):
    array.sac(array.counts)
    pole_zero_files(array).rename(array.folder / "sensor.pz")
    with pytest.raises(InputError, match=r"sensor.pz.*which of the channels it is for"):
        check("rayleigh", array)


def test_envelopes_use_no_response_file(array):
    array.sac(array.counts)
    pole_zero_files(array)
    with pytest.raises(InputError, match="SAC_PZs_XX_S00_LHZ__: would be unused"):
        check("envelopes", array)


@every_command
def test_compressed_and_text_sac(command, array):
    array.sac(array.metres)
    with zipfile.ZipFile(array.folder / "some.zip", "w", zipfile.ZIP_DEFLATED) as bundle:
        for number, path in enumerate(sorted(array.folder.glob("XX*"))):
            if number % 2:
                SACTrace.read(path).write(str(path), ascii=True)
            if number % 7 < 2:
                bundle.write(path, path.name)
                path.unlink()
            elif number % 7 < 6:
                path.write_bytes((gzip if number % 7 < 4 else bz2).compress(path.read_bytes()))
    check(command, array)


def without_reference_time(array):
    array.sac(array.metres)
    for path in array.folder.glob("XX*"):
        raw = path.read_bytes()
        path.write_bytes(raw[:280] + np.full(6, -12345, "<i4").tobytes() + raw[304:])


@every_table
def test_sac_with_no_reference_time(command, array):
    without_reference_time(array)
    check(command, array, "no reference time, so times count from o")
    array.quakeml()
    check(command, array, "201003040506.*no reference time, so the records were placed by their origin time o")


def test_envelopes_with_no_reference_time(array):
    without_reference_time(array)
    with pytest.warns(DataWarning, match="7 channels .*no reference time"):
        found = list(envelopes(array.folder, EnvelopeSettings(band=(0.15, 0.3), channel="LHZ")))
    np.testing.assert_allclose([one.start + np.nanargmax(one.amplitude) for one in found], arrays.p_times(), atol=2)


CATALOGUES = {
    "usgs.csv": "time,latitude,longitude,depth,mag,magType,place\n"
    '2010-03-04T05:06:07.250Z,38.25,112.5,12,6.5,mww,"9 km N of Here, There"\n',
    "fdsn.txt": "#EventID|Time|Latitude|Longitude|Depth/km|Magnitude\n1|2010-03-04T05:06:07.25|38.25|112.5|12|6.5\n",
    "events.ndk": "PDE  2010/03/04 05:06:{second:05.2f} {latitude:5.2f}  112.50  12.0 6.1 6.5 INVENTED\n"
    "C201003040506A   B: 50  100  40 S: 50  100  50 M:  0    0   0 CMT: 1 TRIHD:  4.3\n"
    "CENTROID: {shift:8.2f} 0.1  {centroid:5.2f} 0.01  112.50 0.01  12.0  0.1 FREE S-20100601000000\n"
    "25  7.080 0.010 -7.080 0.010  0.000 0.010  0.000 0.010  0.000 0.010  0.000 0.010\n"
    "V10   7.080 90   0   0.000  0  90  -7.080  0   0   7.080  90 45   90 270 45   90\n",
    "CMTSOLUTION": " PDEW2010  3  4  5  6 {second:5.2f}  {latitude:7.4f}  112.5000  12.0 6.1 6.5 INVENTED\n"
    "event name: 201003040506A\ntime shift: {shift}\nhalf duration: 4.3\nlatitude: {centroid}\nlongitude: 112.5\n"
    "depth: 12.0\nMrr: 7.08e+25\nMtt: -7.08e+25\nMpp: 0\nMrt: 0\nMrp: 0\nMtp: 0\n",
}
AT_HYPOCENTRE = {"second": 7.25, "latitude": 38.25, "shift": 5.0, "centroid": 38.6}
AT_CENTROID = {"second": 2.25, "latitude": 37.9, "shift": 5.0, "centroid": 38.25}


@every_table
@pytest.mark.parametrize("name", CATALOGUES)
def test_catalogues(command, array, name):
    array.miniseed()
    array.stationxml()
    (array.folder / name).write_text(CATALOGUES[name].format(**AT_HYPOCENTRE if command == "delays" else AT_CENTROID))
    used = "hypocentre" if command == "delays" else "centroid"
    check(command, array, "{shift" in CATALOGUES[name] and f"both a hypocentre and a centroid, and the {used}")


def test_headers_choose_between_the_hypocentre_and_the_centroid(array):
    array.sac(array.metres)
    (array.folder / "events.ndk").write_text(CATALOGUES["events.ndk"].format(**AT_HYPOCENTRE))
    check("rayleigh", array)


def test_quakeml_outranks_a_table(array):
    array.sac(array.metres, evla=None)
    array.quakeml()
    (array.folder / "a.csv").write_text(CATALOGUES["usgs.csv"].replace("38.25", "38.5"))
    check("rayleigh", array, "two catalogues disagree.*events.xml, and .*a.csv")


@pytest.mark.parametrize(
    ("name", "before", "after", "message"),
    [
        ("usgs.csv", ",12,", ",12000,", "line 2: the depth is '12000': give it in km"),
        ("usgs.csv", "2010-03-04T", "03/04/2010 ", "line 2: the time is"),
        ("events.ndk", "25  7.080", "", "line 1: the 5 lines from here are no whole event"),
        ("CMTSOLUTION", "depth: 12.0\n", "", "line 1: the 13 lines from here are no whole event"),
    ],
)
def test_a_damaged_catalogue_is_an_error(array, name, before, after, message):
    array.sac(array.metres)
    (array.folder / name).write_text(CATALOGUES[name].format(**AT_CENTROID).replace(before, after))
    with pytest.raises(InputError, match=f"{name}, {message}"):
        rayleigh(array.folder, [40])
