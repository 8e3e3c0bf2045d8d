"""JAX's cache of compiled programs."""

import os
from contextlib import suppress


def use_compilation_cache() -> None:
    """Keep compiled programs in the user's cache folder, or where JAX_COMPILATION_CACHE_DIR says."""
    import jax
    from platformdirs import user_cache_path

    if jax.device_count() > 1 and jax.default_backend() == "cpu":
        # In JAX 0.12, CPU programs that exchange data can deadlock if they come from the cache.
        jax.config.update("jax_enable_compilation_cache", False)
        return
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        with suppress(OSError):  # With no folder to write to, a run only compiles afresh.
            folder = user_cache_path("jtomo") / "jax"
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            jax.config.update("jax_compilation_cache_dir", str(folder))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
