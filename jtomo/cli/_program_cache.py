"""A folder of compiled programs that has a greatest size, and whose faults only cost time.

The files are those of JAX's own cache, so a Python session can share them. JAX's cache is not used itself, since it
never replaces a damaged file, lets one process read what another is still writing, and warns of each failure.
"""

import os
import re
import struct
import time
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

_ENTRY = re.compile(r".+-[0-9a-f]{64}-cache")
_DRAFT = re.compile(r"\.jtomo-[0-9a-f]{32}\.part")
_ABANDONED = 3600
"""s after which a draft is taken to be that of a killed run."""
_SEAL = struct.pack("<II", 0x184D2A50, 9) + b"jtomo"
"""It follows a program, and a checksum follows it. To zstd the two are a frame to skip, and zlib stops before them."""
_TAIL = len(_SEAL) + 4
_SLACK = 0.1
"""The share of the limit that pruning frees, and so the most that a process writes before it looks again."""


def _sealed(program: bytes) -> bytes:
    return program + _SEAL + struct.pack("<I", zlib.crc32(program))


def _has_seal(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        file.seek(-_TAIL, os.SEEK_END)
        return file.read(len(_SEAL)) == _SEAL
    return False


class ProgramCache:
    """It has the `get` and `put` that JAX asks of a cache. A file's time of modification is that of its last use.

    It takes no lock: a file appears only when it is whole, and one that vanishes is compiled again.

    Args:
        folder: It is made when it is first needed.
        limit: Bytes, or None for no limit.
        decompress: Raises if a program that JAX wrote itself, with no checksum, is damaged.
        shared: Whether to neither count nor remove the programs that jtomo's commands did not write.
        stamped: Whether to keep the files of times without which JAX's own bounded cache fails in this folder.
    """

    def __init__(
        self, folder: Path, limit: int | None, decompress: Callable[[bytes], bytes], *, shared: bool, stamped: bool
    ) -> None:
        self._path, self._limit, self._decompress = folder, limit, decompress  # JAX reads `_path`.
        self._shared, self._stamped = shared, stamped
        self._allowance = self._prune(0)

    def get(self, key: str) -> bytes | None:
        path = self._path / f"{key}-cache"
        try:
            program = content = path.read_bytes()
            if content[-_TAIL:].startswith(_SEAL):
                whole = _sealed(program := content[:-_TAIL]) == content
            else:
                whole = bool(self._decompress(content))
        except Exception:  # Each compressor has its own kind.
            return None
        with suppress(OSError):
            os.utime(path)
            self._stamp(key)
        return program if whole else None

    def put(self, key: str, value: bytes) -> None:
        """JAX calls it after any failure to load, so it replaces what is there."""
        content, draft = _sealed(value), self._path / f".jtomo-{uuid.uuid4().hex}.part"
        if self._limit is not None and len(content) > self._limit:
            return
        if len(content) > self._allowance:
            self._allowance = self._prune(len(content))
        self._allowance -= len(content)
        with suppress(OSError):
            self._path.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(content)
                self._stamp(key)
                draft.replace(self._path / f"{key}-cache")
            finally:
                draft.unlink(missing_ok=True)

    def _stamp(self, key: str) -> None:
        if self._stamped:
            (self._path / f"{key}-atime").write_bytes(time.time_ns().to_bytes(8, "little"))

    def _prune(self, wanted: int) -> float:
        """Make way for so many bytes. Returns how many may be written before the folder is looked at again."""
        entries, limit = self._entries(), self._limit
        if limit is None:
            return float("inf")
        if self._shared and sum(size for _, size, _ in entries) + wanted > (1 - _SLACK) * limit:
            entries = [entry for entry in entries if _has_seal(entry[2])]
        total = sum(size for _, size, _ in entries)
        if total + wanted > limit:
            for _, size, path in sorted(entries):
                if total + max(wanted, _SLACK * limit) <= limit:
                    break
                with suppress(OSError):
                    path.unlink(missing_ok=True)
                    total -= size
                    path.with_name(path.name.removesuffix("cache") + "atime").unlink(missing_ok=True)
        return min(limit - total, _SLACK * limit)

    def _entries(self) -> list[tuple[int, int, Path]]:
        """The time of last use, the size and the path of each program. Abandoned drafts are removed on the way."""
        entries = []
        with suppress(OSError), os.scandir(self._path) as files:
            for file in files:
                with suppress(OSError):  # Another process may have removed it.
                    if _ENTRY.fullmatch(file.name) and file.is_file(follow_symlinks=False):
                        entries.append((file.stat().st_mtime_ns, file.stat().st_size, Path(file)))
                    elif _DRAFT.fullmatch(file.name) and file.stat().st_mtime < time.time() - _ABANDONED:
                        Path(file).unlink()
        return entries
