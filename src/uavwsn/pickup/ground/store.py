"""The ground store: each reading once, and which of them a head may release."""

from pathlib import Path
from typing import NamedTuple

from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.pickup import SAME_PLACE_M, Collected, HeadTransfer
from uavwsn.pickup.ground import clock_checks, health, summaries
from uavwsn.pickup.protocol.frames import body_of, mark_of, reading_parts, split_mark
from uavwsn.pickup.protocol.parcel import Parcel
from uavwsn.pickup.protocol.pieces import Piece
from uavwsn.pickup.storage.database import Database, Schema

# A parcel is `whole` if the store also has all that the head held before it. Only such a parcel
# leads to a receipt, so a store with a gap never lets a head release what would fill the gap.
SCHEMA = Schema(
    "a ground store",
    b"UWGS",
    """
    CREATE TABLE IF NOT EXISTS parcels (
        id INTEGER PRIMARY KEY, mark BLOB UNIQUE, flight TEXT, uav TEXT, head TEXT,
        lat REAL, lon REAL, time_ms INTEGER, rx_dbm REAL, offset_db REAL, note TEXT,
        complete INTEGER, whole INTEGER, last TEXT, last_id INTEGER, new_readings INTEGER
    );
    CREATE INDEX IF NOT EXISTS parcels_by_head ON parcels (head, last);
    CREATE INDEX IF NOT EXISTS parcels_by_flight ON parcels (flight, head);
    CREATE TABLE IF NOT EXISTS readings (
        id INTEGER PRIMARY KEY, parcel INTEGER, head TEXT, mark BLOB, seq INTEGER,
        time_ms INTEGER, sensor BLOB, payload BLOB, UNIQUE (head, mark)
    );
    CREATE TABLE IF NOT EXISTS outboxes (uav TEXT PRIMARY KEY, mark TEXT)
    """,
    (
        """
        ALTER TABLE parcels ADD new_bytes INTEGER DEFAULT 0;
        ALTER TABLE parcels ADD rate_bps REAL;
        ALTER TABLE parcels ADD left_bytes INTEGER DEFAULT 0;
        ALTER TABLE parcels ADD unsent INTEGER DEFAULT 0;
        CREATE INDEX parcels_by_arrival ON parcels (head, id);
        CREATE INDEX parcels_by_newest ON parcels (head, last_id);
        CREATE INDEX pieces ON readings (head, sensor) WHERE sensor >= x'ff'
        """,
        summaries.UPGRADE,
        # A parcel `came_in` the flight during which it reached the ground, if that was another.
        f"""
        ALTER TABLE parcels ADD came_in TEXT;
        CREATE INDEX parcels_that_came_late ON parcels (came_in) WHERE came_in NOT NULL;
        DROP TABLE IF EXISTS sensors;
        {clock_checks.TABLES};
        {health.TABLES}
        """,
    ),
    page_bytes=32768,
)
# A head's offset in power is the mean of so many visits, looked for among the latest.
_OFFSETS_AVERAGED = 3
_VISITS_SEARCHED = 8


class _Gain(NamedTuple):
    """What frames have added to the store."""

    frame_bytes: int
    readings: int
    data_bytes: int


