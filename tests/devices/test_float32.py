"""`python -m benchmarks.precision` runs the other real data sets too."""

import pytest

from tests import precision


@pytest.mark.filterwarnings("ignore::jtomo.DataWarning")
@pytest.mark.parametrize("case", ["southwest-map", "southwest-columns", "global-rayleigh"])
def test_float32_is_within_a_tenth_of_an_error_bar(reference_data, case):
    assert precision.apart(case, reference_data).max() < 0.1
