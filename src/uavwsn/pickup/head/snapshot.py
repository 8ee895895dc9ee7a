"""A copy of one state of a file that is rewritten all the time, such as a logger's database."""

import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from uavwsn.pickup.head.folders import JOURNALS, is_database, open_file
from uavwsn.pickup.head.stamps import Stamp, blind_s

_TRIES = 3
# How long the logger's own lock on its database is waited for.
_LOCK_PATIENCE_S = 10.0
_POLL_S = 0.01
# In a database's header, this byte is 2 if it has a write-ahead log.
_WAL_FLAG_AT = 18
_PREFIX = "snapshot-"


class Snapshot(NamedTuple):
    path: Path
    # Of the original.
    stamp: Stamp
    # False if the file changed during every try, so that the copy may mix two states.
    is_consistent: bool


def scratch_folder(store_folder: Path) -> tempfile.TemporaryDirectory[str]:
    for left_by_crash in store_folder.glob(f"{_PREFIX}*"):
        shutil.rmtree(left_by_crash, ignore_errors=True)
    return tempfile.TemporaryDirectory(prefix=_PREFIX, dir=store_folder, ignore_cleanup_errors=True)


def has_journal(location: bytes) -> bool:
    return any(os.path.lexists(location + ending) for ending in JOURNALS)


def take_snapshot(location: bytes, folder: Path) -> Generator[int, None, Snapshot]:
    """Copy in a thread, and yield meanwhile so that UAVs are served. Raises OSError."""
    with ThreadPoolExecutor(1) as thread:
        copying = thread.submit(_copy, location, folder / "copy")
        while not wait([copying], _POLL_S).done:
            yield 0
    return copying.result()


def _copy(location: bytes, target: Path) -> Snapshot:
    for _ in range(_TRIES):
        with open_file(location) as descriptor:
            stamp = Stamp.of(os.fstat(descriptor))
            is_sqlite = is_database(descriptor)
            uses_log = os.pread(descriptor, 1, _WAL_FLAG_AT) == b"\2"
        is_journalled = is_sqlite and has_journal(location)
        # A plain copy takes no lock that could fail a logger's write.
        if not is_journalled and (steady := _copy_bytes(location, target)):
            return Snapshot(target, steady, is_consistent=True)
        # Without its log there, SQLite would make one, which the logger might not be able to use.
        if is_sqlite and (has_journal(location) or not uses_log):
            _back_up(location, target)
            return Snapshot(target, stamp.unsure(), is_consistent=True)
    return Snapshot(target, stamp.unsure(), is_consistent=False)


def _copy_bytes(location: bytes, target: Path) -> Stamp | None:
    """The file's stamp, or None if it changed meanwhile."""
    with open_file(location) as descriptor, target.open("wb") as copy:
        status = os.fstat(descriptor)
        time.sleep(blind_s(status))
        with os.fdopen(descriptor, "rb", closefd=False) as original:
            shutil.copyfileobj(original, copy)
        stamp = Stamp.of(status)
        is_steady = Stamp.of(os.fstat(descriptor)) == stamp and not has_journal(location)
    return stamp if is_steady else None


def _back_up(location: bytes, target: Path) -> None:
    """With SQLite's own locks, and with what the journal holds."""
    target.unlink(missing_ok=True)
    uri = f"{Path(os.fsdecode(location)).as_uri()}?mode=ro"
    try:
        with (
            closing(sqlite3.connect(uri, _LOCK_PATIENCE_S, uri=True)) as original,
            closing(sqlite3.connect(target)) as copy,
        ):
            # The backup would wait for a lock for ever, and this read gives up.
            original.execute("BEGIN")
            original.execute("SELECT count(*) FROM sqlite_master").fetchall()
            copy.execute("PRAGMA synchronous = OFF")
            original.backup(copy)
    except sqlite3.Error as error:
        raise OSError(f"SQLite cannot copy it: {error}") from None
