"""A stored queue of frames that is read as one stream of bytes and released from the front.

Heads keep readings in one and UAVs keep parcels. Whoever takes them over answers with a mark, and
a mark that is not in the queue releases nothing. With a new boot id for each process, a store that
was wiped, cloned or restored therefore never mistakes an old receipt for one of its own.
"""

import logging
import secrets
from typing import NamedTuple

from uavwsn.pickup.protocol import frames
from uavwsn.pickup.protocol.frames import BOOT_BYTES, Damaged
from uavwsn.pickup.storage.database import Database

log = logging.getLogger(__name__)

TABLES = """
CREATE TABLE IF NOT EXISTS queues (name TEXT PRIMARY KEY, next_seq INTEGER, end INTEGER);
CREATE TABLE IF NOT EXISTS frames (
    queue TEXT, seq INTEGER, start INTEGER, end INTEGER, mark BLOB, frame BLOB,
    UNIQUE (queue, seq)
);
CREATE INDEX IF NOT EXISTS frames_by_end ON frames (queue, end);
CREATE TABLE IF NOT EXISTS damaged (queue TEXT, seq INTEGER, frame BLOB)
"""
_SELECT = "SELECT seq, start, end, mark FROM frames WHERE queue = ?"


class Entry(NamedTuple):
    seq: int
    # Positions in the stream.
    start: int
    end: int
    mark: bytes


class Queue:
    def __init__(self, database: Database, name: str = "") -> None:
        self._db = database
        self._name = name
        self._boot = secrets.token_bytes(BOOT_BYTES)
        self._being_read: tuple[Entry, bytes] | None = None

    def append(self, body: bytes, left_out: int = 0, boot: bytes | None = None) -> Entry:
        """The last `left_out` bytes are not stored: `_load` must find them."""
        with self._db.writing(len(body)):
            seq, start = self._next_seq_and_end()
            frame = frames.make_frame(boot or self._boot, seq, body)
            entry = Entry(seq, start, start + len(frame), frames.mark_of(frame))
            if left_out:
                frame = frames.without_end(frame, left_out)
            self._db.run("INSERT INTO frames VALUES (?, ?, ?, ?, ?, ?)", self._name, *entry, frame)
            self._db.run("REPLACE INTO queues VALUES (?, ?, ?)", self._name, seq + 1, entry.end)
        return entry

    def _next_seq_and_end(self) -> tuple[int, int]:
        sql = "SELECT next_seq, end FROM queues WHERE name = ?"
        return self._db.run(sql, self._name).fetchone() or (0, 0)

    @property
    def end(self) -> int:
        _, end = self._next_seq_and_end()
        return end

    @property
    def size_bytes(self) -> int:
        return self.bytes_from(self.first_after(0))

    def bytes_from(self, entry: Entry | None) -> int:
        return self.end - entry.start if entry else 0

    def _entry(self, condition: str, *values: object) -> Entry | None:
        row = self._db.run(f"{_SELECT} AND {condition} LIMIT 1", self._name, *values).fetchone()
        return Entry(*row) if row else None

    def find(self, mark: bytes | None) -> Entry | None:
        if not mark:
            return None
        _, seq, _ = frames.split_mark(mark)
        return self._entry("seq = ? AND mark = ?", seq, mark)

    def first_after(self, position: int) -> Entry | None:
        """The first frame that ends after `position`."""
        return self._entry("end > ? ORDER BY end", position)

    def last_within(self, position: int) -> Entry | None:
        return self._entry("end <= ? ORDER BY end DESC", position)

    def read(self, start: int, size: int) -> bytes:
        """Read the stream, up to any gap. A damaged frame is set aside, and Damaged is raised."""
        data = bytearray()
        while len(data) < size:
            found = self._frame_at(start + len(data))
            if found is None:
                break
            entry, frame = found
            offset = start + len(data) - entry.start
            data += memoryview(frame)[offset : offset + size - len(data)]
            # A long frame is loaded and checked once, not for each block.
            self._being_read = found if start + len(data) < entry.end else None
        return bytes(data)

    def _frame_at(self, position: int) -> tuple[Entry, bytes] | None:
        if self._being_read:
            cached, _ = self._being_read
            if cached.start <= position < cached.end:
                return self._being_read
        entry = self.first_after(position)
        if entry is None or entry.start > position:
            return None
        frame = self._load(entry)
        if len(frame) != entry.end - entry.start or not frames.is_intact(frame):
            self._set_aside(entry, frame)
            raise Damaged(f"entry {entry.seq} is damaged")
        return entry, frame

    def _load(self, entry: Entry) -> bytes:
        sql = "SELECT CAST(frame AS BLOB) FROM frames WHERE queue = ? AND seq = ?"
        return self._db.value(sql, self._name, entry.seq)

    def _set_aside(self, entry: Entry, frame: bytes) -> None:
        """Move a damaged frame out of the queue, so that it does not block those behind it."""
        log.error("entry %d of %s is damaged: moved to table 'damaged'", entry.seq, self._db.path)
        with self._db.writing():
            self._db.run("INSERT INTO damaged VALUES (?, ?, ?)", self._name, entry.seq, frame)
            self._remove(entry)

    def _remove(self, entry: Entry) -> None:
        self._being_read = None
        self._db.run("DELETE FROM frames WHERE queue = ? AND seq = ?", self._name, entry.seq)

    def release(self, through_seq: int) -> int:
        """Delete the front of the queue. Returns the number of frames deleted."""
        self._being_read = None
        with self._db.writing():
            sql = "DELETE FROM frames WHERE queue = ? AND seq <= ?"
            return self._db.run(sql, self._name, through_seq).rowcount
