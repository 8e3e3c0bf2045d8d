import numpy as np
import pytest

from jtomo import InputError, earth

pytestmark = pytest.mark.usefixtures("x64")
TENSOR = (lambda matrix: matrix + matrix.T)(np.random.default_rng(0).normal(size=(6, 6)))


def test_the_components_give_the_moduli_along_any_azimuth():
    a, c, f, ell, n, *others = earth.components(TENSOR)
    psi = np.radians(37)
    b, g, h, e = (np.array(others).reshape(4, 2) * [[np.cos(k * psi), np.sin(k * psi)] for k in (2, 2, 2, 4)]).sum(1)
    along = earth.rotated(TENSOR, -37)
    found = along[0, 0], along[2, 2], along[0, 2], along[4, 4], along[3, 3], along[5, 5]
    np.testing.assert_allclose(found, [a + b + e, c, f + h, ell + g, ell - g, n - e], atol=1e-12)


def test_the_tensor_of_the_components_lacks_only_what_surface_waves_do_not_feel():
    vertical = np.array([0, 0, 0, 1, 1, 0])
    np.testing.assert_allclose(
        earth.stiffness(earth.components(TENSOR)), TENSOR * np.equal.outer(vertical, vertical), atol=1e-10
    )


def test_a_dip_of_90_degrees_turns_axis_1_down():
    assert earth.rotated(TENSOR, [0, 50], 90)[:, 2, 2].tolist() == pytest.approx([TENSOR[0, 0]] * 2)
    with pytest.raises(InputError, match="must end in"):
        earth.components(np.eye(3))
