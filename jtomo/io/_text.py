"""Text files, however they were saved."""

import codecs
import re
from pathlib import Path

from jtomo._errors import InputError, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": None, "\u200b": None, "\x1a": None})


def read_bytes(path: Path, count: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _marked_encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    head = raw[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return "utf-8"


def read_text(path: Path) -> str:
    """A file's text, with every line ending as a newline."""
    raw = read_bytes(path)
    encoding = _marked_encoding(raw)
    try:
        text, guessed = raw.decode(encoding), False
    except UnicodeDecodeError:
        text, guessed = raw.decode("cp1252", errors="backslashreplace"), True
    if "\0" in text:
        raise InputError(f"{path}: is not a text file, or is damaged: save it as plain text, such as CSV")
    if guessed:
        warn(f"{path}: is not UTF-8, so it was read as Windows-1252: save it as UTF-8 if names look wrong")
    return re.sub(r"\r+\n|\r", "\n", text if text.isascii() and "\x1a" not in text else text.translate(_LOOKALIKES))


def read_lines(path: Path) -> list[tuple[int, str]]:
    return numbered_lines(path, read_text(path))


def numbered_lines(path: Path, text: str) -> list[tuple[int, str]]:
    """The lines of a file's text that are not blank, each with its number."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not lines:
        raise InputError(f"{path}: is empty")
    return lines


def to_float(word: str) -> float:
    """A number as Python or Fortran writes it. ValueError if it is none."""
    if "_" in word:
        raise ValueError(word)
    try:
        return float(word)
    except ValueError:
        return float(word.lower().replace("d", "e"))
