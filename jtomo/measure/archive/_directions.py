"""Where each channel points, from its code, from station files and from SAC headers."""

import math
from collections import defaultdict
from typing import NamedTuple

from jtomo.core.notices import Doubt
from jtomo.measure._reasons import Fault, Reason
from jtomo.measure.archive._epochs import Epoch, Epochs
from jtomo.measure.archive._pieces import Piece
from jtomo.measure.archive._trust import Source

NAMED = {"N": 0.0, "E": 90.0}
ROTATED = {"R": 0.0, "T": 90.0}
"""Degrees clockwise from the direction in which the waves travel."""
_TILT = 10.0
"""Degrees from the vertical, or from the horizontal."""
_SQUARE = 10.0
"""Degrees by which two horizontals may miss a right angle."""
_SAME_AZIMUTH, _NORTH = 2.0, 5.0
"""Degrees. SEED allows the letters N and E within the second."""
_MOTION = "HLNGP"
"""The second letters of the channels of ground motion."""


class Direction(NamedTuple):
    sign: float = 1.0
    """-1 for a vertical that points down."""
    azimuth: float | None = None
    """None for a vertical, and NaN for a horizontal whose azimuth is not stated."""
    fault: Fault | None = None


class _Angle(NamedTuple):
    degrees: float
    source: Source
    text: str


def apart(one: float, other: float) -> float:
    return abs(math.remainder(one - other, 360))


def is_square(one: float, other: float) -> bool:
    return abs(apart(one, other) - 90) < _SQUARE


def _is_steep(dip: float) -> bool:
    return abs(abs(dip) - 90) < _TILT


def _is_level(dip: float) -> bool:
    return abs(dip) <= _TILT


class Directions:
    """The channels of one seismometer are judged together, since a writer's mistake shows only among them."""

    def __init__(self, pieces: list[Piece], epochs: Epochs, vertical: str | None, horizontals: bool) -> None:
        self.epochs, self.vertical, self.horizontals = epochs, vertical and vertical.upper(), horizontals
        self.seismometers: dict[str, dict[str, Piece]] = defaultdict(dict)
        for piece in pieces:
            self.seismometers[piece.channel[:-1]].setdefault(piece.channel[-1].upper(), piece)

    def _dips(self, piece: Piece, epochs: list[Epoch]) -> list[_Angle]:
        """In the order of trust."""
        dips = [_Angle(one.dip, one.source, f"a dip of {one.dip:g} in {one.file}") for one in epochs]
        if piece.sac:
            dip = piece.sac.dip + 90 * self._has_seed_dips(piece)
            dips.append(_Angle(dip, Source.HEADER, f"a cmpinc of {piece.sac.dip + 90:g} in {piece.where}"))
        return [dip for dip in dips if math.isfinite(dip.degrees)]

    def _has_seed_dips(self, piece: Piece) -> bool:
        """Whether `cmpinc` holds SEED's dip, which is -90 for up and 0 for a horizontal."""
        own = self.seismometers[piece.channel[:-1]] | {piece.channel[-1].upper(): piece}
        stated = {letter: one.sac.dip + 90 for letter, one in own.items() if one.sac}
        if piece.sac and piece.sac.dip + 90 not in (-90, 0, 90):
            return False
        if own.get("Z", piece) is piece and piece.sac and piece.sac.dip == -90 and piece.channel[-1] in "Zz":
            return False  # This file's own header is in order, whatever those of other events hold.
        down = stated.get("Z", stated.get("3")) == 90 and list(stated.values()).count(0) > 1
        return down or -90 in stated.values()

    def _verticals(self, piece: Piece, first: float, last: float) -> tuple[set[str], set[str]]:
        """The letters of a seismometer's channels, and of those that are vertical by their most trusted dips."""
        own = self.seismometers[piece.channel[:-1]] | {piece.channel[-1].upper(): piece}
        dips = {letter: self._dips(one, self.epochs.during(one.channel, first, last)) for letter, one in own.items()}
        return set(own), {letter for letter, stated in dips.items() if stated and _is_steep(stated[0].degrees)}

    def of(self, piece: Piece, first: float, last: float, doubts: list[Doubt]) -> Direction | None:
        """None for a channel that is not of ground motion, or is neither vertical nor horizontal."""
        channel, code = piece.channel, piece.channel.split(".")[-1].upper()
        if len(code) == 3 and code[1] not in _MOTION + "X":  # Mass positions, temperatures, clocks and the like.
            return None
        epochs, letter = self.epochs.during(channel, first, last), code[-1:]
        dips, (letters, steep) = self._dips(piece, epochs), self._verticals(piece, first, last)
        chosen = self.vertical if self.vertical in letters and "Z" not in letters else None
        if chosen or "Z" in letters or letter in NAMED | ROTATED:
            vertical = letter == (chosen or "Z")
        elif letter in ("L", "Q"):
            text = "the codes L and Q say rotated into the frame of a ray, so they were left out: give Z, R and T"
            doubts.append(Doubt(channel, text))
            return None
        elif len(steep) == 1 or not code:
            vertical = channel[-1].upper() in steep or not (code or dips)
        elif vertical := letter == "3" and (not dips or _is_steep(dips[0].degrees)):
            text = "no code or dip tells which channel is vertical, so 3 was taken, upward: if not, set vertical"
            doubts.append(Doubt(channel, text))
        if piece.sac and math.isfinite(piece.sac.dip) and self._has_seed_dips(piece):
            text = "the inclinations contradict the codes and each other, so cmpinc was read as SEED's dip (-90 is up)"
            doubts.append(Doubt(channel, text, dips[-1].text))

        if not vertical and dips and not _is_level(dips[0].degrees) and not _is_steep(dips[0].degrees):
            return None
        wrong = [dip for dip in dips if not (_is_steep if vertical else _is_level)(dip.degrees)]
        if wrong and wrong[0] is dips[0] and "Z" in letters and len(steep - {"Z"}) == len(steep) == 1 and not chosen:
            detail = f"its code contradicts {wrong[0].text}, and the dips make {min(steep)} the vertical"
            conflict = Fault(Reason.CONFLICT, f"{detail}: mend the codes or the dips")
            return Direction(azimuth=None if vertical else math.nan, fault=conflict)
        if wrong and not chosen and (vertical or letter not in NAMED | ROTATED):
            doubts.append(Doubt(channel, _AGAINST_CODE[vertical], wrong[0].text))
        if vertical:
            senses = [dip for dip in dips if _is_steep(dip.degrees)]
            dip, fault = _trusted(channel, senses, 90, "whether it points up or down", doubts)
            return Direction(-1.0 if dip > 0 else 1.0, None, fault)
        azimuths = [_Angle(one.azimuth, one.source, f"{one.azimuth:g} in {one.file}") for one in epochs]
        if piece.sac:
            azimuths.append(_Angle(piece.sac.azimuth, Source.HEADER, f"{piece.sac.azimuth:g} in {piece.where}"))
        own = list[Doubt]()
        stated = [azimuth for azimuth in azimuths if math.isfinite(azimuth.degrees)]
        azimuth, fault = _trusted(channel, stated, _SAME_AZIMUTH, "its azimuth", own)
        if wrong and not chosen and letter in NAMED | ROTATED:
            own.append(Doubt(channel, _AGAINST_CODE[False], wrong[0].text))
        doubts += own * self.horizontals
        return Direction(1.0, azimuth, fault)


