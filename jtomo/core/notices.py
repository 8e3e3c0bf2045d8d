"""Warnings that many periods, channels or files may share, gathered into one line for each kind."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeVar

from jtomo.core.errors import InputError, counted, holding_warnings, listed, warn

_MOST_NAMES, _MOST_PERIODS = 20, 8
T = TypeVar("T")


def _gather(items: Iterable[T], kind: Callable[[T], Hashable], line: Callable[[list[T]], str]) -> None:
    """One warning for each kind of item, in the order in which they first occur."""
    kinds: dict[Hashable, list[T]] = {}
    for item in items:
        kinds.setdefault(kind(item), []).append(item)
    for alike in kinds.values():
        warn(line(alike))


class Notice(NamedTuple):
    period: float
    text: str
    """Notices with the same text become one line. It may hold {count}, {names} and {detail}."""
    noun: str
    """What the names are names of."""
    names: list[str]
    """They are pooled over the periods. What follows a colon is kept from the first period alone."""
    detail: str
    """It is given once if the periods agree on it, and otherwise with its periods."""


_kept: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


def note(period: float, text: str, noun: str = "", names: Iterable[object] = (), detail: str = "") -> None:
    """Warn of something at one period: at the end of the study, or at once if there is no study."""
    notice = Notice(float(period), text, noun, [str(name) for name in names], detail)
    if (kept := _kept.get()) is None:
        warn(_line([notice]))
    else:
        kept.append(notice)


@contextmanager
def keeping_notices() -> Iterator[list[Notice]]:
    """Keep the notices that are given meanwhile, without warning of them."""
    kept: list[Notice] = []
    token = _kept.set(kept)
    try:
        yield kept
    finally:
        _kept.reset(token)


@contextmanager
def gathering_notices() -> Iterator[None]:
    """Warn of the notices at the end, and also before a refusal, which they may explain."""
    with keeping_notices() as kept:
        try:
            yield
        except InputError:
            _warn_of(kept)
            raise
    _warn_of(kept)


def _warn_of(notices: list[Notice]) -> None:
    _gather(notices, lambda notice: notice.text, _line)


def _seconds(periods: Iterable[float]) -> str:
    return listed((f"{period:g}" for period in sorted(periods)), _MOST_PERIODS) + " s"


def _line(notices: list[Notice]) -> str:
    names: dict[str, str] = {}
    details: dict[str, set[float]] = {}
    for notice in notices:
        details.setdefault(notice.detail, set()).add(notice.period)
        for name in notice.names:
            names.setdefault(name.partition(": ")[0], name)
    by_period = (f"{detail} at {_seconds(periods)}" for detail, periods in details.items())
    fields = {
        "{count}": counted(len(names), notices[0].noun),
        "{names}": listed(names.values(), _MOST_NAMES),
        "{detail}": notices[0].detail if len(details) == 1 else listed(by_period, _MOST_PERIODS),
    }
    text, periods = notices[0].text, {notice.period for notice in notices}
    for field, value in fields.items():
        text = text.replace(field, value)
    where = _seconds(periods) if len(periods) == 1 else f"{counted(len(periods), 'period')} ({_seconds(periods)})"
    return f"{where}: {text}"


class Doubt(NamedTuple):
    """A disagreement that was settled, or a guess that was made."""

    subject: str
    text: str
    """What was found, what was done and how to choose otherwise. Doubts with one text share a warning."""
    example: str = ""
    noun: str = "channel"


def tell(doubts: Iterable[Doubt]) -> None:
    """One warning for each kind of doubt, with a count of its subjects and the values of the first."""

    def line(alike: list[Doubt]) -> str:
        names, first = sorted({doubt.subject for doubt in alike}), min(alike, key=lambda doubt: doubt.subject)
        example = f" (the first: {first.example})" if first.example else ""
        return f"{counted(len(names), first.noun)} ({listed(names, 3)}): {first.text}{example}"

    _gather(doubts, lambda doubt: (doubt.text, doubt.noun), line)


@contextmanager
def folding_warnings(labels: Iterable[str], noun: str) -> Iterator[None]:
    """Give the warnings at the end. Those that differ only in their numbers and their first label become one line."""
    known, seen = set(labels), set()

    def label(message: str) -> str:
        return re.sub(r", line \d+$", "", message.partition(": ")[0])

    def kind(message: str) -> str:
        own = label(message), re.sub(r"(?<![\w'])-?\d[\d.,e-]*", "0", message.partition(": ")[2])
        is_new = own[0] in known and own not in seen
        seen.add(own)
        return own[1] if is_new else message

    def line(alike: list[str]) -> str:
        more = f" (the like for {counted(len(alike) - 1, f'more {noun}')}: {listed(map(label, alike[1:]))})"
        return alike[0] + more * (len(alike) > 1)

    try:
        with holding_warnings() as held:
            yield
    finally:
        _gather(held, kind, line)
