"""`jtomo devices`."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from importlib.metadata import distributions, version
from pathlib import Path
from typing import Annotated

import typer

from jtomo.cli._processes import join

_CHOOSERS = ("JAX_PLATFORMS", "CUDA_VISIBLE_DEVICES")


def _plugins() -> dict[str, str]:
    """The installed parts of JAX's CUDA builds, with their versions."""
    found = {(one.name or "").replace("_", "-"): one.version for one in distributions()}
    return {name: found[name] for name in sorted(found) if re.fullmatch(r"jax-cuda\d+-(plugin|pjrt)", name)}


def _mismatches() -> Iterator[str]:
    """An upgrade of JAX leaves an old plugin in place, and the GPU is then lost."""
    core = version("jaxlib")
    for name, own in _plugins().items():
        if own.split(".")[:3] != core.split(".")[:3]:
            mend = f"pip install 'jax[{name.split('-')[1]}]=={version('jax')}'"
            yield f"{name} is {own}, and jaxlib {core}. They must match for a GPU to work: {mend}"


def _advice() -> Iterator[str]:
    """Why no accelerator is used, most likely cause first."""
    plugins = list(_plugins())
    for name in _CHOOSERS:
        if name in os.environ:
            yield f"{name} is set to {os.environ[name]!r}, which may hide one: unset it."
    if "COLAB_RELEASE_TAG" in os.environ:
        yield "In Colab, choose a GPU or TPU under Runtime > Change runtime type."
    elif not (shutil.which("nvidia-smi") or Path("/proc/driver/nvidia").exists()):
        yield "No NVIDIA driver was found. With an NVIDIA GPU, install its driver, and then jtomo's extra `cuda`."
    elif not plugins:
        yield "There is an NVIDIA driver, but this JAX has no CUDA: install jtomo's extra `cuda`."
    else:
        yield f"{plugins[0]} is installed but did not start. JAX says why when run with JAX_PLATFORMS=cuda."
    yield "In a clone of jtomo that is pip install '.[cuda]' for CUDA 12, '.[cuda13]', or '.[tpu]' on a TPU machine."
    if sys.platform != "linux":
        yield "JAX's CUDA builds are for Linux, which on Windows means WSL2."


def devices(
    context: typer.Context,
    benchmark: Annotated[
        bool, typer.Option("--benchmark", help="Time a synthetic study, and check its map against the CPU's.")
    ] = False,
) -> None:
    """Say what JAX sees, and how to get a GPU used."""
    for line in _mismatches():  # First, since such a plugin may stop JAX from starting.
        print(line, flush=True)
    first = join(context)
    import jax

    from jtomo.core.errors import InputError, counted
    from jtomo.solve.devices import memory

    try:
        found = jax.devices()
    except (RuntimeError, AssertionError) as error:
        raise OSError(f"JAX could not start: {error or 'no such platform'}: check JAX_PLATFORMS") from None
    if benchmark and jax.process_count() > 1:
        raise InputError("--benchmark runs in one process: start it alone")
    if not first:
        return
    processes = f"{jax.process_count()} process{'es' * (jax.process_count() > 1)}"
    print(f"JAX {jax.__version__} sees {counted(len(found), 'device')} in {processes}:")
    for device in found:
        print(f"  {device.platform} {device.id}: {device.device_kind}, in process {device.process_index}")
    if jax.default_backend() == "cpu":
        print("No GPU or TPU is used.", *_advice(), sep="\n")
    else:
        if limit := memory():
            print(f"Chunks are sized for {limit / 1e9:.1f} GB a device.")
        print("Studies use all of them. On a TPU, or a GPU that is slow in float64, give --precision float32.")
    if benchmark:
        from jtomo.cli import _benchmark

        _benchmark.benchmark()
