import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jtomo.dispersion import Model, Status, curves, ellipticity, group_velocity, kernels, phase_velocity, status

ARRAYS = {
    "thickness": [3.0, 2.0, 20.0, 30.0, 0.0],
    "vp": [1.5, 3.5, 6.4, 6.0, 8.1],
    "vs": [0.0, 1.8, 3.7, 3.3, 4.6],
    "density": [1.03, 2.2, 2.8, 2.7, 3.3],
    "vph": [1.5, 3.7, 6.5, 6.1, 8.3],
    "vsh": [0.0, 1.9, 3.8, 3.5, 4.7],
    "eta": [1.0, 0.9, 1.05, 0.95, 0.9],
}
MODEL, PERIODS = Model(**ARRAYS), np.array([30.0, 2.0, 9.0])
ISOTROPIC = Model(*list(ARRAYS.values())[:4])


def differences(model, name, of, **options):
    """Central differences, with each layer's two nudges as columns. The water's S velocities stay zero."""
    values = getattr(model, name)
    nudges = 1e-5 * np.diag(values != 0) * np.array([1, -1])[:, None, None]
    found = curves(model.replace(**{name: values + nudges}), PERIODS, **options)[of].values
    return np.moveaxis(found[0] - found[1], 0, -1) / 2e-5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("of", "wave", "spherical"),
    [
        ("phase_velocity", "rayleigh", False),
        ("group_velocity", "rayleigh", False),
        ("ellipticity", "rayleigh", False),
        ("phase_velocity", "rayleigh", True),
        ("group_velocity", "love", True),
    ],
)
def test_kernels_match_finite_differences(of, wave, spherical):
    model = MODEL.replace(spherical=spherical)
    found = kernels(model, PERIODS, of=of, wave=wave, mode=[0, 1])
    for name in ARRAYS:
        expected = differences(model, name, of, wave=wave, mode=[0, 1])
        np.testing.assert_allclose(found[name], expected, atol=2e-7, rtol=1e-6, err_msg=name)
    assert np.isfinite(found["vs"][0]).all() and found["depth"].values.tolist() == [0, 3, 5, 25, 55]


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_the_kernels_sum_to_c_squared_over_u(wave):
    found, curve = (function(ISOTROPIC, PERIODS, wave=wave) for function in (kernels, curves))
    total = found["vp"].values @ ISOTROPIC.vp + found["vs"].values @ ISOTROPIC.vs
    np.testing.assert_allclose(total, curve["phase_velocity"] ** 2 / curve["group_velocity"], rtol=1e-10)
    np.testing.assert_allclose(found["density"].values @ ISOTROPIC.density, 0, atol=1e-10)


@pytest.mark.usefixtures("x64")
class TestTransformations:
    @pytest.mark.slow
    def test_grad_jacfwd_and_vmap_give_the_kernels(self):
        def forward(vs):
            return phase_velocity(ISOTROPIC.replace(vs=vs), PERIODS)

        batch = ISOTROPIC.vs * np.array([[1.0], [0.97], [1.02]])
        expected = kernels(ISOTROPIC.replace(vs=batch), PERIODS)["vs"]
        np.testing.assert_allclose(jax.jit(jax.vmap(jax.jacfwd(forward)))(batch), expected, atol=1e-10)
        gradient = jax.jit(jax.grad(lambda model: phase_velocity(model, PERIODS).sum()))(ISOTROPIC)
        np.testing.assert_allclose(gradient.vs, expected[0].sum("period"), atol=1e-10)

    @pytest.mark.slow
    def test_group_velocity_under_jacfwd_and_vmap_over_periods(self):
        def forward(thickness, period):
            return group_velocity(ISOTROPIC.replace(thickness=thickness), period, wave="love")

        found = jax.jit(jax.vmap(jax.jacfwd(forward), (None, 0)))(ISOTROPIC.thickness, PERIODS)
        np.testing.assert_allclose(found, differences(ISOTROPIC, "thickness", "group_velocity", wave="love"), atol=1e-7)

    @pytest.mark.slow
    @pytest.mark.parametrize("function", [phase_velocity, group_velocity])
    def test_what_is_absent_or_bad_poisons_nothing(self, function):
        @jax.jit
        @jax.grad
        def slope(vs, periods):
            squares = (function(ISOTROPIC.replace(vs=vs), periods, wave="love", mode=1) - 3) ** 2
            return jnp.nansum(squares)

        vs = np.array([ISOTROPIC.vs, ISOTROPIC.vs * np.nan])
        mixed, alone = slope(vs, np.array([500.0, 2, np.nan])), slope(vs, np.array([2.0, 2, 2])) / 3
        np.testing.assert_allclose(mixed, alone, atol=1e-12)
        assert np.isfinite(mixed).all() and np.abs(mixed[0]).max() > 0.01 and not mixed[1].any()

    @pytest.mark.slow
    def test_bad_values_under_jit_give_a_status(self):
        @jax.jit
        def run(arrays, periods):
            model = Model(*arrays)
            return status(model, periods, mode=1), ellipticity(model, periods, mode=1)

        columns = np.tile(np.array(list(ARRAYS.values())[:4])[:, None], (1, 8, 1))
        spoilings = [(0, -1), (3, -2), (2, 6.3), (2, 0), (1, np.nan), (1, 6400), (0, np.inf)]
        for column, (array, value) in enumerate(spoilings, 1):
            columns[array, column, 2] = value
        codes, values = run(columns, np.array([2, 500, 0, np.nan]))
        assert codes[0].tolist() == [Status.FOUND, Status.ABSENT, Status.BAD_PERIOD, Status.BAD_PERIOD]
        assert (codes[1:] == Status.BAD_MODEL).all() and (np.isfinite(values) == (codes == Status.FOUND)).all()


@pytest.mark.slow
def test_kernels_of_q():
    model = ISOTROPIC.replace(qs=[0, 30, 300, np.inf, 100], qp=[np.inf, 60, 600, 900, 200])
    found, elastic = kernels(model, PERIODS, wave="love", anelastic=True), kernels(model, PERIODS, wave="love")
    nudged = model.replace(qs=1 / (1 / model.qs.clip(2) + 1e-7 * np.eye(5) + 1e-20))
    change = curves(nudged, PERIODS, wave="love", anelastic=True)["phase_velocity"] - found["phase_velocity"]
    np.testing.assert_allclose(found["inverse_qs"], change.T / 1e-7, atol=1e-5)
    assert "inverse_qs" not in elastic


@pytest.mark.slow
def test_float32_gradients_above_a_thick_layer():
    model = Model([0.01, 30, 0], [1.5, 6, 8.1], [0.1, 3.5, 4.6], [1.8, 2.7, 3.3])
    periods = np.array([0.02, 0.3])
    slope = jax.jit(jax.grad(lambda vs: group_velocity(model.replace(vs=vs), periods, wave="love").sum()))(model.vs)
    expected = kernels(model, periods, of="group_velocity", wave="love")["vs"].sum("period")
    np.testing.assert_allclose(slope, expected, atol=1e-3)
