import dataclasses
import inspect
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from jtomo.cli._tpw import tpw
from jtomo.io import read_results, write_results
from jtomo.io.results import LAYOUTS
from jtomo.tpw import Settings


def test_the_command_gives_what_the_function_gives(jtomo, maps, tmp_path):
    status, output, messages = jtomo("tpw records.csv --out out")
    assert status == 0 and "40 s: mean velocity 3.90" in output and "reweighted map" in messages
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == sorted(LAYOUTS["tpw"].files)
    xr.testing.assert_equal(read_results("out"), maps)


@pytest.mark.slow
def test_settings_toml_repeats_a_run_from_anywhere(jtomo, maps, tmp_path, monkeypatch):
    write_results(maps, "earlier")
    (tmp_path / "ridge.txt").write_text("lat lon\n18 40\n22 40.5\n")
    options = (
        "--damping 0.1 --no-attenuation --max-aperture inf --anisotropy ridge --ridge ridge.txt --start earlier/maps.nc"
    )
    assert jtomo(f"tpw records.csv --out first {options}")[0] == 0
    monkeypatch.chdir("earlier")
    assert jtomo("tpw --config ../first/settings.toml --out ../second")[0] == 0
    xr.testing.assert_identical(read_results("../first"), read_results("../second"))
    assert jtomo("tpw --config ../first/settings.toml --out ../third --attenuation --anisotropy uniform")[0] == 0
    assert read_results("../first")["attenuation"] == 0 < read_results("../third")["attenuation"]
    assert read_results("../third")["damping"] == 0.1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gains.csv", "stations.csv"])
def test_a_second_run_applies_the_station_terms_of_the_first(jtomo, maps, name):
    write_results(maps, "first")
    assert jtomo(f"tpw records.csv --out second --corrections first/{name} --site-amplitudes none")[0] == 0
    np.testing.assert_allclose(read_results("second")["site_response"], maps["site_response"], rtol=1e-6)


@pytest.mark.slow
def test_left_out_records_are_told_and_kept_with_the_results(jtomo, table, tmp_path):
    table.assign(amplitude=table["amplitude"].mask(table.index == 9)).to_csv("gap.csv", index=False)
    status, _, messages = jtomo("tpw gap.csv --out out")
    (warning,) = json.loads((tmp_path / "out/summary.json").read_text())["warnings"]
    assert (
        status == 0 and f"warning: {warning}\n" in messages and "1 record" in warning and "gap.csv, line 11" in warning
    )


@pytest.mark.parametrize(
    ("line", "config", "message"),
    [
        ("absent.csv --out out", "", "absent.csv: cannot be read"),
        ("--out out", "", "no measurements"),
        ("records.csv --out out --waves 3", "", "waves is 3"),
        ("records.csv --out records.csv/out", "", "cannot write"),
        ("records.csv --out out --start out/maps.nc", "", "would overwrite"),
        ("records.csv --out out --grid-spacing 0.00001", "", "widen"),
        ("records.csv --out out --smoothing-length 1", "", "too short"),
        ("records.csv --out out --node-spacing 50000", "", "wider than the array"),
        ("records.csv --out out --nodes records.csv", "", "given twice"),
        ("records.csv --out out --config c.toml", "[settings]\ndampning = 1", "has no dampning"),
        ("records.csv --out out --config c.toml", "damping = 1", "out of place"),
        ("records.csv --out out --config c.toml", "[settings]\nkernel = [1]", "kernel is [1]"),
        ("records.csv --out out --config c.toml", "[inputs]\nnodes = 4", "in quotes"),
        ("records.csv --out out --config c.toml", "format_version = 2", "upgrade"),
        ("records.csv --out out --config c.toml", "= 1", "not valid TOML"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(jtomo, tmp_path, line, config, message):
    (tmp_path / "c.toml").write_text(config)
    status, output, messages = jtomo(f"tpw {line}")
    last = messages.splitlines()[-1]
    assert status == 2 and not output and last.startswith("error: ") and message in last
    assert not (tmp_path / "out").exists()


def test_every_setting_is_an_option():
    assert {field.name for field in dataclasses.fields(Settings)} < set(inspect.signature(tpw).parameters)


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True, **options)


def test_help_imports_no_jax():
    result = python("-X", "importtime", "-m", "jtomo", "tpw", "--help")
    assert "--max-aperture" in result.stdout and "jax" not in result.stderr and "numpy" not in result.stderr


@pytest.mark.slow
def test_importing_changes_no_setting_of_jax():
    code = "import jax; old = dict(jax.config.values); from jtomo import *; "
    code += "print([name for name in old if old[name] != jax.config.values[name]])"
    assert python("-c", code).stdout.strip() == "[]"


@pytest.mark.slow
def test_the_demo_recovers_its_model_and_fills_the_cache(tmp_path):
    output = python(
        "-m", "jtomo", "demo", cwd=tmp_path, env=os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "cache")}
    ).stdout
    maps = read_results(tmp_path / "jtomo-demo")
    assert float(output.split("correlates with it at ")[1][:5]) > 0.97
    np.testing.assert_allclose([maps["mean_velocity"], maps["mean_anisotropy"]], [[3.8], [1.5]], atol=0.1)
    assert (tmp_path / "jtomo-demo/report.html").stat().st_size > 1e5 and any((tmp_path / "cache").iterdir())
