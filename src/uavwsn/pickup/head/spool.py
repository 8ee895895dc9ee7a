"""Takes each file in a folder as one reading, exactly once.

Files are first moved into a hidden folder, whose name is stored together with their readings. After
a crash that name tells whether the files in it still have to be stored or only deleted.
"""

import logging
import os
import secrets
import shutil
import stat
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from uavwsn.pickup.head.store import FRAME_BYTES, HeadStore
from uavwsn.pickup.protocol.frames import MAX_SENSOR_BYTES, Reading
from uavwsn.pickup.storage.database import CannotStore

log = logging.getLogger(__name__)

_CLAIM = ".uavwsn-"
_UNFINISHED = (".tmp", ".part", "~")
_RETRY_S = 60
_BATCH_FILES = 200
_BATCH_BYTES = 2**20


class Spool:
    def __init__(self, folder: Path, store: HeadStore, settle_s: float) -> None:
        self._folder, self._store, self._settle_s = folder, store, settle_s
        self._seen: dict[Path, tuple[tuple[int, int], float]] = {}
        # Each with the time at which it is tried again.
        self._refused: dict[Path, float] = {}
        self._ready: list[tuple[Path, int]] = []

    def take(self) -> int:
        """Store one batch and return its number of files. Raises CannotStore or OSError."""
        # There is at most one, since none is begun before the last is gone.
        taken = sum(self._finish(claim) for claim in list(self._folder.glob(f"{_CLAIM}*")))
        batch = self._next_batch()
        if not batch:
            return taken
        claim = self._folder / f"{_CLAIM}{secrets.token_hex(8)}"
        claim.mkdir()
        for path in batch:
            target = claim / path.relative_to(self._folder)
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                path.open("rb").close()
                path.rename(target)
            except OSError as error:
                self._refuse(path, error.strerror or str(error))
        return taken + self._finish(claim)

    def _finish(self, claim: Path) -> int:
        readings = []
        if not self._store.has_claim(claim.name):
            for path, _, changed_ns in sorted(_files(claim), key=lambda file: (file[2], file[0])):
                relative, payload = path.relative_to(claim), path.read_bytes()
                if len(payload) > self._store.largest_payload_bytes:
                    # It has grown since it was chosen.
                    path.rename(self._folder / relative)
                else:
                    readings.append(
                        Reading(_sensor(relative), payload, max(changed_ns // 10**6, 0))
                    )
            _sync(claim)
            if readings:
                self._store.add(readings, claim=claim.name)
        shutil.rmtree(claim)
        _sync(self._folder)
        return len(readings)

    def _next_batch(self) -> list[Path]:
        self._ready = self._ready or self._settled_files()
        batch, size_bytes = list[Path](), 0
        try:
            for path, file_bytes in self._ready[:_BATCH_FILES]:
                if batch and size_bytes + file_bytes > _BATCH_BYTES:
                    break
                size_bytes += file_bytes + FRAME_BYTES
                # Without room the files stay where their owner can see them.
                self._store.check_room(size_bytes)
                batch.append(path)
        except CannotStore:
            if not batch:
                self._ready = []
                raise
        del self._ready[: len(batch)]
        return batch

    def _settled_files(self) -> list[tuple[Path, int]]:
        """Those that have not changed for a while, oldest first. The date may be unset or jump."""
        now_s, before, self._seen = time.monotonic(), self._seen, {}
        settled = []
        for path, size_bytes, changed_ns in _files(self._folder):
            looks, since_s = before.get(path, (None, now_s))
            since_s = since_s if looks == (size_bytes, changed_ns) else now_s
            self._seen[path] = (size_bytes, changed_ns), since_s
            if size_bytes > self._store.largest_payload_bytes:
                self._refuse(path, f"it is over {self._store.largest_payload_bytes:,} bytes")
            elif now_s - since_s >= self._settle_s and now_s >= self._refused.get(path, now_s):
                settled.append((changed_ns, path, size_bytes))
        self._refused = {path: at_s for path, at_s in self._refused.items() if path in self._seen}
        return [(path, size_bytes) for _, path, size_bytes in sorted(settled)]

    def _refuse(self, path: Path, why: str) -> None:
        if path not in self._refused:
            log.error("left %s where it is: %s", path, why)
        self._refused[path] = time.monotonic() + _RETRY_S


def _files(folder: Path) -> Iterator[tuple[Path, int, int]]:
    """Path, size and time of change of each finished, ordinary file."""
    for path in folder.iterdir():
        if path.name.startswith(".") or path.name.endswith(_UNFINISHED):
            continue
        with suppress(FileNotFoundError, PermissionError):
            status = path.lstat()
            if stat.S_ISDIR(status.st_mode):
                yield from _files(path)
            elif stat.S_ISREG(status.st_mode):
                yield path, status.st_size, status.st_mtime_ns


def _sensor(relative: Path) -> str:
    """The sensor that a file belongs to: soil3 for soil3/anything and for soil3.anything."""
    name = relative.parts[0] if len(relative.parts) > 1 else relative.name.partition(".")[0]
    text = os.fsencode(name).decode(errors="backslashreplace")
    return text.encode()[:MAX_SENSOR_BYTES].decode(errors="ignore")


def _sync(folder: Path) -> None:
    """Flush a folder, so that a power cut cannot undo a move or a deletion in it."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
