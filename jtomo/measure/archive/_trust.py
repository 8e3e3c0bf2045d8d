"""The one order of trust among metadata that disagree, and the warnings that name each disagreement."""

from collections import defaultdict
from collections.abc import Iterable
from enum import IntEnum, auto
from typing import NamedTuple

from jtomo.core.errors import counted, listed, warn


class Source(IntEnum):
    """Who says something of a record, the most trusted first. The manual's page on seismograms has this table.

    Where two sources of one rank disagree about a channel, nothing can decide, and its record is left out.
    """

    SETTING = auto()
    """The user's own word: `remove_response`, `vertical`, `evdp_unit` and `stel_unit`."""
    SAMPLES = auto()
    """Their size tells counts from metres and from nanometres."""
    CODE = auto()
    """The last letter of a channel says whether it is vertical, horizontal, or rotated to the path."""
    ARGUMENT = auto()
    """An inventory or a catalogue that is passed in Python."""
    XML = auto()
    """StationXML, QuakeML and SeisComP's XML."""
    LISTING = auto()
    """Dataless SEED, and tables of stations or earthquakes."""
    EXTRACT = auto()
    """RESP, NDK and CMTSOLUTION."""
    POLE_ZERO = auto()
    """It lacks the digital filters, and often the dates."""
    HEADER = auto()
    """Of SAC. Programs change a record and leave its header as it was, or fill it with zeros."""


class Doubt(NamedTuple):
    """A disagreement that was settled, or a guess that was made."""

    subject: str
    text: str
    """What was found, what was done and how to choose otherwise. Doubts with one text share a warning."""
    example: str = ""
    noun: str = "channel"


def tell(doubts: Iterable[Doubt]) -> None:
    """One warning for each kind of doubt, with a count of its subjects and the values of the first."""
    kinds: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for subject, text, example, noun in doubts:
        kinds[text, noun].setdefault(subject, example)
    for (text, noun), examples in kinds.items():
        names = sorted(examples)
        first = f" (the first: {examples[names[0]]})" if examples[names[0]] else ""
        warn(f"{counted(len(names), noun)} ({listed(names, 3)}): {text}{first}")
