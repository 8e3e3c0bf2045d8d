import gc
import os
from pathlib import Path

import jax
import pytest
from hypothesis import settings

import jtomo
from tests import synthetic

jax.config.update("jax_numpy_rank_promotion", "raise")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the long studies too, as JTOMO_REFERENCE_DATA does")


def pytest_runtest_setup(item):
    wanted = item.config.getoption("--slow") or os.environ.get("JTOMO_REFERENCE_DATA")
    if item.get_closest_marker("slow") and not wanted:
        pytest.skip("a long study: give --slow")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Commands under test share one compilation cache, which is not the user's."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path_factory.mktemp("jax-cache")))
        yield


@pytest.fixture(autouse=True)
def _few_mappings():
    """Compiled programs hold memory mappings, and XLA crashes when they reach Linux's limit of 65,530."""
    yield
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > 30_000:
        jax.clear_caches()
        gc.collect()


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="session")
def reference_data():
    if not (folder := os.environ.get("JTOMO_REFERENCE_DATA")):
        pytest.skip("JTOMO_REFERENCE_DATA does not name the folder of real data")
    return Path(folder)


@pytest.fixture(scope="session")
def table():
    return synthetic.records(anomaly=synthetic.blobs, anisotropy=(2.0, 30.0), attenuation=2e-4)


@pytest.fixture(scope="session")
def maps(table):
    return jtomo.tpw.invert(table)
