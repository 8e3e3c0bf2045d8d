"""What the command line does around a study: JAX's cache before it, and a few lines of results after."""

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


def use_compilation_cache() -> None:
    """Keep compiled programs in the user's cache folder, or where JAX_COMPILATION_CACHE_DIR says."""
    import jax
    from platformdirs import user_cache_path

    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        with suppress(OSError):  # With no folder to write to, a run only compiles afresh.
            folder = user_cache_path("jtomo") / "jax"
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            jax.config.update("jax_compilation_cache_dir", str(folder))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def print_results(maps: "xr.Dataset", out: Path) -> None:
    for index in range(maps.sizes["period"]):
        one = {
            name: value.values.item() for name, value in maps.isel(period=index).variables.items() if value.ndim == 0
        }
        anisotropy = f"anisotropy {one['mean_anisotropy']:.2f}% toward {one['mean_fast_azimuth']:.0f} degrees, "
        print(
            f"{one['period']:g} s: mean velocity {one['mean_velocity']:.3f} km/s, "
            f"{anisotropy if one['mean_anisotropy'] else ''}rms misfit {one['rms_misfit']:.3f}"
        )
    print(f"Report: {out / 'report.html'}")
