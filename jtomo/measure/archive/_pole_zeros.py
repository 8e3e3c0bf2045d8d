"""SAC's pole-zero files."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

_COMMENT = re.compile(r"[*#]+\s*([A-Z][A-Z0-9 ]*?)\s*(\(\w+\))?\s*:\s*(.*)", re.IGNORECASE)
_USUAL_NAMES = (
    r"SAC_PZs?_(?P<NETWORK>[^_]*)_(?P<STATION>[^_]+)_(?P<CHANNEL>[^_.]{3})(_(?P<LOCATION>__|[^_.]{0,2})(?=$|[_.]))?",
    r"(SAC_?)?PZs?\.(?P<NETWORK>[^.]{0,2})\.(?P<STATION>[^.]+)\.(?P<LOCATION>[^.]{0,2})\.(?P<CHANNEL>[^._]{3})",
    r"(?P<NETWORK>[^.]{0,2})\.(?P<STATION>[^.]+)\.(?P<LOCATION>[^.]{0,2})\.(?P<CHANNEL>[^._]{3})(?=$|[_.])",
)
_DATE_IN_NAME = re.compile(r"_(\d{4}\.\d{3}(?:\.\d\d){0,3})")
_MOST_ROOTS = 200


@dataclass
class PolesZeros:
    """One channel's response for one epoch: constant * prod(s - zeros) / prod(s - poles), with s in rad/s."""

    zeros: list[complex] = field(default_factory=list)
    poles: list[complex] = field(default_factory=list)
    constant: float = math.nan
    comments: dict[str, str] = field(default_factory=dict)
    """Such as STATION, START and INPUT UNIT."""

    def __call__(self, frequencies: NDArray) -> NDArray:
        s = 2j * np.pi * frequencies[:, None]
        return self.constant * np.prod(s - np.array(self.zeros), axis=1) / np.prod(s - np.array(self.poles), axis=1)


def _numbers(number: int, words: list[str], count: int) -> list[float]:
    try:
        values = [float(word.lower().replace("d", "e")) for word in words]
    except ValueError:
        values = []
    if len(values) != count or not np.isfinite(values).all():
        wanted = "one number" if count == 1 else "a real and an imaginary part, or ZEROS, POLES or CONSTANT"
        raise ValueError(f"line {number} has {' '.join(words)[:40]!r}: write {wanted}")
    return values


def _blocks(text: str) -> Iterator[PolesZeros]:
    block, seen = PolesZeros(), set[str]()
    roots, filled = list[complex](), 0
    for number, line in enumerate(text.split("\n"), 1):
        comment = _COMMENT.fullmatch(line.strip())
        words = re.split(r"[*#]", line)[0].replace(",", " ").split()
        key = comment[1].upper() if comment else words[0].upper() if words else ""
        if seen and (key in ("NETWORK", "STATION") if comment else key in seen):
            yield block
            block, seen, roots, filled = PolesZeros(), set(), [], 0
        if comment:
            block.comments[key + " (SEED)" * (comment[2] == "(SEED)")] = comment[3].strip()
        elif key == "CONSTANT":
            seen.add(key)
            (block.constant,) = _numbers(number, words[1:], 1)
        elif key in ("ZEROS", "POLES"):
            seen.add(key)
            (count,) = _numbers(number, words[1:], 1)
            if count not in range(_MOST_ROOTS):
                raise ValueError(f"line {number} has {count:g} {key.lower()}: give their number")
            # Those that are not listed lie at the origin.
            roots, filled = block.zeros if key == "ZEROS" else block.poles, 0
            roots += [0j] * int(count)
        elif words:
            root = complex(*_numbers(number, words, 2))
            if filled == len(roots):
                raise ValueError(f"line {number} has a root beyond the number that ZEROS or POLES gives")
            roots[filled], filled = root, filled + 1
    yield block


def read_poles_zeros(text: str, name: str) -> list[PolesZeros]:
    """The responses of a file. Its name tells what its comments do not. ValueError says what is wrong."""
    blocks = list(_blocks(text))
    if any(math.isnan(block.constant) for block in blocks):
        raise ValueError("a response has no line CONSTANT, so the file seems to be cut short")
    match = next(filter(None, (re.match(pattern, name, re.IGNORECASE) for pattern in _USUAL_NAMES)), None)
    named = {key: value for key, value in (match.groupdict() if match else {}).items() if value is not None}
    named |= dict(zip(("START", "END"), _DATE_IN_NAME.findall(name), strict=False))
    for block in blocks:
        if "CHANNEL" not in block.comments and "COMPONENT" in block.comments:
            block.comments["CHANNEL"] = block.comments["COMPONENT"]
        block.comments = named | block.comments
    return blocks
