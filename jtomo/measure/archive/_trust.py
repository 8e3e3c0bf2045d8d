"""The one order of trust among metadata that disagree."""

from enum import IntEnum, auto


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
