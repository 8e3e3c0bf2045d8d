"""Finished periods of a long study, kept on disk so that it can resume.

A file's name holds a digest of jtomo's version, the settings and the data, so it serves only the study that made it.
"""

import io
import json
import zipfile
from collections.abc import Callable
from contextlib import suppress
from os import PathLike
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import xarray as xr

from jtomo import __version__
from jtomo.core.errors import InputError, noted_so_far, warn
from jtomo.core.progress import logger
from jtomo.solve.devices import from_first_process, is_first_process

Parts = dict[str, xr.Dataset]
_SUFFIX = ".jtomo-period"


def _packed(parts: Parts, warnings: list[str]) -> bytes:
    """As plain arrays, which keep every type exactly and hold no code."""
    variables = [(part, name, own) for part, dataset in parts.items() for name, own in dataset.variables.items()]
    index = [(part, name, own.dims, name in parts[part].coords, own.dtype == object) for part, name, own in variables]
    arrays = [own.values.astype(str) if own.dtype == object else own.values for *_, own in variables]
    np.savez(file := io.BytesIO(), *arrays, index=json.dumps([index, warnings]))
    return file.getvalue()


def _unpacked(content: bytes) -> tuple[Parts, list[str]] | None:
    """None if there is nothing, or it is damaged."""
    found: dict[str, tuple[dict, dict]] = {}
    try:
        arrays = np.load(io.BytesIO(content))
        index, warnings = json.loads(arrays["index"].item())
        for number, (part, name, dims, is_coordinate, is_text) in enumerate(index):
            values = arrays[f"arr_{number}"]
            found.setdefault(part, ({}, {}))[is_coordinate][name] = dims, values.astype(object) if is_text else values
        return {part: xr.Dataset(*variables) for part, variables in found.items()}, warnings
    except (EOFError, zipfile.BadZipFile, KeyError, ValueError):
        return None


def _content(value: object) -> object:
    """Its values alone, without the way that they happen to lie in memory."""
    if isinstance(value, pd.DataFrame):
        return list(value.columns), pd.util.hash_pandas_object(value, index=False, categorize=False).to_numpy()
    if isinstance(value, xr.DataArray):
        return value.dims, [np.ascontiguousarray(own) for own in (value, *value.coords.values())]
    return [_content(own) for own in value] if isinstance(value, tuple) else repr(value)


class Checkpoints:
    """Of several processes, the first alone reads and writes the folder."""

    def __init__(self, folder: str | PathLike[str] | None, *study: object) -> None:
        if folder is not None and not isinstance(folder, str | PathLike):
            raise InputError(f"checkpoints is {folder!r}: give the name of a folder")
        self.folder = None if folder is None else Path(folder)
        self.digest = None if folder is None else joblib.hash(_content((__version__, *study)), "sha1")

    def period(self, period: float, compute: Callable[[], Parts]) -> Parts:
        """What was saved for a period, with its warnings given again; or else what `compute` makes, once saved."""
        if self.folder is None:
            return compute()
        path, content = self.folder / f"{period}s-{self.digest}{_SUFFIX}", b""
        with suppress(OSError):
            content = path.read_bytes() if is_first_process() else b""
        if saved := _unpacked(from_first_process(content)):
            parts, warnings = saved
            logger.info("%g s: resumed from %s", period, self.folder)
            for message in warnings:
                warn(message)
            return parts
        before = len(noted_so_far())
        parts = compute()
        if is_first_process():
            _save(path, _packed(parts, noted_so_far()[before:]))
        return parts


def _save(path: Path, content: bytes) -> None:
    """A study that cannot save can still finish."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        (scratch := path.with_name(f"writing-{path.name}")).write_bytes(content)
        scratch.replace(path)
    except OSError as error:
        warn(f"{path.parent}: could not save a period, so it would not be resumed: {error.strerror}")


def discard(folder: Path) -> None:
    """Remove the checkpoints, and their folder if it holds nothing else."""
    with suppress(OSError):
        for path in folder.glob(f"*{_SUFFIX}"):
            path.unlink()
        folder.rmdir()
