"""`jtomo devices`."""

import os
import shutil
import sys
from collections.abc import Iterator
from importlib.metadata import distributions
from pathlib import Path

import typer

from jtomo.cli._processes import join

_CHOOSERS = ("JAX_PLATFORMS", "CUDA_VISIBLE_DEVICES")


def _advice() -> Iterator[str]:
    """Why no accelerator is used, most likely cause first."""
    plugins = [one.name for one in distributions() if (one.name or "").replace("_", "-").startswith("jax-cuda")]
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
    yield "In a clone of jtomo that is pip install '.[cuda]', or '.[tpu]' on a TPU machine."
    if sys.platform != "linux":
        yield "JAX's CUDA builds are for Linux, which on Windows means WSL2."


def devices(context: typer.Context) -> None:
    """Say what JAX sees, and how to get a GPU used."""
    first = join(context)
    import jax

    from jtomo.core.errors import counted
    from jtomo.solve.devices import memory

    try:
        found = jax.devices()
    except (RuntimeError, AssertionError) as error:
        raise OSError(f"JAX could not start: {error or 'no such platform'}: check JAX_PLATFORMS") from None
    if not first:
        return
    processes = f"{jax.process_count()} process{'es' * (jax.process_count() > 1)}"
    print(f"JAX {jax.__version__} sees {counted(len(found), 'device')} in {processes}:")
    for device in found:
        print(f"  {device.platform} {device.id}: {device.device_kind}, in process {device.process_index}")
    if jax.default_backend() == "cpu":
        print("No GPU or TPU is used.", *_advice(), sep="\n")
        return
    if limit := memory():
        print(f"Chunks are sized for {limit / 1e9:.1f} GB a device.")
    print("Studies use all of them. On a TPU, or a GPU that is slow in float64, give --precision float32.")
