"""Takes in the files of a head's folders, in short steps between which UAVs are served.

All that must last is in the store, so a round that fails or is killed is simply begun again.
"""

import math
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby

from uavwsn.pickup.head.cutting import FileCutter
from uavwsn.pickup.head.due_files import DueFile, DueFiles, Urgency, Work
from uavwsn.pickup.head.folders import SourceFolder, printable, walk
from uavwsn.pickup.head.mounts import mount_table
from uavwsn.pickup.head.spool import Spool
from uavwsn.pickup.head.store import HeadStore
from uavwsn.pickup.head.targets import Targets
from uavwsn.pickup.storage.database import CannotStore
from uavwsn.wording import count

# A round compares files for no longer than this, and then new files and UAVs have their turn.
COMPARE_S = 20.0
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


class FileIntake:
    def __init__(
        self,
        store: HeadStore,
        folders: Sequence[SourceFolder],
        settle_s: float,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._store = store
        self._state = store.new_source()
        self._folders = folders
        self._settle_s = settle_s
        self._clock = clock
        self._targets = Targets(store.database)
        self._due_files = DueFiles(store.queue.files, settle_s, clock)
        # By location. Each is recovered when it is made.
        self._spools: dict[bytes, Spool] = {}
        # A round scans all the folders and queues what it finds. It yields the bytes queued.
        self._round: Iterator[int] | None = None
        self._due_s = -math.inf
        self._visited_s = -math.inf
        # When a UAV asked for all that there is, until that is queued.
        self._asked_s: float | None = None
        # The queue's count when the last scan began.
        self._withdrawals = 0
        # Files that the last round had no time to compare.
        self._uncompared = 0
        self._was_refused = False

    @property
    def is_busy(self) -> bool:
        return self._round is not None

    def prepare_offer(self, *, begins_visit: bool) -> None:
        now_s = self._clock()
        gap_s = _SAME_VISIT_S if begins_visit else _SAME_VISIT_WITH_DATA_S
        is_new_visit = now_s - self._visited_s >= gap_s
        if self._asked_s is None and (is_new_visit or self._has_withdrawn):
            if begins_visit and is_new_visit:
                self._due_files.begin_visit()
            self._asked_s = now_s
            self._due_s = now_s
            self._state.is_catching_up = True
        for _ in range(_STEPS_BEFORE_OFFER):
            with suppress(CannotStore, OSError):
                if self._asked_s is not None:
                    self.take()

    @property
    def _has_withdrawn(self) -> bool:
        """Whether a UAV has found a file changed, which the next scan has to queue again."""
        return self._store.queue.withdrawals != self._withdrawals

    def take(self) -> int:
        """Do one step, and return the bytes that it queued. Raises CannotStore or OSError."""
        mount_table().refresh()
        if self._round is None and self._clock() < self._due_s:
            return 0
        steps = self._round or self._run_round()
        self._round = None
        try:
            return self._commit_step(steps)
        except (CannotStore, OSError):
            self._round = None
            self._spools.clear()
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
        self._state.is_catching_up = False

    def _run_round(self) -> Iterator[int]:
        began_s = self._clock()
        asked_s = self._asked_s
        urgency = self._urgency()
        self._withdrawals = self._store.queue.withdrawals
        self._due_files.begin_scan(urgency)
        found = yield from self._scan()
        for path in self._due_files.end_scan():
            lost = f"{printable(path)} vanished with changes that were not sent"
            self._store.queue.losses.add(lost, is_certain=True)
        scan_s = self._clock() - began_s
        self._due_s = self._clock() + self._pause_s(scan_s, is_for_uav=asked_s is not None)
        self._tell_of_unsent()
        found.sort(key=lambda file: (file.changed_ns, file.path))
        yield from self._take_in([file for file in found if file.work is not Work.COMPARE])
        yield from self._compare([file for file in found if file.work is Work.COMPARE], asked_s)
        yield from self._store.queue.losses.forget_recovered()
        self._store.queue.files.delete_retired()
        self._tell_of_unsent()
        if self._was_refused:
            self._was_refused = False
            self._store.full = False
        if asked_s is None:
            if self._asked_s is not None:
                # A UAV came during this round, and gets one of its own at once.
                self._due_s = min(self._due_s, self._asked_s)
        elif self._has_withdrawn:
            self._due_s = -math.inf
        elif urgency is Urgency.UAV_HAS_WAITED or not self._due_files.has_unsettled_file:
            self._end_visit()
        else:
            self._due_s = min(self._due_s, asked_s + self._settle_s)

    def _urgency(self) -> Urgency:
        if self._asked_s is None:
            return Urgency.NO_UAV
        if self._clock() - self._asked_s < self._settle_s:
            return Urgency.UAV_WAITS
        return Urgency.UAV_HAS_WAITED

    def _pause_s(self, scan_s: float, *, is_for_uav: bool) -> float:
        pause_s = _PAUSE_PER_SCAN * scan_s
        is_urgent = is_for_uav or self._due_files.pending > _BATCH_FILES
        if self._due_files.has_unsettled_file and is_urgent:
            pause_s = min(pause_s, self._settle_s)
        return max(pause_s, _LEAST_PAUSE_S)

    def _tell_of_unsent(self) -> None:
        self._state.unsent = dict(self._due_files.unsent)
        if self._uncompared:
            why = "not yet compared with those that it has sent, as after a change of cards"
            self._state.unsent[count(self._uncompared, "file")] = why

    def _scan(self) -> Generator[int, None, list[DueFile]]:
        found: list[DueFile] = []
        for given in self._folders:
            try:
                present, *earlier = self._targets.of(given)
            except OSError as error:
                self._due_files.fail(given, b"", error)
                continue
            has_files = yield from self._scan_folder(present, found)
            if not given.is_spool and (doubt := self._targets.doubt(present, has_files=has_files)):
                self._due_files.refuse(present, b"", doubt)
            for folder in earlier:
                yield from self._scan_folder(folder, found)
        return found

    def _scan_folder(
        self, folder: SourceFolder, found: list[DueFile]
    ) -> Generator[int, None, bool]:
        """Add to `found`, and say whether the folder has any file."""
        if folder.is_spool:
            spool = self._spool_at(folder)
            for claim in spool.claims_to_review():
                found += yield from spool.review(claim)
        has_files = False
        for path, stamp in walk(folder.location, partial(self._due_files.refuse, folder)):
            has_files = True
            if file := self._due_files.look_at(folder, path, stamp, is_claimed=False):
                found.append(file)
            yield 0
        return has_files

    def _spool_at(self, folder: SourceFolder) -> Spool:
        if folder.location not in self._spools:
            spool = Spool(folder, self._store, self._due_files)
            spool.recover()
            self._spools[folder.location] = spool
        return self._spools[folder.location]

    def _take_in(self, found: list[DueFile]) -> Iterator[int]:
        self._state.waiting_bytes = sum(file.new_bytes for file in found)
        for (work, folder), group in groupby(found, key=lambda file: (file.work, file.folder)):
            files = list(group)
            if work is Work.CLAIM:
                yield from self._claim(self._spool_at(folder), files)
            else:
                yield from self._queue_all(files)
        self._state.waiting_bytes = 0

    def _compare(self, files: list[DueFile], asked_s: float | None) -> Iterator[int]:
        until_s = self._clock() + COMPARE_S
        for number, file in enumerate(files):
            has_uav_come = self._asked_s != asked_s
            if has_uav_come or self._clock() > until_s:
                self._uncompared = len(files) - number
                self._due_s = -math.inf
                return
            yield from self._queue_all([file])
        self._uncompared = 0

    def _claim(self, spool: Spool, files: list[DueFile]) -> Iterator[int]:
        """Move these files out of the spool, and queue them."""
        start = 0
        while start < len(files):
            batch = files[start : start + _BATCH_FILES]
            # Without room the files stay where their owner can see them.
            batch = batch[: self._store.room_for([file.new_bytes for file in batch])]
            start += len(batch)
            claim = spool.new_claim()
            if spool.announce(claim, [file.path for file in batch]):
                yield _COMMIT
            yield from self._queue_all(spool.move_all(claim, batch))
            yield _COMMIT

    def _queue_all(self, files: list[DueFile]) -> Iterator[int]:
        for _, path, folder, _, _ in files:
            location = folder.location_of(path)
            cutter = FileCutter(self._store, folder, path)
            try:
                for size_bytes in cutter.run():
                    self._state.waiting_bytes = max(self._state.waiting_bytes - size_bytes, 0)
                    yield size_bytes
            except OSError as error:
                self._due_files.fail(folder, path, error)
            else:
                self._due_files.note_queued(location)
            yield 0
