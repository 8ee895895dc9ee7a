"""The readings of a ground store in the order of their arrival, also while a flight adds more."""

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

from uavwsn.pickup.protocol.pieces import PIECE
from uavwsn.pickup.storage.database import Database

_PAGE = """
    SELECT id, parcel, mark, time_ms, CAST(sensor AS BLOB),
           CASE WHEN ?3 OR substr(sensor, 1, 2) IS NOT ?4 THEN CAST(payload AS BLOB) ELSE x'' END
    FROM readings
    WHERE id > ?1 AND id <= ?2
      AND (?5 IS NULL OR parcel IN (SELECT id FROM parcels WHERE flight = ?5))
    ORDER BY id
"""
_PAGE_BYTES = 4 * 2**20
# What a reading counts for in a page beside its payload.
_ROW_BYTES = 500


class StoredParcel(NamedTuple):
    head: str
    flight: str
    uav: str
    rx_dbm: float | None
    collected_ms: int


class StoredReading(NamedTuple):
    id: int
    parcel: StoredParcel
    mark: bytes
    time_ms: int
    sensor: bytes
    payload: bytes


def _is_blank(db: Database) -> bool:
    """A flight may have made its tables since the store was opened."""
    return db.is_blank and not db.value("PRAGMA user_version")


def newest_id(db: Database) -> int:
    return 0 if _is_blank(db) else db.value("SELECT coalesce(max(id), 0) FROM readings")


def mark_at(db: Database, id_: int) -> str:
    """It tells whether a place that was noted earlier is one of this store."""
    mark = None if _is_blank(db) else db.value("SELECT mark FROM readings WHERE id = ?", id_)
    return mark.hex() if mark else ""


def stored_readings(
    db: Database, after_id: int, last_id: int, *, with_pieces: bool, flight: str | None = None
) -> Iterator[StoredReading]:
    """Read in short pages, so that a slow reader does not pin the log of a running flight.

    Without `with_pieces`, the pieces of files come with an empty payload.
    """
    while after_id < last_id and (page := _page(db, after_id, last_id, with_pieces, flight)):
        yield from page
        after_id = page[-1].id


def _page(
    db: Database, after_id: int, last_id: int, with_pieces: bool, flight: str | None
) -> list[StoredReading]:
    page = []
    size_bytes = 0
    parcels: dict[int, StoredParcel] = {}
    with closing(db.run(_PAGE, after_id, last_id, with_pieces, PIECE, flight)) as cursor:
        for id_, parcel_id, mark, time_ms, sensor, payload in cursor:
            if parcel_id not in parcels:
                parcels[parcel_id] = _parcel(db, parcel_id)
            page.append(StoredReading(id_, parcels[parcel_id], mark, time_ms, sensor, payload))
            size_bytes += len(payload) + _ROW_BYTES
            if size_bytes >= _PAGE_BYTES:
                break
    return page


def _parcel(db: Database, id_: int) -> StoredParcel:
    sql = "SELECT head, flight, uav, rx_dbm, time_ms FROM parcels WHERE id = ?"
    return StoredParcel(*db.run(sql, id_).fetchall()[0])
