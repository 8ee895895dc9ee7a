"""Moving a spool's files into hidden folders, and deleting them there once they are safe.

A file keeps its path under the hidden folder, so it is sent again even if the store is lost. Its
name in the spool is free for the next file at once.
"""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from uavwsn.pickup.head.folders import SourceFolder, Stamp
from uavwsn.pickup.head.store import HeadStore

_CLAIM = ".uavwsn-"


def _path(location: bytes) -> Path:
    return Path(os.fsdecode(location))


class Spool:
    def __init__(self, folder: SourceFolder, store: HeadStore) -> None:
        self._location, self._store, self._queue = folder.location, store, store.queue
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
        self._any = self._location + os.fsencode(f"/{_CLAIM}")
        self._ours = self._any + os.fsencode(f"{boot}-")

    def claims(self) -> list[SourceFolder]:
        claims = _path(self._location).glob(f"{_CLAIM}*")
        return [SourceFolder(os.fsencode(claim), is_spool=True) for claim in claims]

    def is_claim(self, folder: SourceFolder) -> bool:
        return folder.location.startswith(self._any)

    def is_from_earlier_boot(self, claim: SourceFolder) -> bool:
        return not claim.location.startswith(self._ours)

    def recover(self) -> None:
        """Finish what a crash interrupted."""
        for claim in self.claims():
            if self._store.has_claim(_path(claim.location).name):
                shutil.rmtree(claim.location)
        for location, path in self._queue.files_under(self._any):
            known, origin = self._queue.file_at(location), self._location + b"/" + path
            if known and not os.path.lexists(location):
                with suppress(OSError):
                    stamp = Stamp.of(os.lstat(origin))
                    if stamp.is_same_inode(known.stamp) and stamp.looks_like(known.stamp):
                        self._queue.save_file(known._replace(location=origin))
                self._queue.forget_file(location)

    def new_claim(self) -> SourceFolder:
        return SourceFolder(self._ours + secrets.token_hex(6).encode(), is_spool=True)

    def announce(self, claim: SourceFolder, path: bytes) -> bool:
        """Note where a file that was queued in place is going. Commit that before the move."""
        if known := self._queue.file_at(self._location + b"/" + path):
            self._queue.save_file(known._replace(location=claim.location + b"/" + path))
        return known is not None

    def move(self, claim: SourceFolder, path: bytes) -> None:
        origin, target = self._location + b"/" + path, claim.location + b"/" + path
        try:
            _path(target).parent.mkdir(parents=True, exist_ok=True)
            _path(origin).rename(_path(target))
        except OSError:
            if known := self._queue.file_at(target):
                self._queue.save_file(known._replace(location=origin))
            raise

    def delete(self, claim: SourceFolder, paths: list[bytes]) -> Iterator[int]:
        locations = [claim.location + b"/" + path for path in paths]
        for location in locations:
            _path(location).unlink(missing_ok=True)
            yield 0
        if locations:
            # Or after a power cut a file could be back, and be taken for a new one.
            self.sync(claim, paths)
        for location in locations:
            self._queue.forget_file(location)

    def prune(self, claim: SourceFolder) -> None:
        for folder, _, _ in os.walk(claim.location, topdown=False):
            with suppress(OSError):
                _path(folder).rmdir()

    def sync(self, claim: SourceFolder, paths: list[bytes]) -> None:
        for folder in {_path(claim.location + b"/" + path).parent for path in paths}:
            with suppress(FileNotFoundError):
                descriptor = os.open(folder, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)
