"""One row for each visit and each sensor, so that no question has to read a whole season."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from uavwsn.model.document import LatLon
from uavwsn.pickup.ground.names import sensor_of
from uavwsn.pickup.protocol.frames import EARLIEST_MS, body_of, reading_parts
from uavwsn.pickup.protocol.parcel import Label
from uavwsn.pickup.protocol.pieces import Piece
from uavwsn.pickup.storage.database import Database

_DAY_MS = 86_400_000
# What a frame adds to its sensor's name and its payload.
_FRAME_BYTES = 29
# A piece's path ends before this.
_PATH_END = 8192
UPGRADE = f"""
    CREATE TABLE site (id TEXT);
    CREATE TABLE visits (
        head TEXT, flight TEXT, lat REAL, lon REAL, parcel INTEGER, time_ms INTEGER,
        new_bytes INTEGER, left_bytes INTEGER, emptied INTEGER, offsets_db REAL, offsets INTEGER,
        PRIMARY KEY (head, flight, lat, lon)
    );
    CREATE INDEX visits_by_time ON visits (head, parcel);
    CREATE TABLE sensors (
        head TEXT, sensor TEXT, first_ms INTEGER, last_ms INTEGER, readings INTEGER,
        longest_ms INTEGER, flights INTEGER, flight TEXT, PRIMARY KEY (head, sensor)
    );
    INSERT INTO visits
    SELECT head, flight, lat, lon, max(id), max(time_ms), coalesce(sum(size), 0), 0,
           max(complete AND whole), total(offset_db), count(offset_db)
    FROM parcels LEFT JOIN (
        SELECT parcel, sum(length(sensor) + length(payload) + {_FRAME_BYTES}) AS size
        FROM readings GROUP BY parcel
    ) ON parcel = id GROUP BY head, flight, lat, lon;
    INSERT INTO sensors
    SELECT head, sensor, min(at), max(at), count(*),
           (max(at) - min(at)) / max(count(DISTINCT flight) - 1, 1),
           count(DISTINCT flight), max(flight)
    FROM (
        SELECT r.head, CAST(sensor AS TEXT) AS sensor, flight, CASE
            WHEN r.time_ms BETWEEN {EARLIEST_MS} AND p.time_ms + {_DAY_MS} THEN r.time_ms
            ELSE p.time_ms END AS at
        FROM readings AS r JOIN parcels AS p ON p.id = parcel WHERE sensor < x'ff'
    ) GROUP BY head, sensor
"""
_ADD_VISIT = """
    INSERT INTO visits VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11)
    ON CONFLICT (head, flight, lat, lon) DO UPDATE SET
        parcel = ?5, time_ms = max(time_ms, ?6), new_bytes = new_bytes + ?7,
        left_bytes = CASE WHEN emptied OR time_ms > ?6 THEN min(left_bytes, ?8) ELSE ?8 END,
        emptied = emptied OR ?9, offsets_db = offsets_db + ?10, offsets = offsets + ?11
"""
_ADD_SENSOR = """
    INSERT INTO sensors VALUES (?1, ?2, ?3, ?4, ?5, ?6, 1, ?7)
    ON CONFLICT (head, sensor) DO UPDATE SET
        first_ms = min(first_ms, ?3), last_ms = max(last_ms, ?4), readings = readings + ?5,
        longest_ms = max(longest_ms, ?6, ?3 - last_ms), flights = flights + (flight != ?7),
        flight = ?7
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


class SensorRow(NamedTuple):
    head: str
    sensor: str
    first_ms: int
    last_ms: int
    readings: int
    # Between two of its readings.
    longest_ms: int
    # How many flights brought something of it, and the last that did.
    flights: int
    flight: str


def add(db: Database, parcel_id: int, label: Label, new: Sequence[bytes], *, whole: bool) -> None:
    """`new` are those of a parcel's frames that the store did not have."""
    _add_visit(db, parcel_id, label, sum(map(len, new)), whole=whole)
    times_ms: defaultdict[str, list[int]] = defaultdict(list)
    for frame in new:
        sensor, time_ms = _sensor_and_time(frame, label.time_ms)
        times_ms[sensor].append(time_ms)
    for sensor, times in times_ms.items():
        times.sort()
        longest_ms = max((later - before for before, later in pairwise(times)), default=0)
        row = label.head, sensor, times[0], times[-1], len(times), longest_ms, label.flight
        db.run(_ADD_SENSOR, *row)


def _add_visit(db: Database, parcel_id: int, label: Label, new_bytes: int, *, whole: bool) -> None:
    lat, lon = label.position
    emptied = label.complete and whole and not label.left_bytes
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


def _sensor_and_time(frame: bytes, collected_ms: int) -> tuple[str, int]:
    """A reading whose time cannot be right counts as made when it was collected."""
    time_ms, sensor, payload = reading_parts(body_of(frame[:_PATH_END]))
    if not EARLIEST_MS <= time_ms <= collected_ms + _DAY_MS:
        time_ms = collected_ms
    if Piece.decode(sensor) is None:
        return sensor.decode(errors="replace"), time_ms
    path, _, _ = payload.partition(b"\0")
    return sensor_of(path.decode(errors="replace")), time_ms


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


def sensors(db: Database) -> list[SensorRow]:
    # An upgraded store may have names that are not UTF-8.
    rows = db.run(
        """SELECT head, CAST(sensor AS BLOB), first_ms, last_ms, readings, longest_ms, flights,
                  flight FROM sensors"""
    )
    return [SensorRow(head, name.decode(errors="replace"), *rest) for head, name, *rest in rows]
