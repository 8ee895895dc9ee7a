"""The file of a UAV's outbox, which the UAV writes and the ground may read after a flight."""

from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.pickup.storage import queue
from uavwsn.pickup.storage.database import Schema

FILE_NAME = "outbox.sqlite"
SCHEMA = Schema(
    "a UAV's store",
    b"UWOB",
    f"""{queue.TABLES};
    CREATE TABLE IF NOT EXISTS parcels (
        seq INTEGER PRIMARY KEY, flight TEXT, head TEXT, readings INTEGER
    );
    CREATE TABLE IF NOT EXISTS visits (head TEXT PRIMARY KEY, flight TEXT, progress TEXT);
    CREATE TABLE IF NOT EXISTS tails (head TEXT, start INTEGER, data BLOB, UNIQUE (head, start))
    """,
    page_bytes=32768,
)


def find_outboxes(source: Path) -> list[Path]:
    """`source` is a store, its folder, or a UAV's whole output folder."""
    if source.is_file():
        return [source]
    patterns = FILE_NAME, f"*/{FILE_NAME}", f"state/*/{FILE_NAME}"
    found = sorted(path for pattern in patterns for path in source.glob(pattern))
    if not found:
        raise InputError(f"{source} has no {FILE_NAME}: give a UAV's output folder")
    return found
