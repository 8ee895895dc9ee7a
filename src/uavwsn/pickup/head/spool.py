"""Moving a spool's files into hidden folders, and deleting them once the ground has them.

A file keeps its path under the hidden folder, so it is sent again even if the store is lost. Its
name in the spool is free for the next file at once.
"""

import os
import secrets
import shutil
from collections.abc import Generator, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from uavwsn.files import flush_folder
from uavwsn.pickup.head.due_files import DueFile, DueFiles
from uavwsn.pickup.head.file_records import QueuedFile, is_queued
from uavwsn.pickup.head.folders import SourceFolder, is_being_written, walk
from uavwsn.pickup.head.stamps import Stamp
from uavwsn.pickup.head.store import HeadStore

# Where nobody can tell whether a file is open, it is kept until it has been still for this long.
UNSURE_S = 86400.0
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
    def __init__(self, folder: SourceFolder, store: HeadStore, due_files: DueFiles) -> None:
        self._folder = folder
        self._store = store
        self._queue = store.queue
        self._files = store.queue.files
        self._due_files = due_files
        # The claims in which nothing can happen until the ground has confirmed this piece.
        self._resting: dict[bytes, int] = {}
        self._withdrawals = store.queue.withdrawals
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
        self._claim_prefix = folder.location_of(os.fsencode(_CLAIM))
        self._this_boot_prefix = self._claim_prefix + os.fsencode(f"{boot}-")

    def _claims(self) -> list[SourceFolder]:
        claims = _path(self._folder.location).glob(f"{_CLAIM}*")
        return [SourceFolder(os.fsencode(claim), is_spool=True) for claim in claims]

    def claims_to_review(self) -> list[SourceFolder]:
        """A month's files may wait in as many claims, and a UAV waits for those that are read."""
        oldest = self._queue.first_after(0)
        if oldest is None or self._withdrawals != self._queue.withdrawals:
            self._withdrawals = self._queue.withdrawals
            self._resting = {}
        else:
            self._resting = {at: seq for at, seq in self._resting.items() if seq >= oldest.seq}
        return [claim for claim in self._claims() if claim.location not in self._resting]

    def recover(self) -> None:
        """Finish what a crash interrupted."""
        for claim in self._claims():
            if self._store.has_claim(_path(claim.location).name):
                shutil.rmtree(claim.location)
        for known in self._files.under(self._claim_prefix):
            if os.path.lexists(known.location):
                continue
            self._files.retire(known)
            # Its move was announced, and may not have happened.
            origin = self._folder.location_of(known.path)
            with suppress(OSError):
                stamp = Stamp.of(os.lstat(origin))
                if stamp.inode == known.stamp.inode and stamp.looks_like(known.stamp):
                    self._files.save(known._replace(location=origin))

    def new_claim(self) -> SourceFolder:
        return SourceFolder(self._this_boot_prefix + secrets.token_hex(6).encode(), is_spool=True)

    def announce(self, claim: SourceFolder, paths: list[bytes]) -> bool:
        """Note where the files that were queued in place are going, and say if there were any.

        Commit that before the move.
        """
        found_any = False
        for path in paths:
            if known := self._files.at(self._folder.location_of(path)):
                self._files.save(known._replace(location=claim.location_of(path)))
                found_any = True
        return found_any

    def move_all(self, claim: SourceFolder, files: list[DueFile]) -> list[DueFile]:
        """Returns those that were moved, as files of the claim."""
        moved = []
        for file in files:
            try:
                self._move(claim, file.path)
                moved.append(file._replace(folder=claim))
            except OSError as error:
                self._due_files.fail(file.folder, file.path, error)
        self._flush_moves(claim, [file.path for file in moved])
        return moved

    def _move(self, claim: SourceFolder, path: bytes) -> None:
        origin = self._folder.location_of(path)
        target = claim.location_of(path)
        try:
            _path(target).parent.mkdir(parents=True, exist_ok=True)
            _path(origin).rename(_path(target))
        except OSError:
            if known := self._files.at(target):
                self._files.save(known._replace(location=origin))
            raise

    def _flush_moves(self, claim: SourceFolder, paths: list[bytes]) -> None:
        """Make the moves durable, or after a power cut a file could be in both places or none."""
        spool = _path(self._folder.location)
        # Any folder on the way into the claim may be new.
        targets = (_path(claim.location_of(path)).relative_to(spool) for path in paths)
        _flush_folders({spool / folder for target in targets for folder in target.parents})
        _flush_folders({_path(self._folder.location_of(path)).parent for path in paths})

    def review(self, claim: SourceFolder) -> Generator[int, None, list[DueFile]]:
        """Delete the files that the ground has, and return those that have more to queue."""
        found = []
        delivered = []
        awaited_seqs = []
        may_change = False
        for path, stamp in walk(claim.location, partial(self._due_files.refuse, claim)):
            known = self._files.at(claim.location_of(path))
            if known is None or not is_queued(known, stamp) or not self._is_final(claim, known):
                may_change = True
                if file := self._due_files.look_at(claim, path, stamp, is_claimed=True):
                    found.append(file)
            elif (seq := self._queue.last_seq_of(known)) is not None:
                awaited_seqs.append(seq)
            else:
                delivered.append(path)
            yield 0
        yield from self._delete(claim, delivered)
        if awaited_seqs and not may_change:
            self._resting[claim.location] = min(awaited_seqs)
        elif not may_change:
            self._prune(claim)
        return found

    def _is_final(self, claim: SourceFolder, known: QueuedFile) -> bool:
        """Whether nobody can write to a claimed file any more."""
        if not claim.location.startswith(self._this_boot_prefix):
            return True
        try:
            is_open = is_being_written(known.location)
            if is_open is None:
                return self._due_files.still_s(known.location, known.stamp) >= UNSURE_S
            # Its writer may have added a last line before it closed the file.
            return not is_open and Stamp.of(os.lstat(known.location)) == known.stamp
        except OSError:
            return False

    def _delete(self, claim: SourceFolder, paths: list[bytes]) -> Iterator[int]:
        """Yields wherever it may be paused."""
        locations = [claim.location_of(path) for path in paths]
        for location in locations:
            _path(location).unlink(missing_ok=True)
            yield 0
        # Or after a power cut a file could be back, and be taken for a new one.
        _flush_folders({_path(location).parent for location in locations})
        for location in locations:
            if known := self._files.at(location):
                self._files.retire(known)

    def _prune(self, claim: SourceFolder) -> None:
        for folder, _, _ in os.walk(claim.location, topdown=False):
            with suppress(OSError):
                _path(folder).rmdir()
