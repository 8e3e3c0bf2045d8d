"""The channels in any files that ObsPy reads."""

import glob
import math
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import obspy
from obspy.core.util.base import ENTRY_POINTS
from obspy.core.util.decorator import uncompress_file
from obspy.core.util.misc import buffered_load_entry_point

from jtomo.core.errors import InputError
from jtomo.core.notices import Doubt
from jtomo.measure.archive._copies import copies, coverage, in_one_file, passed_over
from jtomo.measure.archive._directions import Direction, Directions
from jtomo.measure.archive._epochs import Epochs
from jtomo.measure.archive._pieces import NAMELESS, Piece, from_sac, from_traces
from jtomo.measure.archive._places import Places
from jtomo.measure.archive.files import File
from jtomo.measure.archive.index import FOREIGN, Archive, add_files, index_folder, tell_of_files, why

Waveforms: TypeAlias = obspy.Stream | obspy.Trace | str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_LONGEST_GAP = 300
"""s within one record."""


@uncompress_file
def _read_any(name: str) -> obspy.Stream:
    """ObsPy's own search of formats would also try a pickle, which can run any code."""
    for kind, entry in ENTRY_POINTS["waveform"].items():
        group = f"obspy.plugin.waveform.{kind}"
        if kind != "PICKLE" and buffered_load_entry_point(entry.dist.name, group, "isFormat")(name):
            return obspy.read(glob.escape(name), kind, check_compression=False)
    raise ValueError("it is in no format of waveforms that ObsPy reads")


def _add_other_format(archive: Archive, path: Path) -> None:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="obspy")
            stream = _read_any(str(path.resolve()))
    except Exception as error:  # ObsPy's readers raise all kinds.
        raise InputError(f"{path}: cannot be read: {why(error)}") from None
    for trace in stream:
        trace.stats.station = trace.stats.station or path.stem.replace(".", "_")
    archive.pieces += from_traces(stream)


def _index(path: Path) -> Archive:
    """SAC and miniSEED stay on the disk until they are needed. Other formats are read whole."""
    if not path.is_dir() and not path.is_file():
        raise InputError(f"{path}: there is no such file")
    if path.is_dir():
        archive = index_folder(path)
    else:
        add_files(archive := Archive(str(path)), [file := File(path, str(path))])
        if archive.skipped and not (archive.pieces or archive.epochs):
            name, reason = archive.skipped[0]
            archive.skipped = []
            if reason == NAMELESS and name == file.name:
                archive.pieces.append(from_sac(file, name_by_file=True))
            elif reason in (FOREIGN, NAMELESS):
                _add_other_format(archive, path)
            else:
                raise InputError(f"{name}: cannot be read: {reason}")
    tell_of_files(archive)
    if not (archive.pieces or archive.epochs):
        raise InputError(
            f"{path}: has no samples" if path.is_file() else f"{path}: has no seismograms that can be read"
        )
    return archive


class Stations:
    """The channels of each station, as they were recorded: no response is removed."""

    def __init__(self, waveforms: Waveforms) -> None:
        if isinstance(waveforms, obspy.Stream | obspy.Trace):
            archives = [Archive("the stream", list(from_traces(obspy.Stream(waveforms))))]
        else:
            several = isinstance(waveforms, Iterable) and not isinstance(waveforms, str)
            paths: list[Any] = list(waveforms) if several else [waveforms]  # type: ignore[arg-type]
            if wrong := [type(path).__name__ for path in paths if not isinstance(path, str | os.PathLike)]:
                raise InputError(f"the seismograms must be files, folders or an ObsPy Stream, not {wrong[0]}")
            archives = [_index(Path(path)) for path in paths]
        pieces = sorted((piece for archive in archives for piece in archive.pieces), key=lambda piece: piece.start)
        if not pieces:
            raise InputError("there are no waveforms")
        epochs = [epoch for archive in archives for epoch in archive.epochs]
        self.doubts = [doubt for archive in archives for doubt in archive.doubts]
        """For the caller to add to, and to tell."""
        self.epochs, self.places = Epochs(epochs, {piece.channel for piece in pieces}), Places(pieces, epochs, "m")
        self.directions = Directions(pieces, self.epochs, None, horizontals=True)
        networks = defaultdict(set)
        for network, station, *_ in (piece.channel.split(".") for piece in pieces):
            networks[station].add(network)
        self.channels: dict[str, dict[str, list[Piece]]] = defaultdict(lambda: defaultdict(list))
        """The pieces of each channel in order. A station's name has its network's only if another has it too."""
        for piece in pieces:
            network, station = piece.channel.split(".")[:2]
            self.channels[f"{network}.{station}" if len(networks[station]) > 1 else station][piece.channel].append(
                piece
            )

    def direction(self, pieces: list[Piece], doubts: list[Doubt]) -> Direction | None:
        return self.directions.of(pieces[0], pieces[0].start, pieces[0].end, doubts)

    def position(self, pieces: list[Piece]) -> tuple[float, float]:
        """Of the first piece that has a header or an epoch. NaN if it is not known, or is stated in two ways."""
        piece, doubts = next((piece for piece in pieces if piece.sac), pieces[0]), list[Doubt]()
        place, fault = self.places.of(piece, self.epochs.during(piece.channel, piece.start, piece.end), doubts)
        self.doubts += [doubt for doubt in doubts if "elevation" not in doubt.text]
        if fault and (math.isfinite(place.latitude) or (piece.sac and piece.sac[:2] == (0, 0))):
            self.doubts.append(Doubt(piece.channel, "the position in the metadata is not used", fault.detail))
        return (math.nan, math.nan) if fault else place[:2]

    def records(self, pieces: list[Piece]) -> Iterator[list[Piece]]:
        """A channel's pieces, parted at long gaps. Of copies that differ, the longest is used."""
        for record in _runs(pieces):
            first, last = record[0].start, max(piece.end for piece in record)
            best, *others = sorted(copies(record), key=lambda copy: (-coverage(copy, first, last), copy[0].where))
            channel = best[0].channel
            self.doubts += [passed_over(best, other) for other in others]
            if any(in_one_file(ours, theirs) for ours in best for other in others for theirs in other):
                raise InputError(f"{best[0].where}: has two copies of {channel} with different samples: remove one")
            if not best[0].is_dated:
                text = "the SAC header has no reference time, so its times count from the start of 1970"
                self.doubts.append(Doubt(channel, text, best[0].where))
            yield from _runs(best)


def _runs(pieces: list[Piece]) -> list[list[Piece]]:
    runs, end = list[list[Piece]](), -math.inf
    for piece in pieces:
        if piece.start - end > _LONGEST_GAP:
            runs.append([])
        runs[-1].append(piece)
        end = max(end, piece.end)
    return runs