_AGAINST_CODE = {
    True: "the code says vertical and the inclination does not, and the code was believed",
    False: "the code says horizontal and the inclination does not, and the code was believed",
}


def _trusted(
    channel: str, stated: list[_Angle], tolerance: float, what: str, doubts: list[Doubt]
) -> tuple[float, Fault | None]:
    if not stated:
        return math.nan, None
    best = stated[0]
    for other in (angle for angle in stated if apart(angle.degrees, best.degrees) > tolerance):
        both = f"{best.text}, and {other.text}"
        if other.source == best.source:
            return best.degrees, Fault(Reason.CONFLICT, f"two epochs disagree on {what}, {both}: remove the wrong one")
        doubts.append(
            Doubt(channel, f"the metadata disagree on {what}, and the more trusted station file is used", both)
        )
    return best.degrees, None


def settled(azimuths: dict[str, float], onward: float, doubts: list[Doubt]) -> dict[str, float]:
    """The azimuths of one seismometer's horizontals, by channel, after checking them against their codes.

    `onward` is the direction in which the earthquake's waves travel at the station.
    """
    by_letter, found = {channel[-1].upper(): value for channel, value in azimuths.items()}, dict(azimuths)
    square = is_square(by_letter.get("N", math.nan), by_letter.get("E", math.nan))
    for channel, stated in azimuths.items():
        letter, text = channel[-1].upper(), ""
        if letter in ROTATED:
            expected = (onward + ROTATED[letter]) % 360
            # Some programs point R at the earthquake, and say so. The sensor's own 0 and 90 say nothing.
            if apart(stated, expected) < _SAME_AZIMUTH or (
                stated != ROTATED[letter] and apart(stated, expected + 180) < _SAME_AZIMUTH
            ):
                continue
            found[channel] = expected
            text = (
                "the codes R and T say rotated and the azimuths (cmpaz) contradict them, so they are not rotated again"
            )
        elif letter in NAMED and square and apart(stated, expected := NAMED[letter]) > _NORTH:
            text = "the azimuths are not those of the codes N and E, and were believed since they make a right angle"
        elif letter in NAMED and not square:
            found[channel] = expected = NAMED[letter]
            text = "the azimuths make no right angle, so the codes N and E were believed" * (
                apart(stated, expected) > _NORTH
            )
        if text and math.isfinite(stated):
            doubts.append(Doubt(channel, text, f"{stated:g} degrees, where the code means {expected:.0f}"))
    return found
