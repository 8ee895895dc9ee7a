"""A head's queue, in which a large piece of a file stays in that file until it is asked for."""

import logging
import os
import time
from collections import Counter
from contextlib import suppress

from uavwsn.pickup.head.file_records import FileRecords, QueuedFile
from uavwsn.pickup.head.folders import open_file, printable
from uavwsn.pickup.head.losses import Losses
from uavwsn.pickup.head.stamps import Stamp
from uavwsn.pickup.protocol import frames
from uavwsn.pickup.storage.database import Database
from uavwsn.pickup.storage.queue import Entry, Queue

log = logging.getLogger(__name__)

# The longest that one request spends on withdrawing the pieces of files that are gone.
_SWEEP_S = 0.3


class HeadQueue(Queue):
    def __init__(self, database: Database, name: str) -> None:
        super().__init__(database, name)
        self.files = FileRecords(database)
        self.losses = Losses(database, self.files)
        # By location and inode, how often a file changed while it held pieces that were waiting.
        self._rewrites = Counter[tuple[bytes, str]]()
        # It rises whenever a file has to be queued again.
        self.withdrawals = 0

    def note_piece(
        self, seq: int, file: QueuedFile, offset: int, left_out: int, *, watched: bool
    ) -> None:
        """So many bytes of that frame are to be found in the file."""
        row = seq, file.id, offset, left_out, watched
        self._db.run("INSERT INTO pieces VALUES (?, ?, ?, ?, ?)", *row)

    def last_seq_of(self, file: QueuedFile) -> int | None:
        """That of its last piece, or None if the ground has confirmed all of them."""
        return self._db.value("SELECT max(seq) FROM pieces WHERE file = ?", file.id)

    def retire(self, file: QueuedFile) -> None:
        """Other bytes are now at its location. Its pieces stay, since a UAV may have them."""
        if self._db.value("SELECT 1 FROM pieces WHERE file = ? AND length", file.id):
            self._rewrites[file.location, file.stamp.inode] += 1
        self.files.retire(file)

    def rewrites_of(self, location: bytes, stamp: Stamp) -> int:
        return self._rewrites[location, stamp.inode]

    @property
    def watched_bytes(self) -> int:
        """What the queue holds without taking room."""
        return int(self._db.value("SELECT total(length) FROM pieces WHERE watched"))

    def bytes_from(self, entry: Entry | None) -> int:
        if entry is None:
            return 0
        sql = "SELECT total(size) FROM gaps WHERE queue = ? AND seq > ?"
        return super().bytes_from(entry) - int(self._db.value(sql, self._name, entry.seq))

    def end_of_run(self, first: Entry, most_bytes: int, before_seq: int | None) -> Entry:
        """The last frame that follows `first` without a gap, and is before `before_seq`."""
        last = self.last_within(first.start + most_bytes) or first
        sql = "SELECT min(seq) FROM gaps WHERE queue = ? AND seq > ?"
        for limit in (self._db.value(sql, self._name, first.seq), before_seq):
            if limit is not None and limit <= last.seq:
                last = self._entry("seq < ? ORDER BY seq DESC", limit) or first
        return max(first, last)

    def release(self, through_seq: int) -> int:
        with self._db.writing():
            self._db.run("DELETE FROM pieces WHERE seq <= ?", through_seq)
            self._db.run("DELETE FROM gaps WHERE queue = ? AND seq <= ?", self._name, through_seq)
            self.files.delete_retired()
            return super().release(through_seq)

    def _load(self, entry: Entry) -> bytes:
        stored = super()._load(entry)
        if len(stored) == entry.end - entry.start:
            return stored
        sql = """SELECT id, location, offset, length FROM pieces JOIN files ON id = file
                 WHERE seq = ? AND location NOT NULL"""
        for file_id, location, offset, length in self._db.run(sql, entry.seq).fetchall():
            with suppress(OSError), open_file(location) as file:
                data = os.pread(file, length, offset)
                if not self.files.contradicts(file_id, offset, data):
                    _, _, crc = frames.split_mark(entry.mark)
                    return b"".join([stored, data, crc])
        return stored

    def _set_aside(self, entry: Entry, frame: bytes) -> None:
        with self._db.writing():
            if not self._withdraw_file_of(entry):
                self._queue_again_file_of(entry)
                super()._set_aside(entry, frame)
                self.losses.add("a reading was damaged in its store", is_certain=True)
            # A card that was taken out leaves thousands in a row.
            until_s = time.monotonic() + _SWEEP_S
            while time.monotonic() < until_s:
                after = self.first_after(entry.end)
                if after is None or frames.is_intact(self._load(after)):
                    break
                if not self._withdraw_file_of(after):
                    break

    def _queue_again_file_of(self, damaged: Entry) -> None:
        sql = "SELECT file FROM pieces WHERE seq = ?"
        if file := self.files.with_id(self._db.value(sql, damaged.seq)):
            self.files.retire(file)
            self.withdrawals += 1

    def _withdraw_file_of(self, entry: Entry) -> bool:
        """Take out the pieces whose data is in one file, from this one on. False if it is none.

        If the file is there after all, it will be queued again.
        """
        file_id = self._db.value("SELECT file FROM pieces WHERE seq = ? AND length", entry.seq)
        if file_id is None:
            return False
        if file := self.files.with_id(file_id):
            log.error("%s changed or vanished before it was collected", printable(file.path))
            self.losses.add_file(file)
            if file.location:
                self.retire(file)
        else:
            # Version 2 kept no record of a file that was replaced.
            self.losses.add("a file was replaced before collection", is_certain=True)
        self.withdrawals += 1
        in_file = "file = ? AND seq >= ? AND length"
        sql = f"SELECT seq FROM pieces WHERE {in_file}"
        for (seq,) in self._db.run(sql, file_id, entry.seq).fetchall():
            if piece := self._entry("seq = ?", seq):
                self._remove(piece)
        self._db.run(f"DELETE FROM pieces WHERE {in_file}", file_id, entry.seq)
        return True

    def _remove(self, entry: Entry) -> None:
        super()._remove(entry)
        row = self._name, entry.seq, entry.end - entry.start
        self._db.run("INSERT INTO gaps VALUES (?, ?, ?)", *row)
