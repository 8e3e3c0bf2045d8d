"""Warnings that many periods may share, gathered into one line each."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from jtomo.core.errors import InputError, counted, listed, warn

_MOST_NAMES, _MOST_PERIODS = 20, 8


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
    for text in dict.fromkeys(notice.text for notice in notices):
        warn(_line([notice for notice in notices if notice.text == text]))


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
