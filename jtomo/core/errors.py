"""How jtomo tells a user that something is wrong with the input."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_noted: ContextVar[list[str] | None] = ContextVar("noted", default=None)
_held: ContextVar[bool] = ContextVar("held", default=False)


class InputError(ValueError):
    """A mistake in a user's data or settings. The message says where it is and how to mend it."""


class DataWarning(UserWarning):
    """Some input was left out or read in a particular way, or a result needs care."""


def warn(message: str) -> None:
    noted = _noted.get()
    if noted is not None:
        if message in noted:
            return
        noted.append(message)
    if not _held.get():
        warnings.warn(message, DataWarning, stacklevel=2)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Also keep the warnings given meanwhile, so that they can be stored with the results."""
    noted: list[str] = []
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


@contextmanager
def folding_warnings(labels: Iterable[str], noun: str) -> Iterator[None]:
    """Give the warnings at the end. Those that differ only in their numbers and their first label become one line."""
    known, token = set(labels), _held.set(True)
    try:
        with noting_warnings() as noted:
            yield
    finally:
        _held.reset(token)
        alike: dict[str, dict[str, str]] = {}
        for message in noted:
            head, _, rest = message.partition(": ")
            label = re.sub(r", line \d+$", "", head)
            kind = re.sub(r"(?<![\w'])-?\d[\d.,e-]*", "0", rest)
            is_new = label in known and label not in alike.get(kind, ())
            alike.setdefault(kind if is_new else message, {})[label] = message
        for messages in alike.values():
            first, *others = messages
            more = f" (the like for {counted(len(others), f'more {noun}')}: {listed(others)})" if others else ""
            warn(messages[first] + more)


def noted_so_far() -> list[str]:
    return list(_noted.get() or ())


def counted(count: int, noun: str) -> str:
    """A number with its noun: '1 record', '2,500 records'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[object], most: int = 5) -> str:
    """The first few of many names, for a one-line message."""
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")
