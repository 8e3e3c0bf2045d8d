import pytest

from tests import arrays


@pytest.fixture
def array(tmp_path):
    return arrays.Array(tmp_path)
