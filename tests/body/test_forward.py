import jax
import numpy as np
import pandas as pd
import pytest
from obspy.taup import TauPyModel

from jtomo import InputError, earth
from jtomo.body import Fabric, Grid, Rays, delay, peridotite, splitting
from jtomo.earth.geodesy import arc, geocentric
from tests import ridges
from tests.synthetic import GEOD

pytestmark = pytest.mark.usefixtures("x64")
BOX = Grid(45.0, 179.0, np.arange(-700, 701, 20.0), np.arange(-600, 601, 20.0), np.arange(0, 501, 20.0), azimuth=60)
TABLE = pd.DataFrame(
    {
        "event_latitude": [-10, 30, 5],
        "event_longitude": [150, 80, -100],
        "event_depth": [10, 300, 33],
        "phase": ["P", "S", "P"],
    }
).assign(latitude=[45.5, 44, 46], longitude=[179.5, -179, 177])


def uniform(grid, strength, azimuth, dip):
    return Fabric(np.ones((*grid.shape, 1)), strength, azimuth, dip)


def test_delays_against_a_sum_along_taup_s_own_rays():
    def blob(depth, x, y):
        return -0.03 * np.exp(-(((depth - 200) / 150) ** 2) - ((x + 40) / 200) ** 2 - ((y - 30) / 200) ** 2)

    depth, y, x = np.meshgrid(BOX.depth, BOX.y, BOX.x, indexing="ij")
    found = delay(Rays.of(TABLE, BOX), blob(depth, x, y), 2 * blob(depth, x, y))
    for row, ours in zip(TABLE.itertuples(), found, strict=True):
        degrees = arc(geocentric(row.event_latitude), row.event_longitude, geocentric(row.latitude), row.longitude)
        path = TauPyModel().get_ray_paths(row.event_depth, degrees, [row.phase])[0].path
        path = path[path["depth"].argmax() :]
        time = np.linspace(path["time"][0], path["time"][-1], 4000)
        depth, along = (np.interp(time, path["time"], path[name]) for name in ("depth", "dist"))
        back = GEOD.inv(row.longitude, row.latitude, row.event_longitude, row.event_latitude)[0]
        above = GEOD.fwd(*np.broadcast_arrays(row.longitude, row.latitude, back, 6371e3 * (along[-1] - along)))
        anomaly = blob(depth, *BOX.project(above[1], above[0]).T) * (depth < 500) * (1 + (row.phase == "S"))
        assert ours == pytest.approx(np.trapezoid(np.expm1(-anomaly), time), rel=0.012) and ours > 0.05


def test_table_1_s_angles_of_incidence():
    table = ridges.geometry().query("station == 'S13'")
    angles = np.degrees(np.arccos(Rays.of(table, ridges.FINE).direction[7, 2]))
    assert np.abs(angles - table["incidence"]).max() < 1


def test_table_2_s_strengths():
    speeds = (
        earth.christoffel(peridotite(), 3.3, np.eye(3)[0])[0],
        earth.christoffel(peridotite(), 3.3, np.eye(3)[2])[0],
    )
    slow, _, pressure = 200 * (speeds[0] - speeds[1]) / (speeds[0] + speeds[1])
    assert pressure == pytest.approx(5.4, abs=0.05) and pressure / slow == pytest.approx(1.5, abs=0.02)
    slow, fast, _ = earth.christoffel(peridotite(3.0), 1, np.eye(3)[2])[0]
    assert 200 * (fast - slow) / (fast + slow) == pytest.approx(2.0)


def test_christoffel_s_polarizations():
    speeds, motions = earth.christoffel(earth.rotated(peridotite(), 30), 3.3, [0, 0, 2])
    np.testing.assert_allclose(speeds**2 * 3.3, [63.86, 68.6, 205.62])
    np.testing.assert_allclose(np.abs(motions), [[0.5, 0.75**0.5, 0], [0.75**0.5, 0.5, 0], [0, 0, 1]], atol=1e-12)


