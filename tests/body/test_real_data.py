import json

import numpy as np
import pytest

from jtomo.cli._app import run
from jtomo.io import read_results
from tests import ridges


def test_cascadia_with_no_option(reference_data, tmp_path):
    ridges.cascadia(reference_data).to_csv(tmp_path / "delays.csv")
    with pytest.raises(SystemExit, match="0"):
        run(["body", str(tmp_path / "delays.csv"), "--out", str(tmp_path / "out")])
    summary, model = json.loads((tmp_path / "out/summary.json").read_text()), read_results(tmp_path / "out")
    assert min(summary[f"variance_reduction{ending}"] for ending in ("", "_p", "_s")) >= 0.8
    assert summary["held_out_variance_reduction_p"] >= 0.8 and summary["held_out_variance_reduction_s"] >= 0.65
    longitudes, speeds, ridge = ridges.slab_and_ridge(model)
    assert (
        (np.diff(longitudes) >= 0).all()
        and longitudes[-1] - longitudes[0] > 1
        and min(speeds) > 0.005
        and ridge < -0.01
    )
