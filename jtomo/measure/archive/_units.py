"""What a record's samples are in: counts and their response, metres or nanometres."""

import math
from typing import NamedTuple

from jtomo.core.notices import Doubt
from jtomo.measure._reasons import Fault, Reason
from jtomo.measure.archive import _responses
from jtomo.measure.archive._epochs import Epoch, Epochs
from jtomo.measure.archive._pieces import Piece
from jtomo.measure.archive._pole_zeros import PolesZeros
from jtomo.measure.archive._responses import Transfer
from jtomo.measure.archive.index import why

_NANOMETRES = 1e9
_LEAST_GAIN, _DIGITAL_GAIN, _MOST_GAIN = 1e3, 1e6, 1e15
"""For a metre. Digitisers give 1e7 to 1e12 counts, and sensors under 1e6 V. The outer two are of wrong units."""
_FLAT = 0.1
"""Of the sampling rate. Below it the digital filters, which pole-zero files omit, change nothing."""


class Unit(NamedTuple):
    scale: float = 1.0
    """What multiplies the response: 1e9 for samples in nanometres."""
    order: int = 0
    transfer: Transfer | None = None
    known: bool = True
    """Whether the record can be turned into metres."""
    fault: Fault | None = None


def _against_zeros(epoch: Epoch, order: int) -> str:
    """How a seismometer's unit contradicts its zeros at the origin: two for velocity, and three for displacement."""
    zeros, is_file = _responses.zeros_at_origin(epoch.response), isinstance(epoch.response, PolesZeros)
    if (order, zeros) == (0, 2) and not _responses.input_units(epoch.response):
        return (
            "the pole-zero file has two zeros at the origin, as a response to velocity has, but was taken to be "
            "for displacement, as SAC defines it: if it is not, add the line '* INPUT UNIT : M/S'"
        )
    if (order, zeros) == (0, 2):
        return (
            "the response has two zeros at the origin, as one to velocity has, but its stated unit of displacement "
            "was believed: if that is wrong, make it M/S"
        )
    # Some sensors have a third zero of their own, so only a file that SAC would read as displacement is in doubt.
    return (
        "the pole-zero file has three zeros at the origin, as a response to displacement has, but its INPUT UNIT of "
        "velocity was believed: if that is wrong, make it M"
    ) * (is_file and (order, zeros) == (1, 3))


