"""The compilation cache: first the folder alone, and then under JAX in processes of their own."""

import hashlib
import os
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from jtomo.cli._program_cache import ProgramCache


def opened(folder, limit=10_000, shared=False, stamped=False):
    return ProgramCache(folder, limit, zlib.decompress, shared=shared, stamped=stamped)


def key(number):
    return f"jit_f-{hashlib.sha256(str(number).encode()).hexdigest()}"


def program(number, size=900):
    return zlib.compress(np.random.default_rng(number).bytes(size))


def fill(cache, folder, numbers):
    """Each was last used so many s after 1970."""
    for number in numbers:
        cache.put(key(number), program(number))
        os.utime(folder / f"{key(number)}-cache", (number, number))


def kept(folder):
    return [number for number in range(100) if (folder / f"{key(number)}-cache").exists()]


def size(folder):
    return sum(path.stat().st_size for path in folder.iterdir())


def test_the_programs_that_were_used_longest_ago_make_way(tmp_path):
    fill(cache := opened(tmp_path), tmp_path, range(10))
    assert kept(tmp_path) == list(range(10)) and cache.get(key(0)) == program(0)
    for number in range(10, 40):
        fill(cache, tmp_path, [number])
        assert 8_000 < size(tmp_path) <= 10_000
    assert kept(tmp_path) == [0, *range(41 - len(kept(tmp_path)), 40)]


def test_a_lower_limit_holds_at_once_and_a_program_that_is_over_it_evicts_none(tmp_path):
    fill(opened(tmp_path, None, stamped=True), tmp_path, range(20))
    assert len(kept(tmp_path)) == 20
    opened(tmp_path, 3_500).put(key(50), program(50, 4_000))
    assert kept(tmp_path) == [17, 18, 19] and len(list(tmp_path.glob("*-atime"))) == 3


@pytest.mark.parametrize("shared", [False, True])
def test_unrelated_files_are_never_pruned(tmp_path, shared):
    (tmp_path / f"{key(1)}-cache").mkdir()
    unrelated = ["notes.txt", "my-cache", ".thesis.part", f"{key(1)}-cache/{key(2)}-cache"]
    others_program, abandoned, being_written = f"{key(0)}-cache", *(f".jtomo-{digit * 32}.part" for digit in "01")
    for name in (*unrelated, others_program, abandoned):
        (tmp_path / name).write_bytes(program(0, 20_000))
        os.utime(tmp_path / name, (0, 0))
    (tmp_path / being_written).touch()
    fill(opened(tmp_path, shared=shared), tmp_path, range(10, 40))
    assert all((tmp_path / name).exists() for name in (*unrelated, being_written))
    assert (tmp_path / others_program).exists() == shared and not (tmp_path / abandoned).exists()
    assert 9 <= len([number for number in kept(tmp_path) if number >= 10]) <= 10


def test_no_damaged_program_is_given_out_and_each_is_replaced(tmp_path):
    cache, path = opened(tmp_path), tmp_path / f"{key(0)}-cache"
    cache.put(key(0), program(0))
    whole = path.read_bytes()
    for damaged in (b"", whole[:3], whole[:400], bytes(len(whole)), whole[:400] + bytes(8) + whole[408:]):
        path.write_bytes(damaged)
        assert cache.get(key(0)) is None
        cache.put(key(0), program(0))
        assert cache.get(key(0)) == program(0)


def test_a_folder_that_cannot_be_written_still_serves(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    fill(opened(tmp_path), tmp_path, range(5))
    with monkeypatch.context() as patch:  # Permissions would not stop a superuser.
        for name in ("os.utime", "pathlib.Path.unlink", "pathlib.Path.write_bytes"):
            patch.setattr(name, refuse)
        cache = opened(tmp_path, 2_000)
        cache.put(key(9), program(9))
        assert cache.get(key(9)) is None and cache.get(key(0)) == program(0)


def test_several_at_once_see_only_whole_programs(tmp_path):
    def work(seed):
        cache, hits = opened(tmp_path), 0
        for number in np.random.default_rng(seed).integers(30, size=300):
            if (found := cache.get(key(number))) is None:
                cache.put(key(number), program(number))
            else:
                assert found == program(number)
                hits += 1
        return hits

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(work, range(4))) > 100
    opened(tmp_path)
    assert size(tmp_path) <= 10_000 and not list(tmp_path.glob(".*"))


SCRIPT = """
import sys, jax, numpy
from jtomo.cli._runtime import use_compilation_cache

events = []
jax.monitoring.register_event_listener(lambda event, **_: events.append(event))
if sys.argv[1] == "command":
    use_compilation_cache()
assert [int(jax.jit(lambda x: x @ x)(numpy.ones(count))) for count in range(2, 8)] == list(range(2, 8))
print(events.count("/jax/compilation_cache/cache_hits"))
"""


def hits(kind="command", **variables):
    """How many of six programs a new process takes from the cache. It must say nothing."""
    others = {name: value for name, value in os.environ.items() if "_CACHE" not in name}
    environment = others | {name: str(value) for name, value in variables.items()}
    run = subprocess.run([sys.executable, "-c", SCRIPT, kind], env=environment, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    return int(run.stdout)


@pytest.mark.slow
def test_processes_mend_a_damaged_cache_in_silence_and_share_it_with_plain_jax(tmp_path):
    folder = {"JAX_COMPILATION_CACHE_DIR": tmp_path, "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": 0}
    assert hits("plain", **folder) == 0
    cut, empty, no_program, *_ = tmp_path.iterdir()
    cut.write_bytes(cut.read_bytes()[:100])
    empty.write_bytes(b"")
    opened(tmp_path, None).put(no_program.name.removesuffix("-cache"), program(0))
    with ThreadPoolExecutor(2) as pool:
        assert min(pool.map(lambda _: hits(**folder), range(2))) in (3, 4, 5)
    assert hits("plain", **folder) == 6


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME names the user's cache only on Linux")
def test_the_environment_sets_the_limit(tmp_path):
    hits(XDG_CACHE_HOME=tmp_path)
    assert hits(XDG_CACHE_HOME=tmp_path, JAX_COMPILATION_CACHE_MAX_SIZE=0) == 0
    assert hits(XDG_CACHE_HOME=tmp_path) == 6
    limit = size(folder := tmp_path / "jtomo/jax") // 2
    hits(XDG_CACHE_HOME=tmp_path, JAX_COMPILATION_CACHE_MAX_SIZE=limit)
    assert 0 < size(folder) <= limit


@pytest.mark.slow
@pytest.mark.parametrize("variable", ["JAX_COMPILATION_CACHE_DIR", "XDG_CACHE_HOME"])
def test_a_folder_that_cannot_be_made_only_costs_time(tmp_path, variable):
    (tmp_path / "file").touch()
    assert hits(**{variable: tmp_path / "file/cache"}, HOME=tmp_path) == 0
