"""Takes in the files of a head's folders, in short steps between which UAVs are served.

All that must last is in the store, so a round that fails or is killed is simply begun again.
"""

import logging
import math
import os
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import NamedTuple

from uavwsn.pickup.head.cutting import FileCutter, is_queued
from uavwsn.pickup.head.folders import SourceFolder, Stamp, is_being_written, printable, walk
from uavwsn.pickup.head.spool import Spool
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.storage.database import CannotStore

log = logging.getLogger(__name__)

# A file that keeps changing is queued this often, and when a UAV comes.
GROWING_S = 600.0
# Where nobody can tell whether a file is open, it is kept until it has been still for this long.
UNSURE_S = 86400.0
# A file that cannot be read is tried again after this long, and when a UAV comes.
_RETRY_S = 60.0
# A UAV's request waits no longer than one step.
_STEP_S = 0.03
# Enough for a small folder, which saves the UAV a second question.
_STEPS_BEFORE_OFFER = 3
_LEAST_PAUSE_S = 0.1
# The pause after a scan is so many times its length, so that scans take 2 % of the time.
_PAUSE_PER_SCAN = 50
# A UAV's next question this soon after a round is part of the same visit.
_SAME_VISIT_S = 5.0
# The same for a UAV that has some of this head's data on board.
_SAME_VISIT_WITH_DATA_S = 60.0
# So many files share a claim, and the flushes that it takes.
_BATCH_FILES = 200
# Yielded in place of a number of bytes, to have what was written so far put on the disk.
_COMMIT = -1


class _Seen(NamedTuple):
    """A file that has yet to be dealt with: when it was first seen, and when it last changed."""

    # A hash of its size and time, which takes less memory than they do.
    fingerprint: int
    first_s: float
    changed_s: float


class _Found(NamedTuple):
    """A file that is due to be queued or claimed. They sort by age."""

    changed_ns: int
    path: bytes
    folder: SourceFolder
    new_bytes: int
    to_claim: bool


