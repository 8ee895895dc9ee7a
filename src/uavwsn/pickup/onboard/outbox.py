"""The store on board: parcels for the ground, and how far each pickup of this flight has got."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from uavwsn.model.document import LatLon, Record
from uavwsn.model.pickup import HexMark
from uavwsn.model.site import SiteTag
from uavwsn.pickup.protocol.frames import Damaged
from uavwsn.pickup.protocol.parcel import Parcel
from uavwsn.pickup.protocol.pieces import count_readings
from uavwsn.pickup.storage import queue
from uavwsn.pickup.storage.database import CannotStore, Database
from uavwsn.pickup.storage.outbox_file import FILE_NAME, SCHEMA, file_of_site, site_of, visited

log = logging.getLogger(__name__)

# Delivered parcels stay until the next flight, up to this much, in case the ground loses them.
KEEP_DELIVERED_BYTES = 64 * 2**20


class OutboxPlace(NamedTuple):
    """In the outbox: behind this parcel, and so many bytes into the next."""

    after: HexMark | None = None
    offset: int = 0


class PickupProgress(Record):
    """The committed part of one pickup."""

    position: LatLon
    last: HexMark | None = None
    readings: int = 0
    received_bytes: int = 0
    done: bool = False
    rx_dbm: float | None = None
    note: str = ""
    # The time that the received bytes took.
    link_s: float = 0
    left_bytes: int = 0


def _open(state: Path, tag: SiteTag | None, heads: Mapping[str, LatLon]) -> Database:
    db = Database(state / FILE_NAME, SCHEMA)
    if tag is None or site_of(db) == tag.id:
        return db
    own = file_of_site(state, tag.id)
    if site_of(db) or own.exists() or not tag.may_have(visited(db), heads):
        db.close()
        db = Database(own, SCHEMA)
    # On a full disk it is judged again at the next start.
    with suppress(CannotStore), db.writing():
        db.run("REPLACE INTO site (rowid, id) VALUES (1, ?)", tag.id)
    return db


class Outbox:
    """One site's. It is offered to no other site's ground station."""

    def __init__(
        self, state: Path, tag: SiteTag | None = None, heads: Mapping[str, LatLon] = {}
    ) -> None:
        self._db = _open(state, tag, heads)
        self.site = tag.id if tag else site_of(self._db)
        self.queue = queue.Queue(self._db)
        self._delivered_seq, self._delivered_end = -1, 0
        # Readings that the ground has not confirmed, for each head with such a parcel.
        self.undelivered: dict[str, int] = {}
        self.undelivered_bytes = 0
        self._count()

    def _count(self) -> None:
        sql = """SELECT head, sum(readings) FROM parcels
                 WHERE seq > ? AND seq NOT IN (SELECT seq FROM damaged) GROUP BY head"""
        self.undelivered = dict(self._db.run(sql, self._delivered_seq))
        self.undelivered_bytes = self.queue.bytes_from(self.queue.first_after(self._delivered_end))

    def read(self, place: OutboxPlace, size_bytes: int) -> tuple[bytes, OutboxPlace]:
        """The bytes from there on, and the place behind them."""
        held = self.queue.find(bytes.fromhex(place.after or ""))
        entry = self.queue.first_after(held.end if held else 0)
        if entry is None:
            return b"", place
        if place.offset >= entry.end - entry.start:
            return b"", OutboxPlace(place.after)
        start = entry.start + place.offset
        try:
            data = self.queue.read(start, size_bytes)
        except Damaged:
            self._count()
            return b"", OutboxPlace(place.after)
        except CannotStore as error:
            log.error("%s", error)
            return b"", place
        end = start + len(data)
        last = self.queue.last_within(end) if end >= entry.end else None
        if last is None:
            return data, OutboxPlace(place.after, end - entry.start)
        return data, OutboxPlace(last.mark.hex(), end - last.end)

    def progress(self, flight: str, head: str) -> PickupProgress | None:
        sql = "SELECT progress FROM visits WHERE flight = ? AND head = ?"
        saved = self._db.value(sql, flight, head)
        return PickupProgress.model_validate_json(saved) if saved else None

    def tail(self, head: str) -> bytes:
        """The start of a reading that was cut off, in this flight or an earlier one."""
        rows = self._db.run("SELECT data FROM tails WHERE head = ? ORDER BY start", head)
        return b"".join(data for (data,) in rows)

    def commit(
        self,
        parcel: Parcel,
        progress: PickupProgress,
        tail_start: int,
        tail: bytes,
        *,
        pauses: bool = False,
    ) -> None:
        """Store a step of a pickup at once. `tail` replaces what was saved from `tail_start` on.

        When the pickup `pauses`, the ground is told what is left even without a whole reading.
        """
        is_news = bool(parcel.frames or parcel.label.complete or pauses)
        try:
            self._commit(parcel, is_news, progress, tail_start, tail)
        except CannotStore:
            self._drop(self._delivered_seq)
            self._commit(parcel, is_news, progress, tail_start, tail)
        self._count()

    def _commit(
        self, parcel: Parcel, is_news: bool, progress: PickupProgress, tail_start: int, tail: bytes
    ) -> None:
        flight, head, body = parcel.label.flight, parcel.label.head, parcel.body()
        with self._db.writing(len(body) + len(tail)):
            if is_news:
                row = self.queue.append(body).seq, flight, head, count_readings(parcel.frames)
                self._db.run("INSERT INTO parcels VALUES (?, ?, ?, ?)", *row)
            saved = progress.model_dump_json()
            self._db.run("REPLACE INTO visits VALUES (?, ?, ?)", head, flight, saved)
            self._db.run("DELETE FROM tails WHERE head = ? AND start >= ?", head, tail_start)
            if tail:
                self._db.run("INSERT INTO tails VALUES (?, ?, ?)", head, tail_start, tail)

    def confirm(self, mark: bytes | None, flight: str | None) -> list[str]:
        """Note how far the ground has got. Returns the heads of the parcels that it has gained."""
        entry = self.queue.find(mark)
        before, self._delivered_seq = self._delivered_seq, entry.seq if entry else -1
        self._delivered_end = entry.end if entry else 0
        sql = "SELECT DISTINCT head FROM parcels WHERE seq > ? AND seq <= ?"
        heads = [head for (head,) in self._db.run(sql, before, self._delivered_seq)]
        if entry and flight:
            sql = "SELECT max(seq) FROM parcels WHERE flight != ? AND seq <= ?"
            earlier = self._db.value(sql, flight, entry.seq)
            excess = self.queue.last_within(entry.end - KEEP_DELIVERED_BYTES)
            spare_seq = max(-1 if earlier is None else earlier, excess.seq if excess else -1)
            self._drop(min(spare_seq, entry.seq))
        self._count()
        return heads

    def _drop(self, through_seq: int) -> None:
        if self._db.value("SELECT 1 FROM parcels WHERE seq <= ?", through_seq):
            with self._db.writing():
                self.queue.release(through_seq)
                self._db.run("DELETE FROM parcels WHERE seq <= ?", through_seq)

    def close(self) -> None:
        self._db.close()
