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

from uavwsn.files import flush_folder
from uavwsn.pickup.head.folders import SourceFolder, Stamp
from uavwsn.pickup.head.store import HeadStore

# A hidden folder is called a claim. Its name goes on with the id of the boot that made it.
_CLAIM = ".uavwsn-"


def _path(location: bytes) -> Path:
    return Path(os.fsdecode(location))


def _flush_folders(folders: set[Path]) -> None:
    for folder in folders:
        # The spool's writers may remove a folder of theirs.
        with suppress(FileNotFoundError):
            flush_folder(folder)


class Spool:
    def __init__(self, folder: SourceFolder, store: HeadStore) -> None:
        self._folder = folder
        self._store = store
        self._queue = store.queue
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
        self._claim_prefix = folder.location_of(os.fsencode(_CLAIM))
        self._this_boot_prefix = self._claim_prefix + os.fsencode(f"{boot}-")

    def claims(self) -> list[SourceFolder]:
        claims = _path(self._folder.location).glob(f"{_CLAIM}*")
        return [SourceFolder(os.fsencode(claim), is_spool=True) for claim in claims]

    def is_claim(self, folder: SourceFolder) -> bool:
        return folder.location.startswith(self._claim_prefix)

    def is_from_earlier_boot(self, claim: SourceFolder) -> bool:
        return not claim.location.startswith(self._this_boot_prefix)

    def recover(self) -> None:
        """Finish what a crash interrupted."""
        for claim in self.claims():
            if self._store.has_claim(_path(claim.location).name):
                shutil.rmtree(claim.location)
        for location, path in self._queue.files_under(self._claim_prefix):
            known = self._queue.file_at(location)
            if known is None or os.path.lexists(location):
                continue
            # Its move was announced, and may not have happened.
            origin = self._folder.location_of(path)
            with suppress(OSError):
                stamp = Stamp.of(os.lstat(origin))
                if stamp.is_same_inode(known.stamp) and stamp.looks_like(known.stamp):
                    self._queue.save_file(known._replace(location=origin))
            self._queue.forget_file(location)

    def new_claim(self) -> SourceFolder:
        return SourceFolder(self._this_boot_prefix + secrets.token_hex(6).encode(), is_spool=True)

    def announce(self, claim: SourceFolder, paths: list[bytes]) -> bool:
        """Note where the files that were queued in place are going, and say if there were any.

        Commit that before the move.
        """
        found_any = False
        for path in paths:
            if known := self._queue.file_at(self._folder.location_of(path)):
                self._queue.save_file(known._replace(location=claim.location_of(path)))
                found_any = True
        return found_any

    def move(self, claim: SourceFolder, path: bytes) -> None:
        origin = self._folder.location_of(path)
        target = claim.location_of(path)
        try:
            _path(target).parent.mkdir(parents=True, exist_ok=True)
            _path(origin).rename(_path(target))
        except OSError:
            if known := self._queue.file_at(target):
                self._queue.save_file(known._replace(location=origin))
            raise

    def flush_moves(self, claim: SourceFolder, paths: list[bytes]) -> None:
        """Make the moves durable, or after a power cut a file could be in both places or none."""
        spool = _path(self._folder.location)
        # Any folder on the way into the claim may be new.
        targets = (_path(claim.location_of(path)).relative_to(spool) for path in paths)
        _flush_folders({spool / folder for target in targets for folder in target.parents})
        _flush_folders({_path(self._folder.location_of(path)).parent for path in paths})

    def delete(self, claim: SourceFolder, paths: list[bytes]) -> Iterator[int]:
        """Yields wherever it may be paused."""
        locations = [claim.location_of(path) for path in paths]
        for location in locations:
            _path(location).unlink(missing_ok=True)
            yield 0
        # Or after a power cut a file could be back, and be taken for a new one.
        _flush_folders({_path(location).parent for location in locations})
        for location in locations:
            self._queue.forget_file(location)

    def prune(self, claim: SourceFolder) -> None:
        for folder, _, _ in os.walk(claim.location, topdown=False):
            with suppress(OSError):
                _path(folder).rmdir()
