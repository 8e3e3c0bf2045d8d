import numpy as np
import pandas as pd
import pytest
from obspy.taup import TauPyModel
from obspy.taup.seismic_phase import SeismicPhase

from jtomo.body import Grid, Rays
from jtomo.earth.travel_times import arrivals, parse_phase

CASES = [
    ("P", "P", 25, 95),
    ("S", "S", 25, 95),
    ("pP", "pP", 40, 95),
    ("sP", "sP", 40, 95),
    ("Pdiff", "Pdiff", 102, 120),
    ("S", "Sdiff", 102, 112),
    ("PKPdf", "PKIKP", 120, 175),
    ("SKSac", "SKS", 85, 125),
    ("SKKS", "SKKS", 100, 150),
    ("PP", "PP", 70, 150),
]


def relative_miss(reference, ours, theirs, depth, degrees):
    """The spread of the time's difference from TauP's own, and the largest difference of slowness in s/degree."""
    model = TauPyModel(reference)
    found = [model.get_travel_times(depth, own, [theirs], ray_param_tol=1e-6)[0] for own in degrees]
    time, parameter = arrivals(reference, parse_phase(ours), depth, degrees)
    return np.ptp(time - [one.time for one in found]), np.radians(
        np.abs(parameter - [one.ray_param for one in found])
    ).max()


@pytest.mark.parametrize(("ours", "theirs", "nearest", "farthest"), CASES)
def test_tables_against_taup(ours, theirs, nearest, farthest):
    for reference, depth in (("iasp91", 33.0), ("ak135", 560.0)):
        time, slowness = relative_miss(reference, ours, theirs, depth, np.linspace(nearest, farthest, 6))
        assert time < 0.02 and slowness < 0.02


def test_what_does_not_exist():
    assert np.isnan(arrivals("iasp91", parse_phase("P"), 10, np.array([150.0]))).all()
    assert [parse_phase(name) for name in ("Rayleigh", "", "PKSKIIS", "p")] == [None] * 4
    ab, bc = (arrivals("iasp91", parse_phase(name), 10, np.array([150.0]))[0] for name in ("PKPab", "PKPbc"))
    assert 4 < ab - bc < 8


LONG_WAY = "PKKP SKKP PKKS SKKS pPKKP sSKKS PKKKP SKKKS PKKKKP PKPPKP SKSSKS PKPPKPPKP PKIKKIKP PKIKPPKIKP PcPPKP"


@pytest.mark.parametrize("name", [*LONG_WAY.split(), "PP", "SS", "PPP", "ScSScS", "PKiKP", "SKP"])
def test_a_phase_arrives_wherever_taup_has_it_and_from_the_same_side(name):
    theirs, degrees = SeismicPhase(name, TauPyModel().model.depth_correct(100.0)), np.arange(7, 180, 22.0)
    first = [min(theirs.calc_time(own), key=lambda arrival: arrival.time, default=None) for own in degrees]
    expected = [
        (one.time, one.ray_param_sec_degree * np.sign(180 - one.purist_distance % 360)) if one else (np.nan, np.nan)
        for one in first
    ]
    time, parameter = arrivals("iasp91", parse_phase(name), 100.0, degrees)
    assert np.isfinite(time).any()
    np.testing.assert_allclose(np.transpose([time, np.radians(parameter)]), expected, atol=0.03)


def test_the_branches_of_a_phase_that_comes_the_long_way():
    theirs = [one.time for one in TauPyModel().get_travel_times(10, 115, ["PKKP", "PKIKKIKP"])]
    ours = [arrivals("iasp91", parse_phase(f"PKKP{end}"), 10, np.array([115.0]))[0][0] for end in ("bc", "ab", "df")]
    assert ours == pytest.approx(theirs, abs=0.02)


def test_a_branch_that_a_phase_lacks_is_refused():
    assert [parse_phase(name) for name in ("SKSab", "PKIKPab", "Pab", "PcPbc")] == [None] * 4


@pytest.mark.parametrize("name", ["Pdiff", "PKKP"])
def test_a_ray_passes_under_the_array_where_taup_has_it(name):
    """The source is due west, so the ray that comes the long way rises from the east."""
    ends = {"event_latitude": 0.0, "event_longitude": -110.0, "latitude": 0.0, "longitude": 0.0}
    grid = Grid(0.0, 0.0, np.arange(-300, 301.0, 50), np.array([-50.0, 0, 50]), np.array([0, 200.0, 400]))
    rays = Rays.of(pd.DataFrame([ends | {"event_depth": 10.0, "phase": name}]), grid)
    east = np.sum(rays.weight[-1, :, 0] * grid.x[rays.node[-1, :, 0] % len(grid.x)])
    pierced = TauPyModel().get_pierce_points(10, 110, [name], add_depth=[400])[0].pierce
    last = pierced[np.isclose(pierced["depth"], 400)][-1]
    side = 1 if name == "PKKP" else -1
    assert east == pytest.approx(side * 6371 * (pierced[-1]["dist"] - last["dist"]), abs=1)
    assert np.sign(rays.direction[-1, 1, 0]) == side
