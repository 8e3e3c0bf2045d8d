"""Directions, places, origins and copies that disagree, in every command that reads seismograms."""

import numpy as np
import pytest

from jtomo import DataWarning, InputError
from jtomo.measure import DelaySettings, delays, rayleigh
from tests import seismograms as made
from tests.arrays import NAMES, QUAKE
from tests.measure.checks import check, envelopes_of, every_command, every_table, second_epoch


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
        assert np.isnan(envelopes_of(array.folder)[0]["latitude"][2])
    assert any("two places" in str(one.message) for one in caught)


def test_a_channel_far_from_its_station(array):
    array.miniseed()
    array.inventory[0][2].latitude = float(array.inventory[0][2].latitude) + 0.5
    array.stationxml()
    array.quakeml()
    check("rayleigh", array, "S02.*the coordinates of the channel and of its station disagree")


def test_a_narrow_majority_of_headers_places_the_earthquake(array):
    array.sac(array.metres)
    array.change_headers("*S0[012]*", evla=-38.25)
    check("rayleigh", array, "the SAC headers disagree on the origin, and the commonest is used")


def test_an_array_that_all_points_down_is_named(array):
    for trace in array.metres:
        trace.data *= -1
    array.sac(array.metres)
    array.change_headers("*LHZ*", cmpinc=180.0)
    check("rayleigh", array, "7 channels .*every dip says down")


def test_channels_in_the_frame_of_a_ray_are_left_out(array):
    array.sac(array.metres)
    for old, new in zip("Z12", "LQT", strict=True):
        array.change_headers(f"*S02..LH{old}*", kcmpnm=f"LH{new}")
    with pytest.warns(DataWarning, match="2 channels .*rotated into the frame of a ray"):
        assert "S02" not in set(rayleigh(array.folder, [40]).table["station"])


def test_a_code_of_one_letter_finds_its_response(array):
    array.sac(array.counts.select(channel="LHZ"), kcmpnm="Z")
    array.stationxml()
    check("rayleigh", array)


@pytest.mark.parametrize(
    ("change", "headers", "detail"),
    [
        (lambda data: np.gradient(data, 2.0), {}, "velocity among displacements"),
        (lambda data: data * 100, {}, "a unit 100 times smaller"),
        (lambda data: data, {"cmpinc": 180.0}, "its wave that it points up"),
    ],
)
def test_a_wave_that_contradicts_its_metadata(tmp_path, change, headers, detail):
    records = made.stream()
    made.write_sac(tmp_path, records)
    for record in (changed := records[2::4]):  # These are sampled every 2 s.
        record.data = change(record.data)
    made.write_sac(tmp_path, changed, **headers)
    with pytest.warns(DataWarning, match="conflicting metadata"):
        table, rejections = rayleigh(tmp_path, [30, 50])
    assert rejections["detail"].str.contains(detail).all()
    assert set(rejections["station"]) == set(made.NAMES[2::4]) and max(made.errors(table)) < 0.01
