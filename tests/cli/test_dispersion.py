import io

import numpy as np
import pandas as pd
import pytest

from tests.modes import love_modes


@pytest.fixture(autouse=True)
def _model(tmp_path):
    (tmp_path / "layer.txt").write_text("40 6 3.5 2.7\n0 8 4.7 3.3\n")


def test_periods_keep_their_order_and_a_cut_off_is_empty(jtomo):
    status, output, _ = jtomo("dispersion layer.txt --wave love --mode 1 --periods 10,40,2,10")
    lines = output.splitlines()
    assert status == 0 and lines[0] == "period,phase_velocity,group_velocity" and lines[2] == "40,,"
    found = pd.read_csv(io.StringIO(output))["phase_velocity"]
    np.testing.assert_allclose(found, [love_modes(period, 1) for period in (10, 40, 2, 10)], rtol=1e-9)


@pytest.mark.slow
def test_several_modes_more_columns_and_a_figure(jtomo, tmp_path):
    status, output, _ = jtomo("dispersion layer.txt --mode 0,1 --periods 5,10,40 --ellipticity --plot new/curves.png")
    table = pd.read_csv(io.StringIO(output))
    assert status == 0 and table["mode"].tolist() == [0, 0, 0, 1, 1, 1] and table["ellipticity"].count() == 5
    assert (tmp_path / "new/curves.png").stat().st_size > 3e4


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent --periods 10", "no such file, and the models with names are prem"),
        ("layer.txt --periods 10,0", "a period is 0"),
        ("layer.txt --periods 10 --mode -1", "a mode is -1"),
        ("layer.txt --periods 10 --anelastic", "has no Q"),
        ("layer.txt --periods 10 --attenuation", "has no Q"),
        ("layer.txt --periods 10 --wave love --ellipticity", "no ellipticity"),
        ("layer.txt --periods 10 --plot layer.txt", "ends in .png"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(jtomo, line, message):
    status, output, messages = jtomo(f"dispersion {line}")
    assert status == 2 and not output and message in messages and messages.count("\n") == 1