def test_delays_follow_the_tensor_s_own_velocities():
    rays, tensor = Rays.of(TABLE, BOX), earth.rotated(peridotite(), 200, 40)
    directions = np.moveaxis(rays.direction, 1, -1)
    speeds = earth.christoffel(np.broadcast_to(tensor, (*rays.time.shape, 6, 6)), 1, directions)[0][..., 2]
    mean = (229.10**0.5 + 205.62**0.5) / 2
    exact, found = (rays.time * (mean / speeds - 1)).sum(axis=0), delay(rays, 0.0, 0.0, uniform(BOX, 5.4, 200, 40))
    np.testing.assert_allclose(found[::2], exact[::2], atol=0.15)
    assert np.ptp(found[::2]) > 1


@pytest.mark.slow
@pytest.mark.parametrize("dip", [0, 25, -70, 90])
def test_splitting_is_that_of_christoffel_s_two_waves(dip):
    rays = Rays.vertical(45, 179, BOX)
    speeds, motions = earth.christoffel(
        earth.rotated(peridotite(4.0), 115, dip), np.diag(peridotite())[3:].mean(), [0, 0, 1]
    )
    time, azimuth = np.array(splitting(rays, -0.02, uniform(BOX, 4.0, 115, dip)))
    assert time[0] == pytest.approx(rays.time.sum() * np.exp(0.02) * float(1 / speeds[0] - 1 / speeds[1]), abs=1e-9)
    assert dip == 90 or azimuth[0] == pytest.approx(np.degrees(np.arctan2(motions[1, 1], motions[1, 0])) % 180)


@pytest.mark.slow
def test_the_paper_s_flanks_split_as_the_melt_array_saw():
    rays = Rays.vertical(*ridges.FINE.locate(np.array([[-300, 0], [300, 0]])), ridges.FINE)
    (west, east), azimuth = splitting(rays, 0.0, ridges.fabric())
    assert 1.5 < west < 2.2 and 0.8 < east < 1.4 and np.allclose(azimuth, 90)


def test_the_operator_and_its_transpose_pass_the_dot_product_test():
    random, rays = np.random.default_rng(0), Rays.of(ridges.geometry(), ridges.FINE)
    fields, fabric = random.normal(0, 0.01, (2, *ridges.FINE.shape)), ridges.fabric()

    def forward(fields, strength, dip):
        return delay(rays, *fields, Fabric(fabric.share, strength, 90.0, dip))

    at, change = (fields, fabric.strength, fabric.dip), (random.normal(size=fields.shape), *random.normal(size=(2, 3)))
    data, pushed = random.normal(size=len(rays.is_s)), jax.jvp(jax.jit(forward), at, change)[1]
    pulled = jax.vjp(jax.jit(forward), *at)[1](data)
    assert float(pushed @ data) == pytest.approx(float(sum(map(np.vdot, pulled, change))), rel=1e-12)
    up, down = (forward(*(own + step * other for own, other in zip(at, change, strict=True))) for step in (1e-6, -1e-6))
    np.testing.assert_allclose(pushed, (up - down) / 2e-6, atol=1e-6)


@pytest.mark.slow
def test_no_fabric_has_finite_derivatives_and_float32_stays_float32():
    rays = Rays.vertical(45, 179, BOX)
    assert np.isfinite(jax.grad(lambda strength: splitting(rays, 0.0, uniform(BOX, strength, 0, 0))[0][0])(0.0))
    assert delay(rays, np.float32(0), np.float32(0.01), uniform(BOX, 3, 0, 0)).dtype == np.float32


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Grid(0, 0, [0, 1, 3], [0], [0, 10]), "even steps"),
        (lambda: Rays.of(TABLE.assign(phase="PKIKP"), BOX), "row 0: phase is 'PKIKP': it does not exist"),
        (lambda: delay(Rays.of(TABLE, BOX), np.zeros(3), 0), "has the shape"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
