"""Responses in every form, and units that contradict them or the samples."""

import re

import pytest

from jtomo import DataWarning, InputError
from jtomo.measure import rayleigh
from tests import arrays
from tests import seismograms as made
from tests.arrays import NAMES, QUAKE
from tests.measure.checks import check, every_table, second_epoch


@every_table
def test_epochs_that_overlap(command, array):
    array.sac(array.counts)
    second = second_epoch(array)
    array.stationxml()
    check(command, array)
    second.response = made.response(gain=2 * made.GAIN)
    array.stationxml()
    check(command, array, "conflicting metadata.*two epochs overlap", without="S02")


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


def test_an_epoch_that_ends_while_the_waves_pass(array):
    array.sac(array.counts)
    array.inventory[0][2][0].end_date = QUAKE.time + made.distance(QUAKE, 2) / 3.5
    array.stationxml()
    check("rayleigh", array, "S02.*the epoch of the response ends while the waves pass")


@pytest.mark.parametrize(
    ("part", "name", "value", "message"),
    [
        ("stage", "normalization_factor", 3.0, "A0.*scaled to its sensitivity"),
        ("whole", "value", 3e10, "stages contradict its overall sensitivity"),
        ("whole", "input_units", "M/S**2", "first stage and its sensitivity have different units"),
        ("stage", "input_units", "m.s-1", ""),
    ],
)
def test_a_response_that_contradicts_itself(array, part, name, value, message):
    array.sac(array.counts)
    response = array.inventory[0][2][0].response
    setattr(response.response_stages[0] if part == "stage" else response.instrument_sensitivity, name, value)
    array.stationxml()
    check("rayleigh", array, message and f"S02.*{message}")


@pytest.mark.parametrize(("zeros", "unit", "message"), [(2, "M", "two zeros.*M/S"), (3, "M/S", "three zeros")])
def test_a_stated_unit_against_the_zeros_at_the_origin(array, zeros, unit, message):
    array.sac(array.counts)
    pole_zero_files(array, zeros)
    for path in array.folder.glob("SAC_PZs*"):
        path.write_text(f"* INPUT UNIT : {unit}\n" + path.read_text())
    with pytest.warns(DataWarning, match=f"7 channels .*{message}"):
        rayleigh(array.folder, [40])


@pytest.mark.filterwarnings("ignore:.*attach_response")
@pytest.mark.parametrize("sensitivity_removed", [False, True])
def test_the_responses_that_traces_carry(array, sensitivity_removed):
    records = array.counts.select(channel="LHZ")
    for trace in records:
        trace.stats.response = made.response()
    if sensitivity_removed:
        records.remove_sensitivity()
    table = rayleigh(records, [40], inventory=made.inventory(responses=False), catalog=made.catalog([QUAKE])).table
    assert len(table) == 7 and max(made.errors(table)) < 0.01


def test_rotated_counts_take_the_response_of_their_pair(array):
    array.counts.rotate("->ZNE", inventory=array.inventory, components="Z12")
    for trace in array.counts:
        letter = trace.stats.channel[-1]
        made.write_sac(array.folder, [trace], cmpinc=90.0 * (letter != "Z"), cmpaz=90.0 * (letter == "E"))
    array.stationxml()
    check("polarization", array, "14 channels .*taken as rotated from the listed pair")
    array.inventory[0][2][1].response = made.response(gain=2 * made.GAIN)
    array.stationxml()
    check("polarization", array, "taken as rotated", "remove the responses before rotating", without="S02")
