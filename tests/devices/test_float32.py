"""Single precision against double, on every real data set. Run with -s for the figures of docs/devices.md."""

import numpy as np
import pytest

from jtomo import body, depth, globe, io, measure, onestep, tpw
from tests import curves, ridges, southwest, worlds

pytestmark = pytest.mark.filterwarnings("ignore::jtomo.DataWarning")


def in_both(study, *data, kind, **options):
    return [study(*data, kind(precision=precision, **options)) for precision in ("float64", "float32")]


def assert_within_a_tenth(double, single, name):
    """At every point where the data resolve it."""
    apart = (abs(single[name] - double[name]) / double[f"{name}_std"]).where(double.get("resolved", True))
    apart = apart.where(double[f"{name}_std"] > 0)
    print(f"{name}: median {apart.median().item():.1e}, largest {apart.max().item():.1e} errors")
    assert single[name].count() == double[name].count() and apart.max() < 0.1


@pytest.fixture(scope="module")
def hawaii(reference_data):
    return measure.rayleigh(reference_data / "hawaii-plume-rayleigh", [25, 33, 40, 50, 67]).table


def test_the_southwest_map(reference_data):
    table = io.read_measurements(reference_data / southwest.CONTROL)
    assert_within_a_tenth(*in_both(tpw.invert, table, kind=tpw.Settings), "phase_velocity")


def test_the_hawaiian_maps(hawaii):
    assert_within_a_tenth(*in_both(tpw.invert, hawaii, kind=tpw.Settings), "phase_velocity")


def test_hawaii_in_one_step(hawaii):
    assert_within_a_tenth(*in_both(onestep.invert, hawaii, curves.ocean(4.8), kind=onestep.Settings), "vs")


def test_the_southwest_columns(reference_data):
    data = curves.southwest(reference_data), curves.continent()
    assert_within_a_tenth(*in_both(depth.invert_vs, *data, kind=depth.VsSettings), "average_vs")


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_the_global_maps(reference_data, wave):
    table = worlds.real_paths(reference_data, wave)
    assert_within_a_tenth(*in_both(globe.invert, table, kind=globe.Settings, grid_spacing=6), "phase_velocity")


def test_cascadia(reference_data):
    """Its model has no error bars, so it is held to a hundredth of its own rms."""
    double, single = in_both(body.invert, ridges.cascadia(reference_data), kind=body.Settings, appraise=False)
    for name in ("dlnvp", "dlnvs"):
        apart = (np.std(single[name] - double[name]) / np.std(double[name])).item()
        print(f"{name}: {apart:.1e} of the rms")
        assert apart < 0.01
