"""One row for each visit, so that no question has to read a whole season."""

from typing import NamedTuple

from uavwsn.model.document import LatLon
from uavwsn.pickup.protocol.parcel import Label
from uavwsn.pickup.storage.database import Database

# What a frame adds to its sensor's name and its payload.
_FRAME_BYTES = 29
UPGRADE = f"""
    CREATE TABLE site (id TEXT);
    CREATE TABLE visits (
        head TEXT, flight TEXT, lat REAL, lon REAL, parcel INTEGER, time_ms INTEGER,
        new_bytes INTEGER, left_bytes INTEGER, emptied INTEGER, offsets_db REAL, offsets INTEGER,
        PRIMARY KEY (head, flight, lat, lon)
    );
    CREATE INDEX visits_by_time ON visits (head, parcel);
    INSERT INTO visits
    SELECT head, flight, lat, lon, max(id), max(time_ms), coalesce(sum(size), 0), 0,
           max(complete AND whole), total(offset_db), count(offset_db)
    FROM parcels LEFT JOIN (
        SELECT parcel, sum(length(sensor) + length(payload) + {_FRAME_BYTES}) AS size
        FROM readings GROUP BY parcel
    ) ON parcel = id GROUP BY head, flight, lat, lon
"""
_ADD_VISIT = """
    INSERT INTO visits VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11)
    ON CONFLICT (head, flight, lat, lon) DO UPDATE SET
        parcel = ?5, time_ms = max(time_ms, ?6), new_bytes = new_bytes + ?7,
        left_bytes = CASE WHEN emptied OR time_ms > ?6 THEN min(left_bytes, ?8) ELSE ?8 END,
        emptied = emptied OR ?9, offsets_db = offsets_db + ?10, offsets = offsets + ?11
"""


class Visit(NamedTuple):
    flight: str
    position: LatLon
    time_ms: int
    # As frames, like what the head says that it has left.
    new_bytes: int
    left_bytes: int
    emptied: bool
    # Measured minus modelled power.
    offset_db: float | None


def add_visit(db: Database, parcel_id: int, label: Label, new_bytes: int, *, whole: bool) -> None:
    lat, lon = label.position
    emptied = label.complete and whole and not (label.left_bytes or label.unsent)
    offsets_db = [] if label.offset_db is None else [label.offset_db]
    db.run(
        _ADD_VISIT,
        label.head,
        label.flight,
        lat,
        lon,
        parcel_id,
        label.time_ms,
        new_bytes,
        label.left_bytes,
        emptied,
        sum(offsets_db),
        len(offsets_db),
    )


def heads(db: Database) -> list[str]:
    """By a step through the index for each, however many visits it has had."""
    sql = """WITH RECURSIVE found(head) AS (
                 SELECT min(head) FROM visits UNION ALL
                 SELECT (SELECT min(head) FROM visits WHERE head > found.head) FROM found
                 WHERE head NOT NULL
             ) SELECT head FROM found WHERE head NOT NULL"""
    return [head for (head,) in db.run(sql)]


def visits(db: Database, head: str, most: int, where: str = "true") -> list[Visit]:
    """The latest first."""
    sql = f"""SELECT flight, lat, lon, time_ms, new_bytes, left_bytes, emptied,
                     offsets_db / nullif(offsets, 0)
              FROM visits WHERE head = ? AND {where} ORDER BY parcel DESC LIMIT ?"""
    rows = db.run(sql, head, most)
    return [Visit(flight, (lat, lon), *rest) for flight, lat, lon, *rest in rows]
