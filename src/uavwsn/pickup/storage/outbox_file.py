"""The file of a UAV's outbox, which the UAV writes and the ground may read after a flight."""

import json
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.document import LatLon
from uavwsn.pickup.storage import queue
from uavwsn.pickup.storage.database import Database, Schema

# That of the first site. Each further site has a file of its own.
FILE_NAME = "outbox.sqlite"
_ANY_NAME = "outbox*.sqlite"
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
    ("CREATE TABLE site (id TEXT)",),
    page_bytes=32768,
)


def file_of_site(state: Path, site: str) -> Path:
    return state / f"outbox-{site}.sqlite"


def site_of(db: Database) -> str:
    """Empty for an outbox of the first release, and for one that has had no assignment."""
    if db.value("PRAGMA user_version") < 2:
        return ""
    return db.value("SELECT id FROM site") or ""


def visited(db: Database) -> dict[str, LatLon]:
    """Where each head stood when this UAV last visited it."""
    if db.is_blank:
        return {}
    rows = db.run("SELECT head, progress FROM visits")
    return {head: tuple(json.loads(progress)["position"]) for head, progress in rows}


def outboxes_in(state: Path) -> list[Path]:
    return [state] if state.is_file() else sorted(state.glob(_ANY_NAME), reverse=True)


def find_outboxes(source: Path) -> list[Path]:
    """`source` is a store, its folder, or a UAV's whole output folder."""
    if source.is_file():
        return [source]
    patterns = _ANY_NAME, f"*/{_ANY_NAME}", f"state/*/{_ANY_NAME}"
    found = sorted(path for pattern in patterns for path in source.glob(pattern))
    if not found:
        raise InputError(f"{source} has no {FILE_NAME}: give a UAV's output folder")
    return found
