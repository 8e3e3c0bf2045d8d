import dataclasses
import inspect

import numpy as np
import pytest
import xarray as xr

from jtomo import body, measure
from jtomo.cli import _body, _delays
from jtomo.io import read_results
from tests import ridges


@pytest.mark.slow
def test_a_box_with_a_domain_and_splitting_is_inverted_and_repeated(jtomo, tmp_path):
    ridges.observed(0.0, 0.0, ridges.fabric(dip=0, flanks=(4, 4), strength=4)).to_csv("delays.csv")
    corners = "\n".join(
        f"lid,{latitude},{longitude}" for latitude, longitude in ((-25, -100), (-10, -100), (-10, -126))
    )
    (tmp_path / "domains.csv").write_text(f"domain,lat,lon,top,bottom,azimuth\nlid,-25,-126,0,200,90\n{corners}\n")
    (tmp_path / "splits.csv").write_text("lat,lon,dt,error,phi\n-17.2,-114,1.22,0.05,91\n-17.2,-112,1.22,0.05,89\n")
    options = (
        "--node-spacing 100 --max-depth 400 --damping 1 --smoothing-length 100 --top-damping 1 --station-damping 0"
    )
    assert (
        jtomo(f"body delays.csv --domains domains.csv --splitting splits.csv {options} --no-appraise --out one")[0] == 0
    )
    model = read_results("one")
    assert model["dlnvp"].dims == ("depth", "latitude", "longitude") and model["chi2"] < 1.2
    np.testing.assert_allclose(model["domain_strength"], 4, rtol=0.05)
    assert jtomo("body --config one/settings.toml --out second")[0] == 0
    xr.testing.assert_identical(model, read_results("second"))


def test_every_setting_is_an_option():
    for command, kind in ((_body.body, body.Settings), (_delays.delays, measure.DelaySettings)):
        assert {field.name for field in dataclasses.fields(kind)} < set(inspect.signature(command).parameters)
