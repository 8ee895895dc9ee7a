"""Versioned SQLite files that survive a power cut and stop growing before the disk is full."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uavwsn.errors import InputError
from uavwsn.files import make_folder

# Deleting needs room too, and a store that cannot delete would never recover.
RESERVE_BYTES = 8 * 2**20


class CannotStore(Exception):
    """The disk is full or failing. What was stored before is untouched."""


@dataclass(frozen=True)
class Schema:
    name: str
    # Four letters, kept as SQLite's application id.
    tag: bytes
    # Those of version 1, and the statements that lead to each later version.
    tables: str
    upgrades: tuple[str, ...] = ()
    # For a new file. Large pages take far less processor for large data, but write more for small.
    page_bytes: int = 4096

    @property
    def version(self) -> int:
        return 1 + len(self.upgrades)

    @property
    def application_id(self) -> int:
        return int.from_bytes(self.tag, "big")


class Database:
    def __init__(
        self, path: Path, schema: Schema, *, read_only: bool = False, patience_s: float = 5.0
    ) -> None:
        """`patience_s` is how long to wait for another process's lock."""
        self.path = path
        try:
            self._db = _open_read_only(path) if read_only else _open(path, patience_s)
            try:
                self._prepare(schema, read_only)
                self._inode = path.stat().st_ino
            except BaseException:
                self._db.close()
                raise
        except sqlite3.Error as error:
            raise InputError(f"cannot open {path} as {schema.name}: {error}") from None

    def _prepare(self, schema: Schema, read_only: bool) -> None:
        self.is_blank = not self.value("SELECT count(*) FROM sqlite_master")
        if not self.is_blank and self.value("PRAGMA application_id") != schema.application_id:
            raise InputError(f"{self.path} is not {schema.name}")
        if self.value("PRAGMA user_version") > schema.version:
            raise InputError(f"{self.path} was written by a newer uavwsn: upgrade this one")
        if read_only:
            return
        self.run(f"PRAGMA page_size = {schema.page_bytes}")
        log_pages = RESERVE_BYTES // 4 // self.value("PRAGMA page_size")
        self._db.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;"
            f"PRAGMA journal_size_limit = {RESERVE_BYTES // 2}; "
            f"PRAGMA wal_autocheckpoint = {log_pages};"
        )
        if self.value("PRAGMA user_version") < schema.version:
            self._upgrade(schema)
        self.is_blank = False

    def _upgrade(self, schema: Schema) -> None:
        self.run("BEGIN IMMEDIATE")
        # Read again, as another process may have been first.
        version = self.value("PRAGMA user_version")
        steps = (schema.tables, *schema.upgrades)
        for step in steps[version:]:
            for statement in step.split(";"):
                self.run(statement)
        self.run(f"PRAGMA application_id = {schema.application_id}")
        self.run(f"PRAGMA user_version = {schema.version}")
        self.run("COMMIT")

    def run(self, sql: str, *values: object) -> sqlite3.Cursor:
        return self._db.execute(sql, values)

    def value(self, sql: str, *values: object) -> Any:
        """The first column of the first row, or None."""
        row = self.run(sql, *values).fetchone()
        return row[0] if row else None

    @contextmanager
    def writing(self, new_bytes: int = 0) -> Iterator[None]:
        """All or nothing, and on the disk when the outermost block ends."""
        if self._db.in_transaction:
            yield
            return
        try:
            self.check_in_place()
            self.check_room(new_bytes)
            self.run("BEGIN IMMEDIATE")
            yield
            self.run("COMMIT")
        except sqlite3.DatabaseError as error:
            raise CannotStore(f"cannot write {self.path}: {error}") from None
        finally:
            if self._db.in_transaction:
                self._db.rollback()

    def check_in_place(self) -> None:
        """Raise if the file was moved or deleted, as SQLite would go on writing to it unseen."""
        with suppress(OSError):
            if self.path.stat().st_ino == self._inode:
                return
        raise CannotStore(f"{self.path} was moved or deleted while in use: restart to go on")

    def check_room(self, new_bytes: int) -> None:
        """Raise CannotStore unless this much more leaves the reserve free."""
        if not new_bytes:
            return
        # New data is written to the log first, then to pages that deleted data left or new ones.
        free_bytes = shutil.disk_usage(self.path.parent).free - new_bytes
        if free_bytes >= RESERVE_BYTES + new_bytes:
            return
        if free_bytes < RESERVE_BYTES // 2 or self._unused_bytes() < new_bytes:
            raise CannotStore(f"the disk that holds {self.path} is full")

    def free_bytes(self) -> int:
        """How much more it can take, in small steps."""
        on_disk_bytes = shutil.disk_usage(self.path.parent).free - RESERVE_BYTES
        return max(on_disk_bytes + self._unused_bytes(), 0)

    def _unused_bytes(self) -> int:
        return self.value("PRAGMA freelist_count") * self.value("PRAGMA page_size")

    def close(self) -> None:
        self._db.close()


def _open(path: Path, patience_s: float) -> sqlite3.Connection:
    make_folder(path.parent)
    return sqlite3.connect(path, patience_s, isolation_level=None, check_same_thread=False)


def _open_read_only(path: Path) -> sqlite3.Connection:
    uri = path.absolute().as_uri()
    db = sqlite3.connect(f"{uri}?mode=ro", uri=True, isolation_level=None)
    try:
        db.execute("PRAGMA user_version")
    except sqlite3.OperationalError:
        db.close()
        # On read-only media SQLite cannot make its index file. Without a log it needs none.
        if path.with_name(f"{path.name}-wal").exists():
            raise
        db = sqlite3.connect(f"{uri}?immutable=1", uri=True, isolation_level=None)
    return db