class FileIntake:
    def __init__(
        self,
        store: HeadStore,
        folders: Sequence[SourceFolder],
        settle_s: float,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._store = store
        self._folders = folders
        self._settle_s = settle_s
        self._clock = clock
        spools = [folder for folder in folders if folder.is_spool]
        self._spool = Spool(spools[0], store) if spools else None
        # A round scans all the folders and queues what it finds. It yields the bytes queued.
        self._round: Iterator[int] | None = None
        self._seen: dict[bytes, _Seen] = {}
        self._seen_this_round: dict[bytes, _Seen] = {}
        # By location: when to try again, and why it failed.
        self._failed: dict[bytes, tuple[float, str]] = {}
        self._unsent: dict[str, str] = {}
        self._due_s = -math.inf
        self._visited_s = -math.inf
        # When a UAV asked for all that there is, until that is queued.
        self._asked_s: float | None = None
        self._has_recovered = False
        self._has_unsettled_file = False
        self._was_refused = False

    @property
    def is_busy(self) -> bool:
        return self._round is not None

    def prepare_offer(self, *, begins_visit: bool) -> None:
        """Bring the queue up to date, or begin to."""
        now_s = self._clock()
        gap_s = _SAME_VISIT_S if begins_visit else _SAME_VISIT_WITH_DATA_S
        if self._asked_s is None and now_s - self._visited_s >= gap_s:
            self._asked_s = now_s
            self._due_s = now_s
            self._store.is_catching_up = True
        for _ in range(_STEPS_BEFORE_OFFER):
            with suppress(CannotStore, OSError):
                if self._asked_s is not None:
                    self.take()

    def take(self) -> int:
        """Do one step, and return the bytes that it queued. Raises CannotStore or OSError."""
        if self._round is None and self._clock() < self._due_s:
            return 0
        steps = self._round or self._run_round()
        self._round = None
        try:
            return self._commit_step(steps)
        except (CannotStore, OSError):
            self._round = None
            self._has_recovered = False
            self._was_refused = True
            self._store.full = True
            self._end_visit()
            raise

    def _commit_step(self, steps: Iterator[int]) -> int:
        """Run a round for one step, and keep it if it has more to do."""
        taken_bytes = 0
        until_s = time.monotonic() + _STEP_S
        refusal = None
        with self._store.database.writing():
            try:
                for size_bytes in steps:
                    taken_bytes += max(size_bytes, 0)
                    if size_bytes == _COMMIT or time.monotonic() > until_s:
                        self._round = steps
                        break
            except CannotStore as error:
                # What was queued before it is committed all the same.
                refusal = error
        if refusal:
            raise refusal
        return taken_bytes

    def _end_visit(self) -> None:
        if self._asked_s is not None:
            self._asked_s = None
            self._visited_s = self._clock()
        self._store.is_catching_up = False

    def _run_round(self) -> Iterator[int]:
        began_s = self._clock()
        asked_s = self._asked_s
        # A UAV waits for new files to settle, but only once.
        is_final_round = asked_s is not None and began_s - asked_s >= self._settle_s
        self._seen_this_round = {}
        self._unsent = {}
        self._has_unsettled_file = False
        found = yield from self._scan(is_final_round)
        self._seen = self._seen_this_round
        self._failed = {at: failure for at, failure in self._failed.items() if at in self._seen}
        scan_s = self._clock() - began_s
        self._due_s = self._clock() + self._pause_s(scan_s, is_for_uav=asked_s is not None)
        self._store.unsent = self._unsent
        yield from self._take_in(found)
        if self._was_refused:
            self._was_refused = False
            self._store.full = False
        if asked_s is None:
            if self._asked_s is not None:
                # A UAV came during this round, and gets one of its own at once.
                self._due_s = min(self._due_s, self._asked_s)
        elif is_final_round or not self._has_unsettled_file:
            self._end_visit()
        else:
            self._due_s = min(self._due_s, asked_s + self._settle_s)

    def _pause_s(self, scan_s: float, *, is_for_uav: bool) -> float:
        pause_s = _PAUSE_PER_SCAN * scan_s
        is_urgent = is_for_uav or len(self._seen) > _BATCH_FILES
        if self._has_unsettled_file and is_urgent:
            pause_s = min(pause_s, self._settle_s)
        return max(pause_s, _LEAST_PAUSE_S)

    def _take_in(self, found: list[_Found]) -> Iterator[int]:
        self._store.waiting_bytes = sum(file.new_bytes for file in found)
        for to_claim, group in groupby(sorted(found), key=lambda file: file.to_claim):
            files = list(group)
            for start in range(0, len(files), _BATCH_FILES):
                batch = files[start : start + _BATCH_FILES]
                if to_claim:
                    yield from self._claim(batch)
                else:
                    yield from self._queue_all(batch)
        self._store.waiting_bytes = 0

    def _scan(self, is_final_round: bool) -> Generator[int, None, list[_Found]]:
        found: list[_Found] = []
        if self._spool:
            if not self._has_recovered:
                self._spool.recover()
                self._has_recovered = True
            for claim in self._spool.claims():
                found += yield from self._review_claim(claim, is_final_round)
        for folder in self._folders:
            for path, stamp in walk(folder.location, partial(self._refuse, folder)):
                if file := self._look_at(folder, path, stamp, is_final_round):
                    found.append(file)
                yield 0
        return found

    def _note_seen(self, location: bytes, stamp: Stamp) -> _Seen:
        now_s = self._clock()
        fingerprint = hash((stamp.size_bytes, stamp.changed_ns))
        seen = self._seen.get(location) or _Seen(fingerprint, now_s, now_s)
        if seen.fingerprint != fingerprint:
            seen = _Seen(fingerprint, seen.first_s, now_s)
        self._seen_this_round[location] = seen
        return seen

    def _look_at(
        self, folder: SourceFolder, path: bytes, stamp: Stamp, is_final_round: bool
    ) -> _Found | None:
        """The file, if it is due to be queued or claimed."""
        location = folder.location_of(path)
        now_s = self._clock()
        known = self._store.queue.file_at(location)
        is_claimed = self._is_claim(folder)
        is_whole = is_queued(known, stamp)
        needs_claim = folder.is_spool and not is_claimed
        if is_whole and not needs_claim:
            return None
        seen = self._note_seen(location, stamp)
        retry_s, why = self._failed.get(location, (now_s, ""))
        if now_s < retry_s and self._asked_s is None:
            self._refuse(folder, path, why)
            return None
        is_settled = now_s - seen.changed_s >= self._settle_s
        try:
            to_claim = needs_claim and is_settled and not is_being_written(location)
        except OSError as error:
            self._fail(folder, path, error)
            return None

        has_grown = known is not None and not known.stamp.looks_like(stamp)
        is_being_made = known is None and not (is_settled or is_claimed)
        if has_grown or is_being_made:
            is_wanted_now = is_final_round or (is_settled and self._asked_s is not None)
            is_due = is_wanted_now or now_s - seen.first_s >= GROWING_S
        else:
            is_due = not is_whole
        if not (is_settled or is_due or is_whole):
            self._has_unsettled_file = True
        if not (is_due or to_claim):
            return None
        queued_bytes = known.queued.size_bytes if known else 0
        return _Found(
            stamp.changed_ns, path, folder, max(stamp.size_bytes - queued_bytes, 0), to_claim
        )

    def _is_claim(self, folder: SourceFolder) -> bool:
        return self._spool is not None and self._spool.is_claim(folder)

    def _claim(self, batch: list[_Found]) -> Iterator[int]:
        """Move these files out of the spool, and queue them."""
        assert self._spool
        # Without room the files stay where their owner can see them.
        count = self._store.room_for([file.new_bytes for file in batch])
        rest = batch[count:]
        batch = batch[:count]
        claim = self._spool.new_claim()
        moved = []
        if self._spool.announce(claim, [file.path for file in batch]):
            yield _COMMIT
        for file in batch:
            try:
                self._spool.move(claim, file.path)
                moved.append(file._replace(folder=claim))
            except OSError as error:
                self._fail(file.folder, file.path, error)
        self._spool.flush_moves(claim, [file.path for file in moved])
        yield from self._queue_all(moved)
        yield _COMMIT
        yield from self._review_claim(claim, is_final_round=False)
        if rest:
            yield from self._claim(rest)

    def _review_claim(
        self, claim: SourceFolder, is_final_round: bool
    ) -> Generator[int, None, list[_Found]]:
        """Delete the files that are safe, and return those that have more to queue."""
        assert self._spool
        found = []
        safe = []
        is_empty = True
        for path, stamp in walk(claim.location, partial(self._refuse, claim)):
            if self._is_safe(claim, claim.location_of(path), stamp):
                safe.append(path)
            else:
                is_empty = False
                if file := self._look_at(claim, path, stamp, is_final_round):
                    found.append(file)
            yield 0
        yield from self._spool.delete(claim, safe)
        if is_empty:
            self._spool.prune(claim)
        return found

    def _is_safe(self, claim: SourceFolder, location: bytes, stamp: Stamp) -> bool:
        """Whether a claimed file can be deleted: the queue needs it no more, and nobody writes."""
        assert self._spool
        known = self._store.queue.file_at(location)
        if not (known and is_queued(known, stamp)) or self._store.queue.needs(known):
            return False
        if self._spool.is_from_earlier_boot(claim):
            return True
        try:
            is_open = is_being_written(location)
        except OSError:
            return False
        if is_open is None:
            return self._clock() - self._note_seen(location, stamp).changed_s >= UNSURE_S
        # Its writer may have added a last line before it closed the file.
        return not is_open and Stamp.of(os.lstat(location)) == stamp

    def _queue_all(self, files: list[_Found]) -> Iterator[int]:
        store = self._store
        for _, path, folder, _, _ in files:
            location = folder.location_of(path)
            cutter = FileCutter(store, location, folder.prefix + path, watched=not folder.is_spool)
            try:
                for size_bytes in cutter.run():
                    store.waiting_bytes = max(store.waiting_bytes - size_bytes, 0)
                    yield size_bytes
            except OSError as error:
                self._fail(folder, path, error)
            else:
                self._seen.pop(location, None)

    def _fail(self, folder: SourceFolder, path: bytes, error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            why = error.strerror or str(error)
            self._failed[folder.location_of(path)] = self._clock() + _RETRY_S, why
            self._refuse(folder, path, why)

    def _refuse(self, folder: SourceFolder, path: bytes, why: str) -> None:
        name = printable(folder.prefix + path if path else folder.location)
        if name not in self._store.unsent:
            log.error("cannot send %s: %s", name, why)
        self._unsent[name] = why
