"""Small versions of the experiments of Yang (2006, ch. 1), and of the checks of the errors."""

from functools import partial

import numpy as np
import pytest

from jtomo.tpw import Settings, invert
from tests import calibration, synthetic, thesis

HALF = (200, 200)
SMALL = {"stations": synthetic.square_array(6, 85.0), "period": 40.0}


def inverted(table, **changes):
    return invert(table, Settings(**thesis.SETTINGS | changes))


@pytest.fixture(scope="module")
def squares():
    return thesis.records(partial(thesis.checkerboard, half=HALF), reach=400, noise=0.1, **SMALL)


def test_kernels_predict_the_field_behind_a_cylinder():
    full, first_order = thesis.behind_the_cylinder(spacing=20.0)
    for part in (np.real, np.imag):
        assert np.corrcoef(part(full), part(first_order))[0, 1] > 0.95
        assert np.polyfit(part(first_order), part(full), 1)[0] == pytest.approx(1, abs=0.15)


@pytest.mark.slow
def test_kernels_beat_the_ray_and_both_kinds_of_data_beat_either(squares):
    changes = {}, {"data": "phase"}, {"data": "amplitude"}, {"kernel": "angle-dependent"}, {"kernel": "gaussian"}
    both, phase, amplitude, angled, ray = (thesis.recovery(inverted(squares, **one), HALF)[0] for one in changes)
    assert both > max(phase, amplitude, 0.9) and min(phase, amplitude) > 0.85
    assert both > ray + 0.03 and angled == pytest.approx(both, abs=0.03) and angled != both


@pytest.mark.slow
def test_a_fit_to_phases_does_not_see_the_amplitudes(squares):
    scrambled = squares.assign(amplitude=np.random.default_rng(0).lognormal(0, 1, len(squares)))
    first, second = (invert(table, Settings(data="phase")) for table in (squares, scrambled))
    np.testing.assert_allclose(first["phase_velocity"], second["phase_velocity"], atol=1e-6)
    assert first["attenuation"] == 0 and first["event_error"].median() == pytest.approx(0.1, rel=0.2)


@pytest.mark.slow
def test_a_fit_to_amplitudes_fits_no_phase(squares):
    maps = invert(squares, Settings(data="amplitude"))
    assert maps["median_phase_misfit"] < 1e-6 and maps["event_error"].median() == pytest.approx(0.1, rel=0.2)
    assert maps["mean_velocity"] == pytest.approx(thesis.VELOCITY, rel=0.01) and maps["mean_anisotropy_std"] > 0.05


@pytest.mark.slow
def test_two_waves_fit_better_than_one_inside_a_random_medium():
    table = thesis.records(thesis.in_random_medium(0, HALF, 1000), reach=1200, **SMALL)
    two, one = inverted(table), inverted(table, waves=1)
    assert two["rms_misfit"] < 0.85 * one["rms_misfit"] and thesis.recovery(two, HALF)[0] > 0.9


def test_planted_anisotropy_attenuation_gains_and_delays_are_within_their_errors():
    misses = calibration.planted(0)
    assert max(np.abs(miss).max() for miss in misses.values()) < 3.5
    assert all(0.7 < np.std(misses[name]) < 1.4 for name in ("site_response", "site_delay"))


@pytest.mark.slow
def test_one_error_holds_the_truth_two_times_in_three():
    assert 0.60 < np.mean(np.abs(np.concatenate(list(calibration.coverage(8)))) < 1) < 0.76
