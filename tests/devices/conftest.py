import pandas as pd
import pytest

from tests import synthetic


@pytest.fixture(scope="session")
def three_periods():
    table = pd.concat(synthetic.records(period=period, events=9, seed=period) for period in (30, 40, 50))
    return table[(table["period"] > 30) | (table["station"] != "S003")].reset_index(drop=True)
