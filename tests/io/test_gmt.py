"""What GMT makes of the netCDF files. The commands are the manual's."""

import io as text
import shutil
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jtomo import io
from jtomo.depth.data._places import Places

RELEASED = Path(__file__).parents[1] / "released" / "0.1.0"
PERIODS = [20, 25, 33.3, 40, 60]
needs_gmt = pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed")


def with_periods(maps):
    """Uneven periods, each with its own velocities, on a part of the grid that crosses 180 degrees."""
    maps = maps.isel(period=[0] * len(PERIODS), latitude=slice(1, None))
    maps = maps.assign_coords(period=maps["period"].copy(data=PERIODS))
    maps["phase_velocity"].values += np.arange(len(PERIODS))[:, None, None]
    return maps.assign_coords(longitude=maps["longitude"].copy(data=maps["longitude"] + 140))


def as_volume(section):
    """The section of a body-wave study, spread over a map as that of an array is."""
    section = section.drop_vars(["latitude", "longitude"]).isel(distance=slice(20, 29))
    longitude = xr.Variable("longitude", np.arange(9) / 2 - 80, {"units": "degrees_east"})
    latitude = xr.DataArray([44.0, 45, 46], {"latitude": ("latitude", [44.0, 45, 46], {"units": "degrees_north"})})
    section = section.drop_vars("distance").rename(distance="longitude").assign_coords(longitude=longitude)
    return section.assign(dlnvp=(section["dlnvp"] * (latitude - 43)).transpose("depth", "latitude", "longitude"))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    results = {name: io.read_results(RELEASED / name) for name in ("tpw", "global", "body", "depth-vs-3d", "onestep")}
    results |= {"tpw": with_periods(results["tpw"]), "volume": as_volume(results["body"])}
    folder = tmp_path_factory.mktemp("results")
    for name, own in results.items():
        io.write_results(own, folder / name)
    return {name: next((folder / name).glob("*.nc")) for name in results}


@pytest.fixture
def gmt(tmp_path):
    def run(*words):
        done = subprocess.run(["gmt", *map(str, words)], cwd=tmp_path, capture_output=True, text=True, check=True)
        assert not done.stderr
        return done.stdout

    return run


def numbers(output):
    return np.loadtxt(text.StringIO(output), comments=">", ndmin=2)


@pytest.mark.parametrize(
    ("name", "first", "ranges"),
    [
        ("tpw", "phase_velocity", {"latitude": [18, 23], "longitude": [177, 183]}),
        ("global", "phase_velocity", {"latitude": [-82.5, 82.5], "longitude": [-172.5, 172.5]}),
        ("depth-vs-3d", "vs", {"latitude": [0, 1], "longitude": [0, 1]}),
        ("onestep", "vs", {"latitude": [18, 22], "longitude": [38, 42]}),
        ("volume", "dlnvp", {"latitude": [44, 46], "longitude": [-80, -76]}),
        ("body", None, {"depth": [0, 400], "distance": [-540, 560]}),
    ],
)
def test_the_attributes_that_gmt_needs(files, name, first, ranges):
    with netCDF4.Dataset(files[name]) as file:
        assert next((key for key, own in file.variables.items() if own.ndim == 3), None) == first
        assert {axis: file[axis].actual_range.tolist() for axis in ranges} == ranges
        assert getattr(file, "node_offset", 0) == (name == "global")
        assert (file["latitude"].units, file["longitude"].units) == ("degrees_north", "degrees_east")
        grids = [own for own in file.variables.values() if set(ranges) <= set(own.dimensions) and own[:].count()]
        for grid in grids:
            assert grid.dimensions[-2:] == tuple(ranges)
            assert grid.actual_range.tolist() == [grid[:].min(), grid[:].max()]
        assert grids


def test_a_model_whose_columns_skip_a_latitude_lies_on_an_even_grid():
    table = pd.DataFrame({"latitude": [10, 10, 10.5, 10.5, 11.5, 11.5], "longitude": [20, 21] * 3})
    places = Places.of(table.assign(period=40, phase_velocity=4, error=0.01), None, None)
    moho = places.arranged(xr.Dataset({"moho": ("column", 3 * places.columns["latitude"])}))["moho"]
    assert moho["latitude"].values.tolist() == [10, 10.5, 11, 11.5]
    np.testing.assert_array_equal(moho.T, [[30, 31.5, np.nan, 34.5]] * 2)


@needs_gmt
@pytest.mark.parametrize(
    ("name", "grid", "level"),
    [
        *(("tpw", f"phase_velocity[{index}]", {"period": period}) for index, period in enumerate(PERIODS)),
        ("tpw", "resolved[0]", {"period": 20}),
        ("global", "anomaly[0]", {"period": 50}),
        ("depth-vs-3d", "vs(50)", {"depth": 50}),
        ("depth-vs-3d", "moho", {}),
        ("onestep", "vs_std(31)", {"depth": 31}),
        ("volume", "dlnvp(100)", {"depth": 100}),
        ("body", "dlnvp", {}),
    ],
)
def test_gmt_finds_each_value_in_its_place(files, gmt, name, grid, level):
    expected = io.read_results(files[name])[grid.split("[")[0].split("(")[0]].sel(level)
    x, y, found = numbers(gmt("grd2xyz", f"{files[name]}?{grid}")).T
    places = dict(zip(expected.dims, (xr.DataArray(y), xr.DataArray(x)), strict=True))
    assert len(found) == expected.size
    np.testing.assert_allclose(found, expected.sel(places).astype(float), rtol=1e-6)


@needs_gmt
def test_gmt_lists_the_periods_and_sees_a_whole_globe(files, gmt):
    assert "[2] 33.3 s, [3] 40 s" in gmt("grdinfo", f"{files['tpw']}?phase_velocity")
    world = gmt("grdinfo", f"{files['global']}?anomaly[0]")
    assert "Pixel node registration used [Geographic grid]" in world and "x_min: -180 x_max: 180" in world


@needs_gmt
@pytest.mark.parametrize(("name", "cube", "place"), [("onestep", "vs", (40, 20)), ("volume", "dlnvp", (-78, 45))])
def test_gmt_cuts_a_profile_and_a_section_from_a_model(files, gmt, name, cube, place):
    expected, (x, y) = io.read_results(files[name])[cube].sel(longitude=place[0], latitude=place[1]), place
    profile = numbers(gmt("grdinterpolate", f"{files[name]}?{cube}", f"-S{x}/{y}"))
    np.testing.assert_allclose(profile[:, 2:].T, [expected["depth"], expected], rtol=1e-5, atol=1e-8)
    gmt("grdinterpolate", f"{files[name]}?{cube}", f"-E{x}/{y}/{x + 1}/{y + 0.5}+i10k", "-Gsection.nc", "-Ve")
    section = numbers(gmt("grd2xyz", "section.nc"))
    np.testing.assert_allclose(section[section[:, 0] == 0, 2][::-1], expected, rtol=1e-5, atol=1e-8)
