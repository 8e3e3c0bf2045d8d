"""The `settings.toml` that repeats a run, and the version that all of jtomo's files carry."""

import tomllib
from collections.abc import Mapping, Sequence
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from jtomo._errors import InputError
from jtomo.earth._standard import NAMED_MODELS
from jtomo.io._text import read_text

FORMAT_VERSION = 1

Inputs = Mapping[str, Sequence[str | PathLike[str]]]


class Config(NamedTuple):
    inputs: dict[str, list[Path]]
    settings: dict[str, Any]


def is_named(path: str | PathLike[str]) -> bool:
    """Whether an input is the name of a standard model, and no file."""
    return str(path).lower() in NAMED_MODELS and not Path(path).is_file()


def check_version(path: Path, version: object) -> None:
    if not isinstance(version, Integral) or int(version) < 1:
        raise InputError(f"{path}: format_version is {version!r}: it must be a whole number, from 1")
    if int(version) > FORMAT_VERSION:
        raise InputError(f"{path}: has format version {version}, and this jtomo reads up to {FORMAT_VERSION}: upgrade")


def config_text(command: str, inputs: Inputs, settings: Mapping[str, Any]) -> str:
    """TOML has no None, so the settings that come from the data are left out."""

    def spelt(path: Path) -> str:
        return str(path if is_named(path) else path.absolute())

    return tomli_w.dumps(
        {
            "format_version": FORMAT_VERSION,
            "command": command,
            "inputs": {name: [spelt(Path(path)) for path in paths] for name, paths in inputs.items()},
            "settings": {name: value for name, value in settings.items() if value is not None},
        }
    )


def read_config(path: Path, command: str, inputs: Sequence[str], settings: Sequence[str]) -> Config:
    """Read a configuration that may hold these inputs and settings. Relative paths start from its folder."""
    try:
        content = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None
    check_version(path, content.pop("format_version", FORMAT_VERSION))
    if (written_for := content.pop("command", command)) != command:
        raise InputError(f"{path}: is for jtomo {written_for}, not jtomo {command}")
    sections = {"inputs": inputs, "settings": settings}
    for section, entries in content.items():
        if section not in sections or not isinstance(entries, dict):
            raise InputError(f"{path}: {section} is out of place: put entries under [inputs] or [settings]")
        if unknown := [name for name in entries if name not in sections[section]]:
            raise InputError(f"{path}: [{section}] has no {unknown[0]}: choose from {', '.join(sections[section])}")
    files = {name: value if isinstance(value, list) else [value] for name, value in content.get("inputs", {}).items()}
    if wrong := [name for name, values in files.items() if not all(isinstance(value, str) for value in values)]:
        raise InputError(f"{path}: the input {wrong[0]} must be a file's name in quotes")

    def placed(value: str) -> Path:
        return Path(value) if is_named(value) and not (path.parent / value).is_file() else path.parent / value

    return Config({name: list(map(placed, values)) for name, values in files.items()}, content.get("settings", {}))
