"""What few directions or a small array cannot resolve, and a fit's checks of itself."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from jtomo import DataWarning, InputError, depth
from jtomo.depth.data._terms import checked_terms
from jtomo.io import read_results, write_results
from jtomo.report import html_report
from jtomo.tpw import Settings, invert
from jtomo.tpw.data._table import clean
from jtomo.tpw.model._geometry import Geography, Network, make_plan
from tests import curves
from tests.synthetic import blobs, records, square_array

STRENGTH, FAST = 4.0, 130.0


def along(azimuth, velocity=3.9):
    return velocity * (1 + STRENGTH / 200 * np.cos(2 * np.radians(azimuth - FAST)))


def from_(*azimuths, **others):
    own = {"events": len(azimuths), "anisotropy": (STRENGTH, FAST), "attenuation": 2e-4, "second": 0.15}
    return records(back_azimuths=azimuths, **own | others)


def studied(table, checkpoints=None, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        maps = invert(table, Settings(**settings), checkpoints=checkpoints)
    said = [str(one.message) for one in caught if one.category is DataWarning]
    assert said == maps.attrs["warnings"].splitlines()
    return maps


def errors_from(maps, name, truth):
    return float(np.abs((maps[name] - truth) / maps[f"{name}_std"]).max())


@pytest.fixture(scope="module")
def one_earthquake():
    return pd.concat([from_(130), from_(130, period=50.0, velocity=4.0)])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("checkpoints")


@pytest.fixture(scope="module")
def held(one_earthquake, folder):
    return studied(one_earthquake, folder)


@pytest.mark.parametrize(
    ("azimuths", "spacing", "terms", "attenuation"),
    [
        ([130], 90, 2, True),
        ([125, 130, 135] * 8, 90, 2, True),
        ([40, 220], 90, 2, False),
        ([0, 90], 90, 1, True),
        ([0, 90, 180, 270], 90, 1, False),
        ([100, 130, 160], 90, 1, True),
        ([0, 120, 240], 90, 0, False),
        (range(0, 360, 30), 90, 0, False),
        (range(0, 360, 30), 10, 0, True),
    ],
)
def test_what_a_geometry_cannot_resolve(azimuths, spacing, terms, attenuation):
    table = clean(from_(*azimuths, stations=square_array(6, spacing)))
    unresolved = make_plan(table, Network.of(table), Settings(), Geography()).unresolved
    assert (unresolved.anisotropy.shape[1], unresolved.attenuation) == (terms, attenuation)


def test_one_earthquake_gives_the_velocity_of_its_direction_with_an_error_that_reaches_the_mean(held):
    truth = np.array([3.9, 4.0])
    np.testing.assert_allclose(held["mean_velocity"], along(130, truth), rtol=0.007)
    assert 0.5 < errors_from(held, "mean_velocity", truth) < 1.5 and errors_from(held, "uniform_velocity", truth) < 1.5
    assert (held["anisotropy_held"] == 2).all() and (held["anisotropy"] == 0).all() and (held["directions"] == 1).all()
    assert held["attenuation_held"].all() and (held["attenuation"] == 0).all()
    assert errors_from(held, "attenuation", 2e-4) < 1 and errors_from(held, "mean_anisotropy", STRENGTH) < 1


def test_each_limit_is_one_line_for_all_periods_also_when_resumed(held, one_earthquake, folder):
    velocity, attenuation, sites = lines = held.attrs["warnings"].splitlines()
    assert all(line.startswith("2 periods (40, 50 s): ") for line in lines)
    assert "back azimuth 130 degrees" in velocity and "that of this one direction" in velocity
    assert "--no-hold-unresolved" in velocity and "held at zero" in attenuation and "amplifications" in sites
    assert studied(one_earthquake, folder).attrs["warnings"] == held.attrs["warnings"]


def test_held_terms_are_marked_in_the_files_and_are_not_passed_on_as_measurements(held, tmp_path):
    write_results(held, tmp_path)
    first = json.loads((tmp_path / "summary.json").read_text())["periods"][0]
    assert (first["anisotropy_held"], first["attenuation_held"], first["fast_azimuth"]) == (2, True, None)
    with pytest.raises(InputError, match="held at zero"):
        depth.invert_q(read_results(tmp_path), curves.continent())
    with pytest.warns(DataWarning, match=r"anisotropy .* left out at 2 periods \(40, 50 s\)"):
        assert checked_terms(read_results(tmp_path), None)["quantity"].unique().tolist() == ["phase_velocity"]
    assert "was held at zero" in html_report(held.isel(period=[0]))


def test_opposite_directions_are_one_for_anisotropy_and_two_for_attenuation():
    maps = studied(from_(40, 220))
    assert maps["anisotropy_held"] == 2 and "along one direction (back azimuths 40, 220" in maps.attrs["warnings"]
    assert (
        maps["mean_velocity"] == pytest.approx(along(40), rel=0.007) and errors_from(maps, "mean_velocity", 3.9) < 1.5
    )
    assert not maps["attenuation_held"] and errors_from(maps, "attenuation", 2e-4) < 2


def test_two_directions_at_right_angles_give_the_mean_and_no_fast_direction():
    maps = studied(from_(10, 100))
    assert maps["anisotropy_held"] == 1 and "only one of the two terms" in maps.attrs["warnings"]
    assert maps["mean_velocity"] == pytest.approx(3.9, rel=0.007) and maps["mean_velocity_std"] < 0.05
    assert maps["fast_azimuth"].isnull().all() and errors_from(maps, "mean_anisotropy", STRENGTH) < 1


def test_three_directions_give_anisotropy_that_nothing_checks():
    maps = studied(from_(0, 120, 240))
    assert maps["anisotropy_held"] == 0 and "nothing checks the anisotropy" in maps.attrs["warnings"]
    assert errors_from(maps, "mean_anisotropy", STRENGTH) < 1 and errors_from(maps, "mean_fast_azimuth", FAST) < 1


def test_the_limit_is_named_whatever_the_user_fits():
    free, isotropic = studied(from_(130), hold_unresolved=False), studied(from_(130), anisotropy="none")
    assert free["anisotropy_held"] == 0 and free["mean_anisotropy"] > 0 and "distrust both" in free.attrs["warnings"]
    assert "that of this one direction" in isotropic.attrs["warnings"] and isotropic["mean_anisotropy_std"] == 0
    assert errors_from(free, "mean_velocity", 3.9) < 1.5 and errors_from(isotropic, "mean_velocity", 3.9) < 1.5


@pytest.mark.slow
def test_attenuation_is_held_over_a_short_range():
    maps = studied(records(stations=square_array(6, 10), attenuation=2e-4, second=0.0), velocity="uniform")
    assert maps["attenuation_held"] and maps["attenuation"] == 0 and maps["anisotropy_held"] == 0
    assert "too short for these records to resolve attenuation" in maps.attrs["warnings"]


def test_a_prior_that_holds_the_fit_back_is_named(table):
    tight = studied(table, damping=0.01)
    (advice,) = re.findall(r"prior holds the fit back.*raise --damping to at least (\S+) km/s", tight.attrs["warnings"])
    assert studied(table, damping=float(advice))["rms_misfit"] < 0.7 * tight["rms_misfit"]


def test_implausible_anisotropy_and_growing_waves_are_named():
    said = studied(records(anomaly=blobs, anisotropy=(12, 30), attenuation=-4e-4)).attrs["warnings"]
    assert "the anisotropy is 12%" in said and "the waves grow as they travel" in said
