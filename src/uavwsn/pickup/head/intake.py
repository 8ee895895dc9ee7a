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
from uavwsn.pickup.head.folders import SourceFolder, Stamp, is_being_written, shown, walk
from uavwsn.pickup.head.spool import Spool
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.storage.database import CannotStore

log = logging.getLogger(__name__)

# A file that keeps changing is queued this often, and when a UAV comes.
GROWING_S = 600.0
# Where nobody can tell whether a file is open, it is kept until it has been still for this long.
UNSURE_S = 86400.0
_RETRY_S = 60.0
_STEP_S = 0.03
_LEAST_PAUSE_S, _PAUSE_PER_SCAN = 0.1, 50
# A UAV's next question soon after a round is part of the same visit.
_SAME_VISIT_S, _SAME_VISIT_WITH_DATA_S = 5.0, 60.0
_BATCH_FILES = 200
# Yielded in place of a number of bytes, to have what was written so far put on the disk.
_COMMIT = -1


class _Seen(NamedTuple):
    looks: int
    first_s: float
    changed_s: float


class _Found(NamedTuple):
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
        self._store, self._folders, self._settle_s, self._clock = store, folders, settle_s, clock
        self._spool = next((Spool(each, store) for each in folders if each.is_spool), None)
        self._round: Iterator[int] | None = None
        self._seen: dict[bytes, _Seen] = {}
        self._now_seen: dict[bytes, _Seen] = {}
        self._failed: dict[bytes, tuple[float, str]] = {}
        self._unsent: dict[str, str] = {}
        self._due_s = self._visited_s = -math.inf
        # When a UAV asked for all that there is, until that is queued.
        self._asked_s: float | None = None
        self._has_recovered = self._is_unsettled = self._was_refused = False

    @property
    def is_busy(self) -> bool:
        return self._round is not None

    def prepare_offer(self, *, begins_visit: bool) -> None:
        """Bring the queue up to date, or begin to."""
        now_s = self._clock()
        gap_s = _SAME_VISIT_S if begins_visit else _SAME_VISIT_WITH_DATA_S
        if self._asked_s is None and now_s - self._visited_s >= gap_s:
            self._asked_s, self._due_s, self._store.is_catching_up = now_s, now_s, True
        # Enough for a small folder, which saves the UAV a second question.
        for _ in range(3):
            with suppress(CannotStore, OSError):
                if self._asked_s is not None:
                    self.take()

    def take(self) -> int:
        """Do one step, and return the bytes that it queued. Raises CannotStore or OSError."""
        if self._round is None and self._clock() < self._due_s:
            return 0
        steps, self._round = self._round or self._go_round(), None
        taken_bytes, until_s, refusal = 0, time.monotonic() + _STEP_S, None
        try:
            with self._store.database.writing():
                try:
                    for size_bytes in steps:
                        taken_bytes += max(size_bytes, 0)
                        if size_bytes == _COMMIT or time.monotonic() > until_s:
                            self._round = steps
                            break
                except CannotStore as error:
                    refusal = error
            if refusal:
                raise refusal
        except (CannotStore, OSError):
            self._round, self._has_recovered = None, False
            self._store.full = self._was_refused = True
            self._end_visit()
            raise
        return taken_bytes

    def _end_visit(self) -> None:
        if self._asked_s is not None:
            self._asked_s, self._visited_s = None, self._clock()
        self._store.is_catching_up = False

    def _go_round(self) -> Iterator[int]:
        began_s, asked_s = self._clock(), self._asked_s
        # A UAV waits for new files to settle, but only once.
        is_last_call = asked_s is not None and began_s - asked_s >= self._settle_s
        self._now_seen, self._unsent, self._is_unsettled = {}, {}, False
        found = yield from self._scan(is_last_call)
        self._seen = self._now_seen
        self._failed = {at: failure for at, failure in self._failed.items() if at in self._seen}
        pause_s = max(_LEAST_PAUSE_S, _PAUSE_PER_SCAN * (self._clock() - began_s))
        if self._is_unsettled and (asked_s is not None or len(self._seen) > _BATCH_FILES):
            pause_s = min(pause_s, max(self._settle_s, _LEAST_PAUSE_S))
        self._due_s = self._clock() + pause_s
        self._store.unsent = self._unsent
        self._store.waiting_bytes = sum(file.new_bytes for file in found)
        for to_claim, group in groupby(sorted(found), key=lambda file: file.to_claim):
            files = list(group)
            for start in range(0, len(files), _BATCH_FILES):
                batch = files[start : start + _BATCH_FILES]
                yield from self._claim(batch) if to_claim else self._queue_all(batch)
        self._store.waiting_bytes = 0
        if self._was_refused:
            self._store.full = self._was_refused = False
        if asked_s is not None and (is_last_call or not self._is_unsettled):
            self._end_visit()
        elif self._asked_s is not None:
            self._due_s = min(self._due_s, self._asked_s + self._settle_s * (asked_s is not None))

    def _scan(self, is_last_call: bool) -> Generator[int, None, list[_Found]]:
        spool, found = self._spool, list[_Found]()
        if spool and not self._has_recovered:
            spool.recover()
            self._has_recovered = True
        for claim in spool.claims() if spool else ():
            found += yield from self._review_claim(claim, is_last_call)
        for folder in self._folders:
            for path, stamp in walk(folder.location, partial(self._refuse, folder)):
                found += self._look_at(folder, path, stamp, is_last_call)
                yield 0
        return found

    def _note(self, location: bytes, stamp: Stamp) -> _Seen:
        now_s, looks = self._clock(), hash(stamp[:2])
        seen = self._seen.get(location) or _Seen(looks, now_s, now_s)
        seen = seen if seen.looks == looks else _Seen(looks, seen.first_s, now_s)
        self._now_seen[location] = seen
        return seen

    def _look_at(
        self, folder: SourceFolder, path: bytes, stamp: Stamp, is_last_call: bool
    ) -> list[_Found]:
        location, now_s = folder.location + b"/" + path, self._clock()
        known, is_held = self._store.queue.file_at(location), self._is_claim(folder)
        is_whole = is_queued(known, stamp)
        to_claim = folder.is_spool and not is_held
        if is_whole and not to_claim:
            return []
        seen = self._note(location, stamp)
        retry_s, why = self._failed.get(location, (now_s, ""))
        if now_s < retry_s and self._asked_s is None:
            self._refuse(folder, path, why)
            return []
        is_settled = now_s - seen.changed_s >= self._settle_s
        try:
            to_claim = to_claim and is_settled and not is_being_written(location)
        except OSError as error:
            self._fail(folder, path, error)
            return []
        has_grown = known is not None and not known.stamp.looks_like(stamp)
        if has_grown or not (is_settled or is_held or known):
            is_due = is_last_call or (is_settled and self._asked_s is not None)
            is_due |= now_s - seen.first_s >= GROWING_S
        else:
            is_due = not is_whole
        self._is_unsettled |= not (is_settled or is_due or is_whole)
        if not (is_due or to_claim):
            return []
        new_bytes = max(stamp.size_bytes - (known.queued.size_bytes if known else 0), 0)
        return [_Found(stamp.changed_ns, path, folder, new_bytes, to_claim)]

    def _is_claim(self, folder: SourceFolder) -> bool:
        return self._spool is not None and self._spool.is_claim(folder)

    def _claim(self, batch: list[_Found]) -> Iterator[int]:
        assert self._spool
        # Without room the files stay where their owner can see them.
        count = self._store.room_for([file.new_bytes for file in batch])
        batch, rest = batch[:count], batch[count:]
        claim, moved = self._spool.new_claim(), []
        if sum(self._spool.announce(claim, file.path) for file in batch):
            yield _COMMIT
        for file in batch:
            try:
                self._spool.move(claim, file.path)
                moved.append(file._replace(folder=claim))
            except OSError as error:
                self._fail(file.folder, file.path, error)
        self._spool.sync(claim, [file.path for file in moved])
        yield from self._queue_all(moved)
        yield _COMMIT
        yield from self._review_claim(claim, False)
        if rest:
            yield from self._claim(rest)

    def _review_claim(
        self, claim: SourceFolder, is_last_call: bool
    ) -> Generator[int, None, list[_Found]]:
        """Delete the files that are safe, and return those that have more to queue."""
        assert self._spool
        found, safe, is_empty = [], [], True
        for path, stamp in walk(claim.location, partial(self._refuse, claim)):
            if self._is_safe(claim, claim.location + b"/" + path, stamp):
                safe.append(path)
            else:
                found += self._look_at(claim, path, stamp, is_last_call)
                is_empty = False
            yield 0
        yield from self._spool.delete(claim, safe)
        if is_empty:
            self._spool.prune(claim)
        return found

    def _is_safe(self, claim: SourceFolder, location: bytes, stamp: Stamp) -> bool:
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
            return self._clock() - self._note(location, stamp).changed_s >= UNSURE_S
        # Its writer may have added a last line before it closed the file.
        return not is_open and Stamp.of(os.lstat(location)) == stamp

    def _queue_all(self, files: list[_Found]) -> Iterator[int]:
        store = self._store
        for _, path, folder, _, _ in files:
            location = folder.location + b"/" + path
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
            self._failed[folder.location + b"/" + path] = self._clock() + _RETRY_S, why
            self._refuse(folder, path, why)

    def _refuse(self, folder: SourceFolder, path: bytes, why: str) -> None:
        name = shown(folder.prefix + path if path else folder.location)
        if name not in self._store.unsent:
            log.error("cannot send %s: %s", name, why)
        self._unsent[name] = why
