import numpy as np
import obspy
import pytest

from jtomo import DataWarning, InputError
from jtomo.measure import PolarizationSettings, polarization
from tests import motions, seismograms

QUAKES = motions.quakes(6)
ANGLES = np.array([[4, -3], [-6, 5], [2, 0], [0, 7], [-3, -8], [3, 2.0]])


def measured(traces, inventory, quakes=QUAKES, periods=(25, 50), wave="both"):
    settings = PolarizationSettings(wave=wave, remove_response=False)
    return polarization(
        obspy.Stream(traces), periods, settings, inventory=inventory, catalog=seismograms.catalog(quakes)
    )


def records(azimuth, **options):
    return [
        trace
        for seed, pair in enumerate(zip(QUAKES, ANGLES, strict=True))
        for trace in motions.record(pair[0], azimuth, pair[1], seed=seed, **options)
    ]


def angles(table):
    return table.groupby(["event", "wave"])["arrival_angle"].mean().unstack()[["rayleigh", "love"]]


@pytest.mark.parametrize(
    ("names", "stated", "second", "rate"), [("ZNE", (None, None), 90, 1), ("Z12", (0, 270), -90, 2.5)]
)
def test_angles_and_ellipses_of_both_waves(names, stated, second, rate):
    found = measured(records(0, names=names, second=second, rate=rate), motions.inventory(names, stated))
    assert found.rejections.empty and abs(found.orientations["misorientation"].item()) < 0.5
    np.testing.assert_allclose(angles(found.table), ANGLES, atol=0.7)
    shapes = found.table.groupby("wave")[["ellipticity", "dip"]].median().loc[["rayleigh", "love"]]
    np.testing.assert_allclose(shapes["ellipticity"], [motions.ELLIPTICITY, 0], atol=0.02)
    np.testing.assert_allclose(shapes["dip"], 0, atol=1)


def test_an_unknown_sensor_is_oriented_and_a_wild_event_is_rejected():
    wild = motions.quakes(7)[6]
    found = measured(records(233) + motions.record(wild, 233, (70, 60)), motions.inventory(), [*QUAKES, wild])
    assert found.orientations[["azimuth", "events"]].values.ravel() == pytest.approx([233, 6], abs=0.5)
    assert set(found.rejections["reason"]) == {"outlier"} and set(found.rejections["event"]) == {"201101070000"}
    np.testing.assert_allclose(angles(found.table), ANGLES, atol=0.9)


@pytest.mark.parametrize(
    ("second", "message"), [(90, r"metadata are wrong: XX.OBS..LH1 \(140, not 0\)"), (-90, "reversed")]
)
def test_wrong_metadata_and_a_reversed_channel_are_mended(second, message):
    with pytest.warns(DataWarning, match=message):
        found = measured(
            records(140, second=second), motions.inventory(azimuths=(0, 90) if second > 0 else (None, None))
        )
    np.testing.assert_allclose(angles(found.table), ANGLES, atol=0.9)


def test_errors_cover_the_truth():
    quakes = motions.quakes(80)
    traces = [
        trace
        for seed, quake in enumerate(quakes)
        for trace in motions.record(quake, 0, noise=0.06, seed=seed, names="ZNE")
    ]
    table = measured(traces, motions.inventory("ZNE"), quakes).table
    assert len(table) > 300 and 0.6 < (table["arrival_angle"].abs() < table["arrival_angle_error"]).mean() < 0.76


def test_faulty_records_are_rejected_with_their_reasons():
    traces = records(0, names="ZNE")
    traces[1].data[:] = 0
    traces[5].trim(endtime=traces[5].stats.starttime + 2300)
    traces[6].data = np.random.default_rng(0).normal(size=5000)
    found = measured(traces[:9] + traces[10:], motions.inventory("ZNE"), wave="rayleigh")
    reasons = found.rejections.groupby("event")["reason"].first().tolist()
    assert reasons == ["dead", "too short", "noisy", "missing component"]
    with pytest.raises(InputError, match="a vertical and two horizontal"):
        measured(traces[9::3], motions.inventory("ZNE"))


def test_the_cascadia_sensors(reference_data):
    with pytest.warns(DataWarning, match="skipped 2 files"):
        found = polarization(reference_data / "cascadia-obs-orientation", [20, 33, 40])
    assert found.orientations.set_index("station")["azimuth"].to_dict() == pytest.approx(
        {"FN07A": 118, "M08A": 8}, abs=15
    )
    assert "201203090709" in set(found.table["event"]) and not {"201203201802", "201203252237"} & set(
        found.table["event"]
    )
