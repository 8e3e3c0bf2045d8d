import numpy as np
import pytest
from obspy.taup import TauPyModel

from jtomo.earth._travel_times import arrivals, parse_phase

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
