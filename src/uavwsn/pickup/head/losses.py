"""What a head has lost or may have missed. Each is kept until the ground has heard of it."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import NamedTuple

from uavwsn.pickup.head.file_records import FileRecords, QueuedFile
from uavwsn.pickup.head.folders import open_file, printable
from uavwsn.pickup.storage.database import Database

# A recorder may begin all its files alike, and each that is compared costs a read.
_MOST_SUCCESSORS = 8


class Loss(NamedTuple):
    # A sentence, or the name of a file that changed or vanished while it waited.
    text: str
    is_file: bool
    # Otherwise it is only a warning.
    is_certain: bool


class Losses:
    def __init__(self, database: Database, files: FileRecords) -> None:
        self._db = database
        self._files = files

    def add(self, text: str, *, is_certain: bool) -> None:
        with self._db.writing():
            self._db.run("DELETE FROM losses WHERE text = ? AND file IS NULL", text)
            self._db.run("INSERT INTO losses (text, is_certain) VALUES (?, ?)", text, is_certain)

    def add_file(self, file: QueuedFile) -> None:
        sql = "INSERT OR IGNORE INTO losses (text, is_certain, file) VALUES (?, 1, ?)"
        self._db.run(sql, printable(file.path), file.id)

    def all(self) -> list[Loss]:
        rows = self._db.run("SELECT text, file NOT NULL, is_certain FROM losses ORDER BY rowid")
        return [Loss(*row) for row in rows]

    def note_told(self, queue_end: int) -> None:
        """A UAV has heard of all, with the last offer of its visit."""
        if self._db.value("SELECT 1 FROM losses WHERE told_end IS NULL"):
            with self._db.writing():
                self._db.run("UPDATE losses SET told_end = ? WHERE told_end IS NULL", queue_end)

    def forget_delivered(self, queue_start: int) -> None:
        """Forget those that were told together with readings that the ground has confirmed."""
        if self._db.value("SELECT 1 FROM losses WHERE told_end <= ?", queue_start):
            with self._db.writing():
                self._db.run("DELETE FROM losses WHERE told_end <= ?", queue_start)

    def forget_recovered(self) -> Iterator[int]:
        """Forget the files whose bytes are queued after all, as those of a rotated log are.

        Yields wherever it may be paused.
        """
        newest_id = self._db.value("SELECT max(id) FROM files")
        sql = "SELECT file, searched_to FROM losses WHERE file NOT NULL AND searched_to < ?"
        for file_id, searched_to in self._db.run(sql, newest_id).fetchall():
            lost = self._files.with_id(file_id)
            if lost is None:
                continue
            sql = "UPDATE losses SET searched_to = ? WHERE file = ?"
            self._db.run(sql, newest_id, file_id)
            for successor in self._files.successors(lost, searched_to, _MOST_SUCCESSORS):
                if (yield from self._stands_for(successor, lost)):
                    self._db.run("DELETE FROM losses WHERE file = ?", file_id)
                    break
            yield 0

    def _stands_for(self, successor: QueuedFile, lost: QueuedFile) -> Generator[int, None, bool]:
        if successor.is_copy and successor.stamp.inode == lost.stamp.inode:
            # It is a later state of a file that is rewritten all the time.
            return True
        with suppress(OSError), open_file(successor.location) as descriptor:
            has_same_header = successor.header == lost.header
            return has_same_header and (yield from self._files.has_same_body(lost, descriptor))
        return False