class Units:
    """Each response is evaluated once, between the frequencies of `band`.

    `amplitudes` says whether the unit matters even when all the records share it.
    """

    def __init__(
        self, motions: list[Piece], epochs: Epochs, band: tuple[float, float], remove: bool | None, amplitudes: bool
    ) -> None:
        self.epochs, self.band, self.remove, self.amplitudes = epochs, band, remove, amplitudes
        self.has_responses = any(one.response for own in epochs.by_station.values() for one in own)
        self.all_small = all(piece.is_small and not piece.order for piece in motions)
        """Whether the records may all be displacement in metres."""
        self.any_small = any(piece.is_small and piece.size for piece in motions)
        self.any_nanometres = any(piece.order is not None and not (piece.is_small or piece.counts) for piece in motions)
        self.any_derived = any(piece.order for piece in motions)
        self.transfers: dict[int, Transfer | str] = {}

    def needs_response(self, piece: Piece) -> bool:
        """Whether a response would be removed from it, if there were one."""
        if self.remove is not None:
            return self.remove
        if piece.order is not None:
            return piece.counts and piece.corrected is None
        return not (piece.is_small and self.all_small)

    def of(self, piece: Piece, epochs: list[Epoch], pressure: bool, doubts: list[Doubt]) -> Unit:
        listed = [epoch for epoch in epochs if epoch.response]
        listed = [epoch for epoch in listed if _responses.has_stages(epoch.response)] or listed
        if self.remove is None and piece.lacks_gain:
            return self._without_gain(piece, listed, doubts)
        if self.remove is not None:
            wanted = self.remove
        elif piece.order is not None:
            wanted = self.has_responses and self.needs_response(piece)
        else:
            wanted = bool(listed) or piece.sac is None or (self.has_responses and self.needs_response(piece))
        if not wanted:
            return self._as_it_is(piece, bool(listed), pressure, doubts)
        transfer = self._response(piece, listed, doubts)
        if self.remove is None and piece.is_small and piece.size and listed and not pressure:
            counts_expected = isinstance(transfer, Fault) or transfer.gain > _DIGITAL_GAIN
            if counts_expected and self.all_small:
                text = (
                    "the samples are too small to be counts, so they were taken as displacement in metres, and no "
                    "response was removed: if they are not, set SAC's idep or remove_response"
                )
                doubts.append(Doubt(piece.channel, text, f"an rms of {piece.size:.1g}"))
                return Unit()
            if counts_expected:
                detail = (
                    f"its rms of {piece.size:.1g} is too small to be counts, unlike other records, and nothing "
                    "says whether it is displacement or velocity: set SAC's idep, or give the raw record"
                )
                return Unit(fault=Fault(Reason.CONFLICT, detail))
        if isinstance(transfer, Fault):
            return Unit(fault=transfer)
        if self.remove is None and piece.order is not None:
            text = (
                "SAC's idep says that these are corrected, but the samples are counts, so their responses were removed"
            )
            doubts.append(Doubt(piece.channel, f"{text}: if they are corrected, turn remove_response off"))
        if piece.channel[-2:-1] == "H" and not pressure and (text := _against_zeros(listed[0], transfer.order)):
            doubts.append(Doubt(piece.channel, text, listed[0].file))
        if piece.counts and not pressure and _LEAST_GAIN < transfer.gain < _DIGITAL_GAIN:
            text = "the samples are counts, but the gain of the response is a sensor's alone: add its digitiser's stage"
            doubts.append(Doubt(piece.channel, text, f"{transfer.gain:.1g} for a metre in {listed[0].file}"))
        if pressure or piece.is_small or _LEAST_GAIN < transfer.gain < _MOST_GAIN:
            return Unit(1.0, transfer.order, transfer)
        low = transfer.gain <= _LEAST_GAIN
        text = (
            f"the gain of the response is too {'low' if low else 'high'} for its stated unit, so it was taken to be "
            f"for {'nanometres' if low else 'metres'}: mend its input unit"
        )
        doubts.append(Doubt(piece.channel, text, f"{transfer.gain:.1g} counts for a metre in {listed[0].file}"))
        return Unit(_NANOMETRES if low else 1 / _NANOMETRES, transfer.order, transfer)

    def _without_gain(self, piece: Piece, listed: list[Epoch], doubts: list[Doubt]) -> Unit:
        """A trace that ObsPy has divided by its sensitivity still has the shape of its response."""
        if isinstance(transfer := self._response(piece, listed, doubts), Fault):
            return Unit(fault=transfer)
        if whole := getattr(listed[0].response, "instrument_sensitivity", None):
            return Unit(1 / whole.value, transfer.order, transfer)
        return Unit(fault=Fault(Reason.NO_RESPONSE, f"its sensitivity was removed, and {listed[0].file} states none"))

    def _as_it_is(self, piece: Piece, has_response: bool, pressure: bool, doubts: list[Doubt]) -> Unit:
        order, text, guessing = 0 if pressure else piece.order or 0, "", self.remove is None
        large = not (piece.is_small or piece.counts or pressure)
        nanometres = large and (piece.order is not None or self.any_nanometres)
        if nanometres and has_response and guessing and piece.corrected is None:
            text = (
                "SAC's idep says that these are corrected, and they are too large for metres, so they were taken as "
                "nanometres, as SAC defines them: if they are counts, set remove_response"
            )
        elif nanometres and (self.amplitudes or self.any_small or self.has_responses):
            text = "the corrected samples are too large for metres, so their unit was taken to be nanometres"
        elif piece.counts and guessing:
            text = (
                "the samples look like counts, and no response was removed: give their responses, or, if all the "
                "sensors are alike, turn remove_response off"
            )
        elif large and not nanometres and guessing and self.amplitudes:
            text = (
                "the samples are too large for metres and have no stated unit or response, so they were taken as "
                "displacement in one unit: give their responses if the sensors differ"
            )
        elif piece.order is None and self.any_derived and guessing and not pressure:
            text = "they were taken as displacement, though other records are velocity or acceleration: set SAC's idep"
        elif pressure and has_response and guessing and piece.corrected is None:
            text = "SAC's idep says that these are corrected, so they were taken as Pa: if raw, set remove_response"
        doubts += [Doubt(piece.channel, text)] * bool(text)
        return Unit(_NANOMETRES if nanometres else 1.0, order, known=nanometres or piece.is_small)

    def _transfer(self, epoch: Epoch) -> Transfer | str:
        if id(epoch.response) not in self.transfers:
            try:
                self.transfers[id(epoch.response)] = _responses.evaluate(epoch.response, *self.band)
            except Exception as error:  # evalresp's failures come as many kinds.
                self.transfers[id(epoch.response)] = f"its response in {epoch.file} cannot be used: {why(error)}"
        return self.transfers[id(epoch.response)]

    def _response(self, piece: Piece, listed: list[Epoch], doubts: list[Doubt]) -> Transfer | Fault:
        """The most trusted response that can be used, if it is the only one of its rank while the waves pass."""
        if not listed:
            near = next((one for one in self.epochs.namesakes(piece.channel) if one.response), None)
            hint = f" ({near.file} has one for {near.channel}, at another time or place)" if near else ""
            hint = hint or ": if it is corrected, turn remove_response off" * piece.is_small
            return Fault(
                Reason.NO_RESPONSE, f"no StationXML gives its response at this time, nor does another file{hint}"
            )
        found = [(epoch, self._transfer(epoch)) for epoch in listed]
        usable = [(epoch, transfer) for epoch, transfer in found if isinstance(transfer, Transfer)]
        if not usable:
            return Fault(Reason.NO_RESPONSE, str(found[0][1]))
        (best, transfer), *others = usable
        for epoch, other in others:
            if (share := _responses.difference(other, transfer, _FLAT / piece.delta)) < _responses.SAME_RESPONSE:
                continue
            both = f"{share:.0%} apart, in {' and '.join(dict.fromkeys([best.file, epoch.file]))}"
            if epoch.source == best.source and epoch.code.upper() != best.code.upper():
                detail = f"it was rotated from {best.code} and {epoch.code}, whose responses are {both}"
                return Fault(Reason.CONFLICT, f"{detail}: remove the responses before rotating")
            if epoch.source != best.source:
                doubts.append(Doubt(piece.channel, "two files give different responses, and the first is used", both))
            elif max(best.start, epoch.start) >= min(best.end, epoch.end) - 1 > -math.inf:
                return Fault(Reason.CONFLICT, f"its response changes while the waves pass: the two are {both}")
            else:
                return Fault(Reason.CONFLICT, f"two epochs overlap, with responses {both}: end or remove the wrong one")
        if transfer.flaw:
            doubts.append(Doubt(piece.channel, transfer.flaw[0], f"{transfer.flaw[1]} in {best.file}"))
        if not piece.channel.upper().endswith(best.code.upper()[-1:]):
            text = "no file lists these channels, so they were taken as rotated from the listed pair, with its response"
            doubts.append(Doubt(piece.channel, text, f"{best.channel} in {best.file}"))
        return transfer
