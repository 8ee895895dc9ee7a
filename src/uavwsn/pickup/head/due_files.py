"""Decides for each file that a scan finds whether it is time to queue, claim or compare it."""

import logging
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from uavwsn.pickup.head.file_records import FileRecords, QueuedFile, is_queued
from uavwsn.pickup.head.folders import SourceFolder, is_being_written, printable
from uavwsn.pickup.head.stamps import Stamp

log = logging.getLogger(__name__)

# A file that keeps changing is queued this often, and when a UAV comes.
GROWING_S = 600.0
# A file that cannot be read is tried again after this long, and when a UAV comes.
_RETRY_S = 60.0


class Work(Enum):
    QUEUE = auto()
    CLAIM = auto()
    # It looks like what was sent from its place, but may be another file.
    COMPARE = auto()


class Urgency(Enum):
    NO_UAV = auto()
    UAV_WAITS = auto()
    # The UAV has waited once for new files to settle, and takes them as they are.
    UAV_HAS_WAITED = auto()


class DueFile(NamedTuple):
    changed_ns: int
    path: bytes
    folder: SourceFolder
    new_bytes: int
    work: Work


class _Seen(NamedTuple):
    """A file that has yet to be dealt with: when it was first seen, and when it last changed."""

    # A hash of its size and time, which takes less memory than they do.
    fingerprint: int
    first_s: float
    changed_s: float


def _is_copied(known: QueuedFile | None, stamp: Stamp) -> bool:
    """Whether it is rewritten all the time, and so is left until a UAV comes."""
    is_known_copy = known is not None and known.is_copy and known.stamp.inode == stamp.inode
    return is_known_copy or not stamp.is_sure


class DueFiles:
    def __init__(self, files: FileRecords, settle_s: float, clock: Callable[[], float]) -> None:
        self._files = files
        self._settle_s = settle_s
        self._clock = clock
        self._urgency = Urgency.NO_UAV
        self._seen: dict[bytes, _Seen] = {}
        self._seen_this_scan: dict[bytes, _Seen] = {}
        # By location: when to try again, and why it failed.
        self._failed: dict[bytes, tuple[float, str]] = {}
        # Each visit gets one copy of a file that is rewritten all the time.
        self._copied_for_visit: set[bytes] = set()
        # By inode, the paths of such files that wait for a visit, and those that this scan has met.
        self._awaiting_copy: dict[str, bytes] = {}
        self._inodes_this_scan: set[str] = set()
        # What cannot be sent or seen, and why: since this scan began, and in the round before.
        self.unsent: dict[str, str] = {}
        self._unsent_before: dict[str, str] = {}
        self.has_unsettled_file = False

    @property
    def pending(self) -> int:
        return len(self._seen)

    def begin_visit(self) -> None:
        self._copied_for_visit.clear()

    def begin_scan(self, urgency: Urgency) -> None:
        self._urgency = urgency
        self._seen_this_scan = {}
        self._inodes_this_scan = set()
        self._unsent_before = self.unsent
        self.unsent = {}
        self.has_unsettled_file = False

    def end_scan(self) -> list[bytes]:
        """Returns the paths of the files that have vanished while they waited for their copy."""
        self._seen = self._seen_this_scan
        self._failed = {at: failure for at, failure in self._failed.items() if at in self._seen}
        gone = self._awaiting_copy.keys() - self._inodes_this_scan
        return [self._awaiting_copy.pop(inode) for inode in gone]

    def still_s(self, location: bytes, stamp: Stamp) -> float:
        """For how long the file has been seen not to change."""
        return self._clock() - self._note_seen(location, stamp).changed_s

    def _note_seen(self, location: bytes, stamp: Stamp) -> _Seen:
        now_s = self._clock()
        fingerprint = hash((stamp.size_bytes, stamp.changed_ns))
        seen = self._seen.get(location) or _Seen(fingerprint, now_s, now_s)
        if seen.fingerprint != fingerprint:
            seen = _Seen(fingerprint, seen.first_s, now_s)
        self._seen_this_scan[location] = seen
        return seen

    def look_at(
        self, folder: SourceFolder, path: bytes, stamp: Stamp, *, is_claimed: bool
    ) -> DueFile | None:
        location = folder.location_of(path)
        known = self._files.at(location)
        needs_claim = folder.is_spool and not is_claimed
        if is_queued(known, stamp) and not needs_claim:
            return None
        if _is_copied(known, stamp):
            self._awaiting_copy[stamp.inode] = folder.prefix + path
        if stamp.inode in self._awaiting_copy:
            self._inodes_this_scan.add(stamp.inode)
        seen = self._note_seen(location, stamp)
        retry_s, why = self._failed.get(location, (self._clock(), ""))
        if self._clock() < retry_s and self._urgency is Urgency.NO_UAV:
            self.refuse(folder, path, why)
            return None
        is_settled = is_claimed or self._clock() - seen.changed_s >= self._settle_s
        try:
            # A database is not parted from its journal.
            if needs_claim and is_settled and stamp.is_sure and not is_being_written(location):
                work: Work | None = Work.CLAIM
            else:
                work = self._work(location, known, stamp, seen, is_settled=is_settled)
        except OSError as error:
            self.fail(folder, path, error)
            return None
        if work is None:
            return None
        queued_bytes = known.queued.size_bytes if known else 0
        new_bytes = max(stamp.size_bytes - queued_bytes, 0)
        return DueFile(stamp.changed_ns, path, folder, new_bytes, work)

    def _work(
        self,
        location: bytes,
        known: QueuedFile | None,
        stamp: Stamp,
        seen: _Seen,
        *,
        is_settled: bool,
    ) -> Work | None:
        if is_queued(known, stamp):
            return None
        has_uav = self._urgency is not Urgency.NO_UAV
        if _is_copied(known, stamp):
            is_wanted = has_uav and location not in self._copied_for_visit
            return Work.QUEUE if is_wanted else None
        if known and known.stamp.looks_like(stamp):
            if not known.is_whole:
                return Work.QUEUE
            # One that is held open would be compared again and again.
            return Work.COMPARE if known.stamp.is_sure or has_uav else None
        if is_settled and (known is None or has_uav):
            return Work.QUEUE
        if self._urgency is Urgency.UAV_HAS_WAITED or self._clock() - seen.first_s >= GROWING_S:
            return Work.QUEUE
        if not is_settled:
            self.has_unsettled_file = True
        return None

    def note_queued(self, location: bytes) -> None:
        self._seen.pop(location, None)
        known = self._files.at(location)
        if known:
            self._awaiting_copy.pop(known.stamp.inode, None)
        if known and known.is_copy:
            self._copied_for_visit.add(location)

    def fail(self, folder: SourceFolder, path: bytes, error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            why = error.strerror or str(error)
            self._failed[folder.location_of(path)] = self._clock() + _RETRY_S, why
            self.refuse(folder, path, why)

    def refuse(self, folder: SourceFolder, path: bytes, why: str) -> None:
        name = printable(folder.prefix + path if path else folder.location)
        if name not in self._unsent_before:
            log.error("cannot send %s: %s", name, why)
        self.unsent[name] = why
