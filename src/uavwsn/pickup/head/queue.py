"""A head's queue, in which a large piece of a file stays in that file until it is asked for."""

import logging
import os
import time
from contextlib import suppress
from typing import NamedTuple

from uavwsn.pickup.head.folders import Stamp, open_file, printable
from uavwsn.pickup.protocol import frames
from uavwsn.pickup.protocol.pieces import EMPTY, PIECE_HEADER_BYTES, FileState, Piece
from uavwsn.pickup.storage.database import Database
from uavwsn.pickup.storage.queue import Entry, Queue

log = logging.getLogger(__name__)

TABLES = """
CREATE TABLE files (
    id INTEGER PRIMARY KEY AUTOINCREMENT, location BLOB UNIQUE, path BLOB,
    file_bytes INTEGER, changed_ns INTEGER, identity TEXT,
    queued_bytes INTEGER, crc INTEGER, header_crc INTEGER, body_crc INTEGER, start INTEGER
);
CREATE TABLE pieces (
    seq INTEGER PRIMARY KEY, file INTEGER, offset INTEGER, length INTEGER, watched INTEGER
);
CREATE INDEX pieces_by_file ON pieces (file);
CREATE TABLE gaps (queue TEXT, seq INTEGER, size INTEGER, UNIQUE (queue, seq))
"""
# The longest that one request spends on withdrawing the pieces of files that are gone.
_SWEEP_S = 0.3
# In a frame that is stored without its data, which then ends with the path and a zero.
_PATH_STARTS_AT = frames.BEFORE_SENSOR_BYTES + PIECE_HEADER_BYTES


class QueuedFile(NamedTuple):
    """How much of a file has been queued, and how the file looked then."""

    id: int | None
    # Where it is on this machine, and its name for the ground.
    location: bytes
    path: bytes
    stamp: Stamp
    queued: FileState = EMPTY
    # Of the first bytes, which a recorder rewrites when it closes a file, and of the rest.
    header_crc: int = 0
    body_crc: int = 0
    # Of the reading that is being queued.
    start: int = 0


