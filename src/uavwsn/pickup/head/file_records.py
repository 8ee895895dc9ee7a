"""What the store knows of each file: how much of it is queued, and digests of those bytes.

The digests are SHA-256, since the protocol's CRC-32 is the same for any two files of records that
end in a CRC-32 of their own.
"""

import hashlib
import os
from collections.abc import Generator
from typing import NamedTuple

from uavwsn.pickup.head.stamps import Stamp
from uavwsn.pickup.protocol.pieces import EMPTY, FileState
from uavwsn.pickup.storage.database import Database

# So much of a file's start may be rewritten, as a recorder does, without all being sent again.
HEADER_BYTES = 4096
_DIGEST_BYTES = 16
_COLUMNS = (
    "id, location, path, file_bytes, changed_ns, identity, queued_bytes, crc, start, end, "
    "header, is_copy"
)


class QueuedFile(NamedTuple):
    """How much of a file has been queued, and how the file looked then."""

    id: int | None
    # Where it is on this machine, and its name for the ground.
    location: bytes
    path: bytes
    stamp: Stamp
    queued: FileState = EMPTY
    # Of the reading that is being queued.
    start: int = 0
    end: int = 0
    # The digest of the first bytes. None in a record from before digests.
    header: bytes | None = None
    # It is rewritten all the time, so what is queued is a copy.
    is_copy: bool = False

    @property
    def is_whole(self) -> bool:
        return self.queued.size_bytes == self.end


def is_queued(known: QueuedFile | None, stamp: Stamp) -> bool:
    """Whether all of the file is known to be queued, as it is now."""
    return known is not None and known.is_whole and known.stamp == stamp and stamp.is_sure


def digest(data: bytes | memoryview) -> bytes:
    return hashlib.sha256(data).digest()[:_DIGEST_BYTES]


class FileRecords:
    """A record without a location is retired: another file has taken its place, or it has gone."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def at(self, location: bytes) -> QueuedFile | None:
        return next(iter(self._select("location = ?", location)), None)

    def with_id(self, id_: int) -> QueuedFile | None:
        return next(iter(self._select("id = ?", id_)), None)

    def under(self, prefix: bytes) -> list[QueuedFile]:
        return self._select("location >= ? AND location < ?", prefix, prefix + b"\xff")

    def successors(self, lost: QueuedFile, after_id: int, most: int) -> list[QueuedFile]:
        """Those that may have taken over from a lost file, the likeliest first."""
        return self._select(
            """location NOT NULL AND id > ?1 AND queued_bytes = end
               AND (path = ?2 OR header = ?3 AND end >= ?4)
               ORDER BY path = ?2 DESC, id LIMIT ?5""",
            after_id,
            lost.path,
            lost.header,
            lost.queued.size_bytes,
            most,
        )

    def _select(self, condition: str, *values: object) -> list[QueuedFile]:
        rows = self._db.run(f"SELECT {_COLUMNS} FROM files WHERE {condition}", *values)
        return [
            QueuedFile(id_, location, path, Stamp(*row[:3]), FileState(*row[3:5]), *row[5:])
            for id_, location, path, *row in rows
        ]

    def save(self, file: QueuedFile) -> QueuedFile:
        """It takes the place of any other at its location."""
        sql = "UPDATE files SET location = NULL WHERE location = ? AND id IS NOT ?"
        self._db.run(sql, file.location, file.id)
        saved = self._db.run(
            f"REPLACE INTO files ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            file.id,
            file.location,
            file.path,
            *file.stamp,
            *file.queued,
            file.start,
            file.end,
            file.header,
            file.is_copy,
        )
        return file._replace(id=saved.lastrowid)

    def retire(self, file: QueuedFile) -> None:
        self._db.run("UPDATE files SET location = NULL WHERE id = ?", file.id)

    def delete_retired(self) -> None:
        """Those that no waiting piece and no loss refers to."""
        unused = """SELECT id FROM files WHERE location IS NULL
                    AND NOT EXISTS (SELECT 1 FROM pieces WHERE file = files.id)
                    AND NOT EXISTS (SELECT 1 FROM losses WHERE file = files.id)"""
        self._db.run(f"DELETE FROM digests WHERE file IN ({unused})")
        self._db.run(f"DELETE FROM files WHERE id IN ({unused})")

    def add_digest(self, file: QueuedFile, offset: int, data: bytes) -> None:
        """Of as much of the data as lies behind the header."""
        skipped_bytes = max(HEADER_BYTES - offset, 0)
        if body := memoryview(data)[skipped_bytes:]:
            row = file.id, offset + skipped_bytes, len(body), digest(body)
            self._db.run("REPLACE INTO digests VALUES (?, ?, ?, ?)", *row)

    def contradicts(self, file_id: int, offset: int, data: bytes) -> bool:
        """Whether other bytes than these were queued as the piece at `offset`."""
        sql = "SELECT digest FROM digests WHERE file = ? AND offset = ? AND length = ?"
        return self._db.value(sql, file_id, offset, len(data)) not in (None, digest(data))

    def has_same_body(self, known: QueuedFile, descriptor: int) -> Generator[int, None, bool]:
        """Whether an open file holds what was queued behind the header. Yields for a pause."""
        offset = HEADER_BYTES
        sql = "SELECT length, digest FROM digests WHERE file = ? AND offset = ?"
        while offset < known.queued.size_bytes:
            row = self._db.run(sql, known.id, offset).fetchone()
            if row is None:
                return False
            length, expected = row
            if digest(read_once(descriptor, length, offset)) != expected:
                return False
            offset += length
            yield 0
        return True


def read_once(descriptor: int, length: int, offset: int) -> bytes:
    """Read without filling the cache, from which FAT's inode numbers would be pushed out."""
    data = os.pread(descriptor, length, offset)
    os.posix_fadvise(descriptor, offset, length, os.POSIX_FADV_DONTNEED)
    return data
