import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from jtomo import InputError
from jtomo.globe import Map, Paths, anomaly, arrival_angle, correlation, phase_delay, spectrum, trace
from jtomo.globe.physics._rows import rows
from tests.worlds import degrees_of, great_circles, harmonics, places, random_map, vectors

pytestmark = pytest.mark.usefixtures("x64")
DEGREES = (0, 6), (2, 5), (4, 4)
MODEL = random_map(DEGREES)
# Over a pole, from a pole, along the equator both ways, and anywhere.
ENDS = np.hstack(
    [[[40, 90, 0, 0], [10, 0, 20, 20], [60, 20, 0, 0], [-170, 70, 100, -90]], [*places(12, 1), *places(12, 2)]]
)
ENDS = ENDS[:, Paths.between(*ENDS).length < 2.5]
PATHS = Paths.between(*ENDS)


def scaled(model, factor):
    return jax.tree.map(lambda field: factor * field, model)


@pytest.mark.slow
def test_harmonics_against_scipy_to_degree_60():
    latitude, longitude = np.hstack([places(30), [[90, -90, 89.9999, 0], [0, 33, 170, 180]]])
    form = random_map(((0, 60),)).form
    ours, entries = rows(form, Paths.leaving(latitude, longitude, 77), "point"), form.entries
    theirs = harmonics(60, vectors(latitude, longitude))[entries["sine"], entries["degree"], entries["order"]]
    np.testing.assert_allclose(ours, theirs, atol=1e-10, rtol=0)


