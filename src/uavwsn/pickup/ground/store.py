"""The ground store: each reading once, and which of them a head may release."""

from pathlib import Path

from uavwsn.model.document import LatLon
from uavwsn.model.geo import distance_m
from uavwsn.model.pickup import SAME_PLACE_M, Collected, HeadTransfer
from uavwsn.pickup.ground import summaries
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
    ),
    page_bytes=32768,
)
_OFFSETS_AVERAGED, _VISITS_SEARCHED = 3, 8


class GroundStore:
    def __init__(self, path: Path, patience_s: float) -> None:
        self.database = self._db = Database(path, SCHEMA, patience_s=patience_s)

    def add(self, mark: bytes, parcel: Parcel) -> int:
        """Returns the number of readings that it completes."""
        label = parcel.label
        with self._db.writing():
            whole = label.follows is None or self._is_whole(label.head, label.follows)
            if self._db.value("SELECT 1 FROM parcels WHERE mark = ?", mark):
                self._db.run("UPDATE parcels SET whole = whole OR ? WHERE mark = ?", whole, mark)
                return 0
            id_ = self._db.value("SELECT coalesce(max(id), 0) + 1 FROM parcels")
            added = [self._add_frame(id_, label.head, frame) for frame in parcel.frames]
            new, new_bytes = (sum(each[n] for each in filter(None, added)) for n in (0, 1))
            fresh = [frame for frame, each in zip(parcel.frames, added, strict=True) if each]
            summaries.add(self._db, id_, label, fresh, whole=whole)
            sql = "SELECT id FROM readings WHERE head = ? AND mark = ?"
            last_id = self._db.value(sql, label.head, bytes.fromhex(parcel.last or ""))
            self._db.run(
                f"INSERT INTO parcels VALUES ({', '.join('?' * 20)})",
                *(id_, mark, label.flight, label.uav, label.head, *label.position, label.time_ms),
                *(label.rx_dbm, label.offset_db, label.note, label.complete, whole),
                *(parcel.last, last_id, new),
                *(new_bytes, label.rate_bps, label.left_bytes, label.unsent),
            )
        return new

    def _is_whole(self, head: str, last: str) -> bool:
        sql = "SELECT 1 FROM parcels WHERE head = ? AND last = ? AND whole"
        return bool(self._db.value(sql, head, last))

    def _add_frame(self, parcel_id: int, head: str, frame: bytes) -> tuple[bool, int] | None:
        """Whether it ends a reading, and its bytes of data. None if it was here already."""
        mark = mark_of(frame)
        time_ms, sensor, payload = reading_parts(body_of(frame))
        signed_ms = time_ms - 2**64 if time_ms >= 2**63 else time_ms
        row = parcel_id, head, mark, split_mark(mark)[1], signed_ms, sensor, payload
        sql = "INSERT OR IGNORE INTO readings VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)"
        if not self._db.run(sql, *row).rowcount:
            return None
        piece = Piece.decode(sensor)
        return (piece.ends_reading, piece.length) if piece else (True, len(payload))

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
        rows = self._db.run(
            f"""SELECT head, uav, (
                    SELECT sum(new_readings) FROM parcels WHERE flight = p.flight AND head = p.head
                ), rx_dbm, note
                FROM parcels AS p WHERE flight = ? AND complete AND whole
                {"" if head is None else "AND head = ?"} ORDER BY new_readings > 0, id""",
            *((flight,) if head is None else (flight, head)),
        )
        return {id_: Collected(*rest) for id_, *rest in rows}

    def transfers(self, flight: str, head: str | None = None) -> dict[str, HeadTransfer]:
        """With the figures of each head's latest parcel, or of its latest that ended a pickup."""
        rows = self._db.run(
            f"""SELECT head, max((complete << 40) + id), sum(new_bytes),
                       rate_bps, left_bytes, unsent FROM parcels
                WHERE flight = ? {"" if head is None else "AND head = ?"} GROUP BY head""",
            *((flight,) if head is None else (flight, head)),
        )
        return {id_: HeadTransfer(*rest) for id_, _, *rest in rows}

    def readings(self, flight: str) -> int:
        return self._db.value("SELECT sum(new_readings) FROM parcels WHERE flight = ?", flight) or 0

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
        means = {place: _mean_at(place, measured) for place in dict(measured)}
        return tuple((*place, db) for place, db in means.items() if db is not None)

    def _measured(self, head: str) -> list[tuple[LatLon, float]]:
        visits = summaries.visits(self._db, head, _VISITS_SEARCHED)
        return [
            (visit.position, visit.offset_db) for visit in visits if visit.offset_db is not None
        ]


def _mean_at(position: LatLon, measured: list[tuple[LatLon, float]]) -> float | None:
    here = [db for place, db in measured if distance_m(place, position) < SAME_PLACE_M]
    latest = here[:_OFFSETS_AVERAGED]
    return round(sum(latest) / len(latest), 2) if latest else None
