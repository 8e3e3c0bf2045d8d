"""The channels in any files that ObsPy reads."""

import glob
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import obspy
from obspy.core.util.base import ENTRY_POINTS
from obspy.core.util.decorator import uncompress_file
from obspy.core.util.misc import buffered_load_entry_point

from jtomo._errors import InputError
from jtomo.measure._archive import Archive, add_file, index, is_seismic, why
from jtomo.measure._pieces import Piece, from_traces

Waveforms: TypeAlias = obspy.Stream | obspy.Trace | str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


@uncompress_file
def _read_any(name: str) -> obspy.Stream:
    """ObsPy's own search of formats would also try a pickle, which can run any code."""
    for kind, entry in ENTRY_POINTS["waveform"].items():
        group = f"obspy.plugin.waveform.{kind}"
        if kind != "PICKLE" and buffered_load_entry_point(entry.dist.name, group, "isFormat")(name):
            return obspy.read(glob.escape(name), kind, check_compression=False)
    raise ValueError("it is in no format of waveforms that ObsPy reads")


def _of_file(path: Path) -> list[Piece]:
    """SAC and miniSEED stay on the disk until they are needed. Other formats are read whole."""
    if path.is_dir():
        return index(path, None, None).pieces
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    archive = Archive(str(path))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="obspy")
        try:
            if is_seismic(path):
                add_file(archive, path)
        except Exception as error:  # ObsPy's readers raise all kinds.
            if "no station name" not in str(error):
                raise InputError(f"{path}: cannot be read: {why(error)}") from None
        try:
            stream = obspy.Stream() if archive.pieces else _read_any(str(path.resolve()))
        except Exception as error:
            raise InputError(f"{path}: cannot be read: {why(error)}") from None
    for trace in stream:
        trace.stats.station = trace.stats.station or path.stem.replace(".", "_")
    if not (pieces := archive.pieces or list(from_traces(stream))):
        raise InputError(f"{path}: has no samples")
    return pieces


def by_station(waveforms: Waveforms) -> dict[str, dict[str, list[Piece]]]:
    """The pieces of each channel in order. A station's name has its network's only if another network has it too."""
    if isinstance(waveforms, obspy.Stream | obspy.Trace):
        pieces = list(from_traces(obspy.Stream(waveforms)))
    else:
        several = isinstance(waveforms, Iterable) and not isinstance(waveforms, str)
        paths: list[Any] = list(waveforms) if several else [waveforms]  # type: ignore[arg-type]
        if wrong := [type(path).__name__ for path in paths if not isinstance(path, str | os.PathLike)]:
            raise InputError(f"the seismograms must be files, folders or an ObsPy Stream, not {wrong[0]}")
        pieces = [piece for path in paths for piece in _of_file(Path(path))]
    if not pieces:
        raise InputError("there are no waveforms")
    networks = defaultdict(set)
    for piece in pieces:
        network, station = piece.channel.split(".")[:2]
        networks[station].add(network)
    stations: dict[str, dict[str, list[Piece]]] = defaultdict(lambda: defaultdict(list))
    for piece in sorted(pieces, key=lambda piece: piece.start):
        network, station = piece.channel.split(".")[:2]
        stations[f"{network}.{station}" if len(networks[station]) > 1 else station][piece.channel].append(piece)
    return stations


def position(pieces: list[Piece]) -> tuple[float, float]:
    """From the first SAC header, or NaN."""
    return next(((piece.sac.latitude, piece.sac.longitude) for piece in pieces if piece.sac), (float("nan"),) * 2)