class GroundStore:
    def __init__(self, path: Path, patience_s: float) -> None:
        self._db = Database(path, SCHEMA, patience_s=patience_s)

    @property
    def database(self) -> Database:
        return self._db

    @property
    def data_version(self) -> int:
        """It changes when another process writes."""
        return self._db.value("PRAGMA data_version")

    def add(self, mark: bytes, parcel: Parcel, flight: str | None = None) -> int:
        """Returns the number of readings that it completes. `flight` is the one under way."""
        label = parcel.label
        with self._db.writing():
            whole = label.follows is None or self._is_whole(label.head, label.follows)
            if self._db.value("SELECT 1 FROM parcels WHERE mark = ?", mark):
                self._db.run("UPDATE parcels SET whole = whole OR ? WHERE mark = ?", whole, mark)
                return 0
            parcel_id = self._db.value("SELECT coalesce(max(id), 0) + 1 FROM parcels")
            gain = self._add_frames(parcel_id, parcel)
            summaries.add_visit(self._db, parcel_id, label, gain.frame_bytes, whole=whole)
            clock_checks.add(self._db, label)
            health.add(self._db, label)
            self._insert_parcel(parcel_id, mark, parcel, gain, whole=whole)
            if flight not in (None, label.flight):
                self._db.run("UPDATE parcels SET came_in = ? WHERE id = ?", flight, parcel_id)
        return gain.readings

    def _insert_parcel(
        self, parcel_id: int, mark: bytes, parcel: Parcel, gain: _Gain, *, whole: bool
    ) -> None:
        label = parcel.label
        lat, lon = label.position
        sql = "SELECT id FROM readings WHERE head = ? AND mark = ?"
        last_id = self._db.value(sql, label.head, bytes.fromhex(parcel.last or ""))
        row = {
            "id": parcel_id,
            "mark": mark,
            "flight": label.flight,
            "uav": label.uav,
            "head": label.head,
            "lat": lat,
            "lon": lon,
            "time_ms": label.time_ms,
            "rx_dbm": label.rx_dbm,
            "offset_db": label.offset_db,
            "note": label.note,
            "complete": label.complete,
            "whole": whole,
            "last": parcel.last,
            "last_id": last_id,
            "new_readings": gain.readings,
            "new_bytes": gain.data_bytes,
            "rate_bps": label.rate_bps,
            "left_bytes": label.left_bytes,
            "unsent": label.unsent,
        }
        columns = ", ".join(row)
        slots = ", ".join("?" for _ in row)
        self._db.run(f"INSERT INTO parcels ({columns}) VALUES ({slots})", *row.values())

    def _is_whole(self, head: str, last: str) -> bool:
        sql = "SELECT 1 FROM parcels WHERE head = ? AND last = ? AND whole"
        return bool(self._db.value(sql, head, last))

    def _add_frames(self, parcel_id: int, parcel: Parcel) -> _Gain:
        """Store those that are not here already."""
        sql = "INSERT OR IGNORE INTO readings VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)"
        frame_bytes = 0
        readings = 0
        data_bytes = 0
        for frame in parcel.frames:
            mark = mark_of(frame)
            _, seq, _ = split_mark(mark)
            time_ms, sensor, payload = reading_parts(body_of(frame))
            row = parcel_id, parcel.label.head, mark, seq, _signed(time_ms), sensor, payload
            if not self._db.run(sql, *row).rowcount:
                continue
            frame_bytes += len(frame)
            piece = Piece.decode(sensor)
            data_bytes += piece.length if piece else len(payload)
            if piece is None or piece.ends_reading:
                readings += 1
        return _Gain(frame_bytes, readings, data_bytes)

    def last_parcel(self, uav: str) -> str | None:
        return self._db.value("SELECT mark FROM outboxes WHERE uav = ?", uav)

    def set_last_parcel(self, uav: str, mark: str) -> None:
        self._db.run("REPLACE INTO outboxes VALUES (?, ?)", uav, mark)

    def receipts(self, head: str) -> tuple[str, ...]:
        """The end of the latest pickup, and the newest reading. They differ after a late merge."""
        sql = "SELECT last FROM parcels WHERE head = ? AND whole AND last_id ORDER BY {} DESC"
        marks = (self._db.value(sql.format(order), head) for order in ("id", "last_id"))
        return tuple(dict.fromkeys(mark for mark in marks if mark))

    def collected(self, flight: str, head: str | None = None) -> dict[str, Collected]:
        """The finished pickups that are wholly here: those of all heads, or of one."""
        condition, values = _selection(flight, head)
        # A later row overrides an earlier one, so the latest parcel that brought readings counts.
        rows = self._db.run(
            f"""SELECT head, uav, (
                    SELECT sum(new_readings) FROM parcels WHERE flight = p.flight AND head = p.head
                ), rx_dbm, (
                    SELECT note FROM parcels WHERE flight = p.flight AND head = p.head AND complete
                    ORDER BY id DESC
                )
                FROM parcels AS p WHERE {condition} AND complete AND whole
                ORDER BY new_readings > 0, id""",
            *values,
        )
        return {id_: Collected(*rest) for id_, *rest in rows}

    def transfers(self, flight: str, head: str | None = None) -> dict[str, HeadTransfer]:
        """With the figures of each head's latest parcel, or of its latest that ended a pickup."""
        condition, values = _selection(flight, head)
        # SQLite takes the plain columns from the row that gives the maximum.
        rows = self._db.run(
            f"""SELECT head, max((complete << 40) + id), sum(new_bytes),
                       rate_bps, left_bytes, unsent FROM parcels
                WHERE {condition} GROUP BY head""",
            *values,
        )
        return {id_: HeadTransfer(*rest) for id_, _, *rest in rows}

    def readings(self, flight: str) -> int:
        """Those that it collected, and those of earlier flights that it delivered."""
        sql = "SELECT total(new_readings) FROM parcels WHERE flight = ?1 OR came_in = ?1"
        return int(self._db.value(sql, flight))

    @property
    def site(self) -> str:
        return self._db.value("SELECT id FROM site") or ""

    def set_site(self, site: str) -> None:
        with self._db.writing():
            self._db.run("REPLACE INTO site (rowid, id) VALUES (1, ?)", site)

    def offset_db(self, head: str, position: LatLon) -> float | None:
        """Measured minus modelled power, over the last flights that met the head at this place."""
        return _mean_at(position, self._measured(head))

    def offsets_db(self, head: str) -> tuple[tuple[float, float, float], ...]:
        """The same for each place where the head has stood, the latest first."""
        measured = self._measured(head)
        means_db = {place: _mean_at(place, measured) for place, _ in measured}
        return tuple((*place, mean) for place, mean in means_db.items() if mean is not None)

    def _measured(self, head: str) -> list[tuple[LatLon, float]]:
        visits = summaries.visits(self._db, head, _VISITS_SEARCHED)
        return [
            (visit.position, visit.offset_db) for visit in visits if visit.offset_db is not None
        ]


def _selection(flight: str, head: str | None) -> tuple[str, list[str]]:
    """The condition for the parcels of a flight, or of one head in it, and its values."""
    if head is None:
        return "flight = ?", [flight]
    return "flight = ? AND head = ?", [flight, head]


def _signed(number: int) -> int:
    """The same 64 bits, as SQLite can store them."""
    return number - 2**64 if number >= 2**63 else number


def _mean_at(position: LatLon, measured: list[tuple[LatLon, float]]) -> float | None:
    here_db = [db for place, db in measured if distance_m(place, position) < SAME_PLACE_M]
    latest_db = here_db[:_OFFSETS_AVERAGED]
    if not latest_db:
        return None
    return round(sum(latest_db) / len(latest_db), 2)
