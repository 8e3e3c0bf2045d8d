"""JAX's cache of compiled programs."""

import os
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

from jtomo.cli._program_cache import ProgramCache

_LIMIT = 10**9
"""Bytes, unless JAX_COMPILATION_CACHE_MAX_SIZE gives them."""


def use_compilation_cache() -> None:
    """Keep compiled programs in the user's cache folder, or where JAX_COMPILATION_CACHE_DIR says."""
    import jax
    from platformdirs import user_cache_path

    # In JAX 0.12, CPU programs that exchange data can deadlock if they come from the cache.
    unsafe = jax.device_count() > 1 and jax.default_backend() == "cpu"
    if unsafe or jax.config.values["jax_compilation_cache_max_size"] == 0:
        jax.config.update("jax_enable_compilation_cache", False)
        return
    if not (named := "JAX_COMPILATION_CACHE_DIR" in os.environ):
        with suppress(OSError):  # With no folder to write to, a run only compiles afresh.
            folder = user_cache_path("jtomo") / "jax"
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            jax.config.update("jax_compilation_cache_dir", str(folder))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    if jax.default_backend() == "gpu" and "JAX_PERSISTENT_CACHE_ENABLE_XLA_CACHES" not in os.environ:
        # XLA would keep files of its own in the folder, which nothing bounds or checks.
        jax.config.update("jax_persistent_cache_enable_xla_caches", "none")
    # A whole file may still not load, if another kind of host wrote it. JAX then compiles the program again.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    if "://" not in os.environ.get("JAX_COMPILATION_CACHE_DIR", ""):
        _replace_the_cache(named)


def _replace_the_cache(named: bool) -> None:
    """JAX has no public way to do it. A version of JAX that lacks the private one keeps its own cache."""
    import jax

    given = "JAX_COMPILATION_CACHE_MAX_SIZE" in os.environ
    limit = jax.config.values["jax_compilation_cache_max_size"] if given else _LIMIT
    with suppress(ImportError, AttributeError):
        from jax._src import compilation_cache

        opened = partial(
            ProgramCache,
            limit=limit if limit >= 0 else None,
            decompress=compilation_cache.decompress_executable,
            shared=named and not given,
            stamped=named and given and limit >= 0,
        )
        compilation_cache.get_file_cache = lambda path: (opened(Path(path)), path)  # type: ignore[assignment, return-value]
        compilation_cache.reset_cache()