class HeadQueue(Queue):
    def __init__(self, database: Database, name: str) -> None:
        super().__init__(database, name)
        # Files that changed or vanished while pieces of them were waiting, with when it was found.
        self._lost: dict[str, float] = {}

    def lost_since(self, since_s: float) -> list[str]:
        """The names of the files that were found lost after this time. Others are forgotten."""
        self._lost = {name: at_s for name, at_s in self._lost.items() if at_s > since_s}
        return list(self._lost)

    def file_at(self, location: bytes) -> QueuedFile | None:
        row = self._db.run("SELECT * FROM files WHERE location = ?", location).fetchone()
        if row is None:
            return None
        id_, _, path, file_bytes, changed_ns, identity = row[:6]
        queued_bytes, crc, header_crc, body_crc, start = row[6:]
        stamp = Stamp(file_bytes, changed_ns, identity)
        queued = FileState(queued_bytes, crc)
        return QueuedFile(id_, location, path, stamp, queued, header_crc, body_crc, start)

    def files_under(self, prefix: bytes) -> list[tuple[bytes, bytes]]:
        """Location and path of each."""
        sql = "SELECT location, path FROM files WHERE location >= ? AND location < ?"
        return self._db.run(sql, prefix, prefix + b"\xff").fetchall()

    def save_file(self, file: QueuedFile) -> QueuedFile:
        """One without an id takes the place of whatever was at its location."""
        saved = self._db.run(
            "REPLACE INTO files VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            file.id,
            file.location,
            file.path,
            *file.stamp,
            *file.queued,
            file.header_crc,
            file.body_crc,
            file.start,
        )
        return file._replace(id=saved.lastrowid)

    def forget_file(self, location: bytes) -> None:
        self._db.run("DELETE FROM files WHERE location = ?", location)

    def refer(self, body: bytes, file: QueuedFile, piece: Piece, *, watched: bool) -> None:
        """Append a piece without its data."""
        seq = self.append(body, left_out=piece.length).seq
        row = seq, file.id, piece.offset, piece.length, watched
        self._db.run("INSERT INTO pieces VALUES (?, ?, ?, ?, ?)", *row)

    def needs(self, file: QueuedFile) -> bool:
        """Whether any piece in the queue still has its data in this file."""
        return bool(self._db.value("SELECT 1 FROM pieces WHERE file = ?", file.id))

    @property
    def watched_bytes(self) -> int:
        """What the queue holds without taking room."""
        return int(self._db.value("SELECT total(length) FROM pieces WHERE watched"))

    def bytes_from(self, entry: Entry | None) -> int:
        if entry is None:
            return 0
        sql = "SELECT total(size) FROM gaps WHERE queue = ? AND seq > ?"
        return super().bytes_from(entry) - int(self._db.value(sql, self._name, entry.seq))

    def end_of_run(self, first: Entry, most_bytes: int) -> Entry:
        """The last frame that follows `first` without a gap."""
        last = self.last_within(first.start + most_bytes) or first
        sql = "SELECT min(seq) FROM gaps WHERE queue = ? AND seq > ?"
        gap = self._db.value(sql, self._name, first.seq)
        if gap is not None and gap < last.seq:
            last = self._entry("seq < ? ORDER BY seq DESC", gap) or first
        return max(first, last)

    def release(self, through_seq: int) -> int:
        with self._db.writing():
            self._db.run("DELETE FROM pieces WHERE seq <= ?", through_seq)
            self._db.run("DELETE FROM gaps WHERE queue = ? AND seq <= ?", self._name, through_seq)
            return super().release(through_seq)

    def _load(self, entry: Entry) -> bytes:
        stored = super()._load(entry)
        if len(stored) == entry.end - entry.start:
            return stored
        sql = "SELECT location, offset, length FROM pieces JOIN files ON id = file WHERE seq = ?"
        for location, offset, length in self._db.run(sql, entry.seq).fetchall():
            with suppress(OSError), open_file(location) as file:
                data = os.pread(file, length, offset)
                _, _, crc = frames.split_mark(entry.mark)
                return b"".join([stored, data, crc])
        return stored

    def _set_aside(self, entry: Entry, frame: bytes) -> None:
        with self._db.writing():
            if not self._withdraw_file_of(entry):
                super()._set_aside(entry, frame)
            # A card that was taken out leaves thousands in a row.
            until_s = time.monotonic() + _SWEEP_S
            while time.monotonic() < until_s:
                after = self.first_after(entry.end)
                if after is None or frames.is_intact(self._load(after)):
                    break
                if not self._withdraw_file_of(after):
                    break

    def _withdraw_file_of(self, entry: Entry) -> bool:
        """Take a file's pieces out of the queue, from this one on. False if it is no such piece.

        If the file is there after all, it will be queued again.
        """
        file = self._db.value("SELECT file FROM pieces WHERE seq = ?", entry.seq)
        if file is None:
            return False
        name = printable(super()._load(entry)[_PATH_STARTS_AT:-1])
        log.error("%s changed or vanished before it was collected", name)
        self._lost[name] = time.monotonic()
        sql = "SELECT seq FROM pieces WHERE file = ? AND seq >= ?"
        for (seq,) in self._db.run(sql, file, entry.seq).fetchall():
            if piece := self._entry("seq = ?", seq):
                self._remove(piece)
        self._db.run("DELETE FROM pieces WHERE file = ? AND seq >= ?", file, entry.seq)
        self._db.run("DELETE FROM files WHERE id = ?", file)
        return True

    def _remove(self, entry: Entry) -> None:
        super()._remove(entry)
        row = self._name, entry.seq, entry.end - entry.start
        self._db.run("INSERT INTO gaps VALUES (?, ?, ?)", *row)
