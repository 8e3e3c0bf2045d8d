"""An index of a folder or a stream: the headers of its records, its stations and its earthquakes."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import obspy

from jtomo._errors import InputError, counted, listed, warn
from jtomo.measure._earthquakes import Earthquake, from_catalog
from jtomo.measure._pieces import SAC_HEADER_BYTES, Piece, from_sac, from_traces, read_miniseed

_SNIFFED_BYTES = 4096
SECTION_NAME = r"\d{12}(-\d+)?\.svg"
_OWN_OUTPUT = re.compile(f".*-sections/{SECTION_NAME}")
_FOREIGN = "not SAC, miniSEED, StationXML or QuakeML"


@dataclass
class Archive:
    name: str
    pieces: list[Piece] = field(default_factory=list)
    networks: list[obspy.core.inventory.Network] = field(default_factory=list)
    catalogued: list[Earthquake] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)
    """Files, each with the reason."""


def _files(folder: Path, archive: Archive) -> Iterator[Path]:
    """All files in order, but for hidden ones and record sections. Links are followed, to each folder once."""
    seen = set()

    def note(error: OSError) -> None:
        archive.skipped.append((error.filename, f"cannot be read: {error.strerror}"))

    for parent, folders, names in os.walk(folder, onerror=note, followlinks=True):
        fresh = (real := Path(parent).resolve()) not in seen
        seen.add(real)
        folders[:] = sorted(name for name in folders if fresh and not name.startswith("."))
        paths = (Path(parent, name) for name in sorted(names) if fresh and not name.startswith("."))
        yield from (path for path in paths if not _OWN_OUTPUT.fullmatch(path.as_posix()))


def _format(head: bytes) -> str | None:
    """From the content, since seismograms follow no rule for their names."""
    if head[304:308].strip(b"\0") in (b"\6", b"\7") and head[305:307] == b"\0\0":
        return "SAC"
    if not head[:6].strip(b"0123456789 \0") and head[6:7] in (b"D", b"R", b"Q", b"M") and len(head) >= 48:
        return "MSEED"
    text = head.replace(b"\0", b"").lower()
    if text.lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t").startswith(b"<"):
        return "STATIONXML" if b"fdsnstationxml" in text else "QUAKEML" if b"quakeml" in text else None
    return None


def is_seismic(path: Path) -> bool:
    """Whether a file is of a kind that is read from folders."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _format(file.read(_SNIFFED_BYTES)) is not None


def add_file(archive: Archive, path: Path) -> None:
    if not path.is_file():
        raise ValueError("not a file")
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
        file.seek(0)
        kind = _format(head)
        if kind == "STATIONXML":
            archive.networks += obspy.read_inventory(file, kind).networks
        elif kind == "QUAKEML":
            archive.catalogued += from_catalog(obspy.read_events(file, kind))
    if kind == "SAC":
        if len(head) < SAC_HEADER_BYTES:
            raise ValueError("it is cut short")
        archive.pieces.append(from_sac(path))
    elif kind == "MSEED":
        stream, complaint = read_miniseed(path, headonly=True)
        archive.pieces += from_traces(stream, path)
        if complaint:
            warn(f"{path}: is damaged, and only its whole records are used: {complaint[:160]}")
    elif kind is None:
        raise ValueError(_FOREIGN if head else "it is empty")


def why(error: Exception) -> str:
    return " ".join((getattr(error, "strerror", None) or str(error) or type(error).__name__).split())[:160]


def _index_folder(folder: Path) -> Archive:
    if not folder.is_dir():
        raise InputError(f"{folder}: {'is not a folder' if folder.exists() else 'there is no such folder'}")
    archive = Archive(str(folder))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="obspy")
        for path in _files(folder, archive):
            try:
                add_file(archive, path)
            except (Warning, MemoryError):
                raise
            except Exception as error:  # ObsPy's readers raise all kinds, down to Exception itself.
                archive.skipped.append((str(path), why(error)))
    by_reason = defaultdict(list)
    for name, reason in archive.skipped:
        by_reason[reason].append(os.path.relpath(name, folder))
    for reason, names in list(by_reason.items())[:20]:
        warn(f"{folder}: skipped {counted(len(names), 'file')} ({listed(names, 10)}): {reason}")
    return archive


def index(
    source: "str | os.PathLike[str] | obspy.Stream", inventory: obspy.Inventory | None, catalog: obspy.Catalog | None
) -> Archive:
    """Read all headers and no samples. An inventory or a catalogue that is given adds to the folder's own."""
    for name, value, kind in (("inventory", inventory, obspy.Inventory), ("catalog", catalog, obspy.Catalog)):
        if value is not None and not isinstance(value, kind):
            raise InputError(f"{name} must be an obspy.{kind.__name__}, not {type(value).__name__}")
    if isinstance(source, obspy.Stream):
        archive = Archive("the stream", list(from_traces(source)))
    elif isinstance(source, str | os.PathLike):
        archive = _index_folder(Path(source))
    else:
        raise InputError(f"the seismograms must be a folder or an obspy.Stream, not {type(source).__name__}")
    if not archive.pieces:
        found = "holds no SAC or miniSEED file that can be read" if archive.skipped else "has no seismograms"
        raise InputError(f"{archive.name}: {found}")
    archive.networks[:0] = inventory or []
    archive.catalogued += from_catalog(catalog or [])
    return archive