def test_spin_harmonics_are_second_derivatives_of_scipy_s():
    field, (latitude, longitude), step = np.zeros((2, 2, 6, 6)), places(5), 1e-3
    field[:, 1, 5, 3] = 1, 2

    def bend(azimuth):
        up = vectors(latitude, longitude)
        east = np.cross([0, 0, 1], up) / np.cos(np.radians(latitude))[:, None]
        way = np.cos(np.radians(azimuth)) * np.cross(up, east) + np.sin(np.radians(azimuth)) * east
        return sum(harmonics(5, up * np.cos(step) + sign * way * np.sin(step))[1, 5, 3] for sign in (1, -1)) / step**2

    expected = (bend(20) - bend(110) + 2 * (bend(-25) - bend(65))) * np.sqrt(2 / (7 * 6 * 5 * 4))
    np.testing.assert_allclose(
        anomaly(Map(np.zeros((2, 1, 1)), field), Paths.leaving(latitude, longitude, 20)), expected, atol=1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("orbit", [0, 1, 2, 3])
def test_delays_are_sums_along_any_orbit(orbit):
    points, weights, azimuth = great_circles(ENDS[:, 2:], 60, orbit)
    values = anomaly(MODEL, Paths.leaving(*degrees_of(points), np.degrees(azimuth))).reshape(weights.shape)
    found = phase_delay(MODEL, Paths.between(*ENDS[:, 2:], orbit), 4.0)
    np.testing.assert_allclose(found, -6371 / 4 * (values * weights).sum(axis=1), atol=1e-9)


@pytest.mark.slow
def test_the_paper_s_scalar_form_against_scipy():
    model, ends = random_map(DEGREES, basis="scalar"), np.array([[10, -30.0], [0, 40], [35, 20], [80, 130]])

    def integrals(ends):
        points, weights, azimuth = great_circles(ends, 200)
        values = np.tensordot(model.isotropic, harmonics(6, points), 3)
        for spin, field in ((2, model.two_psi), (4, model.four_psi)):
            cos, sin = np.tensordot(field, harmonics(field.shape[-1] - 1, points), 3)
            values += cos * np.cos(spin * azimuth) + sin * np.sin(spin * azimuth)
        return (values * weights).sum(axis=1)

    paths = Paths.between(*ends)
    np.testing.assert_allclose(phase_delay(model, paths, 6371), -integrals(ends), atol=1e-9)
    swung = (Rotation.from_rotvec(step * vectors(*ends[:2])).apply(vectors(*ends[2:])) for step in (1e-5, -1e-5))
    up, down = (integrals([*ends[:2], *degrees_of(receivers)]) for receivers in swung)
    np.testing.assert_allclose(
        arrival_angle(model, paths, "phase"), np.degrees((up - down) / 2e-5 / np.sin(paths.length)), atol=1e-6
    )
    onward = np.degrees(great_circles(ends, 4000)[2][:, -1])
    right, left = (anomaly(model, Paths.leaving(*ends[2:], onward + step)) for step in (0.01, -0.01))
    turn = arrival_angle(model, paths) - arrival_angle(model, paths, "phase")
    np.testing.assert_allclose(turn, np.degrees((right - left) / np.radians(0.02)), atol=1e-4)


@pytest.mark.slow
def test_turning_the_paths_and_the_model_together_changes_no_datum():
    turn, points = Rotation.from_euler("zyz", [0.4, 1.1, 2.0]), vectors(*places(300))

    def turned(field):
        """Every field's coefficients turn as those of a scalar do. Here SciPy's harmonics say how."""
        before, after = (harmonics(field.shape[-1] - 1, own).reshape(-1, 300) for own in (points, turn.apply(points)))
        return np.linalg.lstsq(after.T, (field.reshape(-1, len(before)) @ before).T)[0].T.reshape(field.shape)

    moved = Paths.between(*(angle for end in (ENDS[:2], ENDS[2:]) for angle in degrees_of(turn.apply(vectors(*end)))))
    model = jax.tree.map(turned, MODEL)
    np.testing.assert_allclose(phase_delay(model, moved, 4), phase_delay(MODEL, PATHS, 4), atol=1e-10)
    np.testing.assert_allclose(arrival_angle(model, moved), arrival_angle(MODEL, PATHS), atol=1e-10)
    np.testing.assert_allclose(trace(model, moved, 4).arrival_angle, trace(MODEL, PATHS, 4).arrival_angle, atol=1e-9)


def test_a_faster_north_sends_an_eastward_wave_in_from_the_north():
    field = np.zeros((2, 2, 2))
    field[0, 1, 0] = 0.01 / np.sqrt(3)
    assert arrival_angle(Map(field), Paths.between(0, 0, 0, 60))[0] == pytest.approx(
        np.degrees(0.01 * np.tan(np.pi / 6))
    )


def test_rays_on_a_uniform_sphere_are_great_circles():
    uniform = scaled(MODEL, 0)
    uniform.isotropic[0, 0, 0] = 0.02
    rays = trace(uniform, PATHS, 4.0)
    np.testing.assert_allclose(rays.delay, 6371 * PATHS.length * (1 / 4.08 - 1 / 4), atol=1e-9)
    np.testing.assert_allclose([np.abs(rays.offset).max(axis=1), rays.arrival_angle], 0, atol=1e-10)
    np.testing.assert_allclose(rays.spreading, 1, atol=1e-5)
    assert not rays.caustic.any()


@pytest.mark.slow
@pytest.mark.parametrize("orbit", [1, 2])
def test_rays_keep_their_hamiltonian_and_depart_from_the_integrals_at_second_order(orbit):
    paths, misses = Paths.between(*ENDS[:, PATHS.length > 0.6], orbit), []
    for factor in (0.04, 0.02):
        model = scaled(MODEL, factor)
        rays = trace(model, paths, 4.0, steps=200)
        linear = phase_delay(model, paths, 4.0), arrival_angle(model, paths), arrival_angle(model, paths, "phase")
        misses.append(np.abs(np.subtract(rays[:3], linear)).max(axis=1))
        assert rays.drift.max() < 1e-8 and not rays.caustic.any()
    np.testing.assert_allclose(misses[0] / misses[1], 4, rtol=0.1)


@pytest.mark.slow
def test_a_lens_makes_a_caustic_and_so_does_the_antipode():
    field = np.zeros((2, 3, 3))
    field[0, 2, 0] = 0.15 / np.sqrt(5)
    # The slow equator is a waveguide, whose rays cross at 180 / sqrt(1 + c'' / c) degrees.
    focus = 180 / np.sqrt(1 + 0.45 / 0.925)
    rays = trace(Map(field), Paths.leaving(0, 0, 90, [60, focus - 1, focus + 15]), 4.0)
    assert rays.caustic.tolist() == [False, True, True] and rays.spreading[1] > 0 > rays.spreading[2]
    assert trace(Map(0 * field), Paths.leaving(0, 0, 90, [160, 175, 200]), 4.0).caustic.tolist() == [False, True, False]


@pytest.mark.slow
def test_rays_are_differentiable():
    model, change = random_map(((0, 3), (2, 2))), random_map(((0, 3), (2, 2)), seed=1)

    def total(step):
        rays = trace(jax.tree.map(lambda own, other: own + step * other, model, change), PATHS[:3], 4.0, steps=12)
        return (rays.delay + rays.arrival_angle).sum()

    (_, slope), (up, _), (down, _) = map(jax.jit(jax.value_and_grad(total)), (0.0, 1e-4, -1e-4))
    assert float(slope) == pytest.approx(float(up - down) / 2e-4, rel=1e-6)


def test_float32_stays_float32():
    found = phase_delay(jax.tree.map(np.float32, MODEL), PATHS, 4.0)
    assert found.dtype == np.float32 and np.abs(found - phase_delay(MODEL, PATHS, 4.0)).max() < 1e-3


def test_a_grid_gives_its_coefficients_and_the_spectrum_its_mean_square():
    latitude, longitude = np.linspace(85, -85, 18), np.arange(0, 360, 10.0)
    values = np.tensordot(MODEL.isotropic, harmonics(6, vectors(*np.meshgrid(latitude, longitude, indexing="ij"))), 3)
    np.testing.assert_allclose(Map.from_grid(latitude, longitude, values, 6).isotropic, MODEL.isotropic, atol=1e-12)
    anywhere = Paths.leaving(*places(20_000), np.random.default_rng(5).uniform(0, 360, 20_000))
    assert (spectrum(MODEL) ** 2).sum() == pytest.approx(
        1e4 * anomaly(MODEL, anywhere).var().item() + 1e4 * MODEL.isotropic[0, 0, 0] ** 2, rel=0.03
    )


@pytest.mark.slow
def test_unrelated_maps_pass_the_confidence_levels_as_often_as_they_should():
    found = [correlation(MODEL, random_map(DEGREES, seed=seed)).sel(degree=slice(4, None)) for seed in range(1, 150)]
    above = [
        (one["correlation"] > one["confidence"].sel(level=0.9)).where(one["correlation"].notnull()) for one in found
    ]
    assert np.nanmean(above) == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Paths.between(10, 20, -10, -160), "antipode"),
        (lambda: Paths.between(100, 0, 0, 0), "beyond 90"),
        (lambda: Paths.between(0, 0, 0, 10, 1.5), "whole number"),
        (lambda: Map(np.zeros((3, 3))), "has the shape"),
        (lambda: Map(np.zeros((2, 3, 3)), np.zeros((2, 2, 2, 2))), "L from 2"),
        (lambda: Map.from_grid([0, 10], [0, 10], np.zeros((2, 2)), 4), "cover the globe"),
        (lambda: trace(random_map(basis="scalar"), PATHS, 4), "singular"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
