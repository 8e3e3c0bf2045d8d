import numpy as np
import pytest

from jtomo.globe import Settings, invert
from tests import worlds


@pytest.mark.parametrize(("wave", "explained", "agreement"), [("rayleigh", 0.88, 0.9), ("love", 0.92, 0.88)])
def test_real_delays_give_the_published_map(reference_data, wave, explained, agreement):
    maps = invert(worlds.real_paths(reference_data, wave), Settings(grid_spacing=6))
    assert maps["variance_reduction"] >= explained and maps["held_out_variance_reduction"] > explained - 0.02
    assert worlds.agreement(maps, worlds.trampert_woodhouse(reference_data, f"{wave[0]}40")) >= agreement


@pytest.mark.usefixtures("x64")
def test_a_published_map_predicts_the_angles_at_hawaii(reference_data):
    assert worlds.plume_correlation(reference_data)[0] >= 0.55


@pytest.mark.usefixtures("x64")
def test_linear_angles_are_within_a_degree_of_the_rays(reference_data):
    assert np.mean(worlds.linear_against_rays(reference_data, 400)[0] < 1) >= 0.9
