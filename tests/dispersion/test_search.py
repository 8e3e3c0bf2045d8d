"""No mode is missed, in either precision."""

import numpy as np
import pytest

from jtomo.dispersion import Model, _request, curves, phase_velocity
from tests import peer
from tests.modes import stacked


def test_random_models_against_disba():
    verdicts, unsettled = peer.compare(24, step=1e-3)
    assert not unsettled and verdicts["love", "agree"] + verdicts["rayleigh", "agree"] > 0.8 * verdicts.total()


@pytest.mark.parametrize("wave", ["love", "rayleigh"])
def test_group_velocities_of_random_models_are_the_slopes_of_their_phase_velocities(wave):
    random = np.random.default_rng(1)
    columns = [peer.random_column(random, number % 2, number % 4 > 1) for number in range(23)]
    model = stacked([*columns, np.array([[4, 17, 0], [1.5, 2.6, 8], [0, 1.45, 4.5], [1, 2, 3.3]])])
    found, below, above = (curves(model, peer.PERIODS * x, wave=wave, mode=peer.MODES) for x in (1, 1 - 1e-6, 1 + 1e-6))
    c, slope = found["phase_velocity"].values, (above["phase_velocity"].values - below["phase_velocity"].values) / 2e-6
    np.testing.assert_allclose(found["group_velocity"], c**2 / (c + slope), rtol=1e-7)


def test_two_equal_channels_give_pairs_of_modes_that_no_step_could_part():
    model = Model([30, 2, 6, 2, 0], 8, [4, 3, 4, 3, 4], 3)
    single = curves(Model([30, 2, 0], 8, [4, 3, 4], 3), 0.4, wave="love", mode=[0, 1])["phase_velocity"].values
    pairs = curves(model, 0.4, wave="love", mode=range(4))["phase_velocity"].values.reshape(2, 2)
    assert np.abs(pairs - single[:, None]).max() < 1e-6


def test_a_stiff_lid_leaks_where_its_wave_would_outrun_the_half_space():
    found = curves(Model([0.01, 0], [3, 0.8], [1.5, 0.4], 2), [0.001, 10])["phase_velocity"]
    assert found[0].isnull() and 0.37 < found[1] < 0.4


@pytest.mark.slow
@pytest.mark.parametrize("wave", ["love", "rayleigh"])
def test_float32_with_short_periods_in_thick_layers(wave):
    random = np.random.default_rng(1)
    model = stacked([peer.random_column(random, number % 2, number % 4 > 1) for number in range(24)])
    periods = np.geomspace(0.005, 300, 8)
    single = phase_velocity(model, periods, wave=wave, mode=peer.MODES[:, None])
    assert single.dtype == np.float32
    np.testing.assert_allclose(single, curves(model, periods, wave=wave, mode=peer.MODES)["phase_velocity"], rtol=1e-4)


@pytest.mark.slow
def test_a_long_stack_of_strong_contrasts_does_not_overflow():
    vs = np.r_[np.tile([0.3, 3.0], 400), 4.0]
    model = Model(np.full(801, 0.05), 2 * vs, vs, 2.5)
    single = phase_velocity(model, [0.3, 3, 100], wave="love")
    np.testing.assert_allclose(single, curves(model, [0.3, 3, 100], wave="love")["phase_velocity"], rtol=1e-4)
    assert np.isfinite(single).all()


@pytest.mark.slow
def test_metres_are_as_good_as_kilometres():
    column = peer.random_column(np.random.default_rng(2), True, True)
    large, small = (curves(Model(column[0] * x, *column[1:]), peer.PERIODS * x, mode=peer.MODES) for x in (1, 1e-5))
    np.testing.assert_allclose(small["phase_velocity"], large["phase_velocity"], rtol=1e-11)


@pytest.mark.slow
def test_many_columns_are_shared_out_and_come_back_in_order(monkeypatch):
    vs = np.linspace(3, 3.6, 15).reshape(3, 5, 1) * [1, 0] + [0, 4.6]
    model = Model([30, 0], [6.5, 8], vs, 3)
    whole = curves(model, [40, 10], wave="love")
    monkeypatch.setattr(_request, "_SMALL", 1)
    monkeypatch.setattr(_request, "_LARGE", 16)
    np.testing.assert_allclose(curves(model, [40, 10], wave="love")["group_velocity"], whole["group_velocity"])
    assert whole["phase_velocity"].dims == ("column_0", "column_1", "period")
    assert (np.diff(whole["phase_velocity"].values.reshape(15, 2), axis=0) > 0).all()


@pytest.mark.slow
def test_anisotropy_so_strong_that_a_wave_has_two_vertical_wavenumbers():
    """Thin slices can hold no mode of their own, so the count in a thick layer must agree with theirs."""

    def modes(slices):
        layers = [(8 / slices, 5.0, 2.0, 4.2, 1.9)] * slices + [(0, 8, 4.5, 8, 1)]
        thickness, vp, vs, vph, eta = np.transpose(layers)
        return curves(Model(thickness, vp, vs, 2.5, vph=vph, eta=eta), 0.3, mode=range(6))["phase_velocity"].values

    np.testing.assert_allclose(modes(1), modes(15), rtol=1e-9)
    assert (np.diff(modes(1)) > 1e-6).all() and modes(1)[-1] < 2


def test_a_branch_that_folds_back_gives_a_forward_root_and_keeps_its_number():
    """A dense scan finds 1.063, 2.94, 5.25 and 6.83 km/s. The last three are one branch, and 5.25 runs backward."""
    found = curves(Model([1, 0], [2.9, 20], [1, 10], [2, 3]), 1.6, mode=range(3))
    assert np.abs(found["phase_velocity"][1].item() / np.array([2.94, 6.83]) - 1).min() < 2e-3
    assert found["group_velocity"][1] > 0 and found["phase_velocity"][2].isnull()
