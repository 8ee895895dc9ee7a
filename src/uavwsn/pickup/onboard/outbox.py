"""The store on board: parcels for the ground, and how far each pickup of this flight has got."""

import logging
from collections.abc import Mapping, Sequence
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
# Before the first parcel.
_NO_SEQ = -1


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


class PickupStep(NamedTuple):
    """What one commit stores of one pickup."""

    parcel: Parcel
    progress: PickupProgress
    # The start of a reading that is cut off. It replaces what was saved from `tail_start` on.
    tail_start: int = 0
    tail: bytes = b""
    # No more can come for the time being.
    pauses: bool = False

    @property
    def is_for_ground(self) -> bool:
        """A pickup that pauses tells the ground what is left, even without a whole reading."""
        return bool(self.parcel.frames) or self.parcel.label.complete or self.pauses


def _open(state: Path, tag: SiteTag | None, heads: Mapping[str, LatLon]) -> Database:
    """The first outbox if it is this site's or may become so, and otherwise one of its own."""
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
        self._delivered_seq = _NO_SEQ
        self._delivered_end = 0
        # Readings that the ground has not confirmed, for each head with such a parcel.
        self.undelivered: dict[str, int] = {}
        self.undelivered_bytes = 0
        self._count_undelivered()

    def _count_undelivered(self) -> None:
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
            self._count_undelivered()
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

    def commit(self, *steps: PickupStep) -> None:
        """Store all of these or none, with one wait for the disk. Raises CannotStore."""
        try:
            self._commit(steps)
        except CannotStore:
            self._drop(self._delivered_seq)
            self._commit(steps)
        self._count_undelivered()

    def has_room_for(self, size_bytes: int) -> bool:
        try:
            # The store asks for twice a commit's size, and a sortie's data comes in many.
            self._db.check_room(size_bytes // 2)
        except (CannotStore, OSError):
            return False
        return True

    def check_room(self, new_bytes: int) -> None:
        """Raise CannotStore unless so much could be committed."""
        try:
            self._db.check_room(new_bytes)
        except CannotStore:
            self._drop(self._delivered_seq)
            self._db.check_room(new_bytes)

    def _commit(self, steps: Sequence[PickupStep]) -> None:
        bodies = [step.parcel.body() for step in steps]
        new_bytes = sum(map(len, bodies)) + sum(len(step.tail) for step in steps)
        with self._db.writing(new_bytes):
            for step, body in zip(steps, bodies, strict=True):
                self._write(step, body)

    def _write(self, step: PickupStep, body: bytes) -> None:
        flight = step.parcel.label.flight
        head = step.parcel.label.head
        if step.is_for_ground:
            seq = self.queue.append(body).seq
            readings = count_readings(step.parcel.frames)
            self._db.run("INSERT INTO parcels VALUES (?, ?, ?, ?)", seq, flight, head, readings)
        progress = step.progress.model_dump_json()
        self._db.run("REPLACE INTO visits VALUES (?, ?, ?)", head, flight, progress)
        self._db.run("DELETE FROM tails WHERE head = ? AND start >= ?", head, step.tail_start)
        if step.tail:
            self._db.run("INSERT INTO tails VALUES (?, ?, ?)", head, step.tail_start, step.tail)

    def confirm(self, mark: bytes | None, flight: str | None) -> list[str]:
        """Note how far the ground has got. Returns the heads of the parcels that it has gained."""
        entry = self.queue.find(mark)
        seq_before = self._delivered_seq
        self._delivered_seq = entry.seq if entry else _NO_SEQ
        self._delivered_end = entry.end if entry else 0
        sql = "SELECT DISTINCT head FROM parcels WHERE seq > ? AND seq <= ?"
        heads = [head for (head,) in self._db.run(sql, seq_before, self._delivered_seq)]
        if entry and flight:
            self._drop(self._last_not_worth_keeping(entry, flight))
        self._count_undelivered()
        return heads

    def _last_not_worth_keeping(self, delivered: queue.Entry, flight: str) -> int:
        """The last delivered parcel that is of another flight, or beyond what is kept."""
        sql = "SELECT coalesce(max(seq), ?) FROM parcels WHERE flight != ? AND seq <= ?"
        seq = self._db.value(sql, _NO_SEQ, flight, delivered.seq)
        if excess := self.queue.last_within(delivered.end - KEEP_DELIVERED_BYTES):
            seq = max(seq, excess.seq)
        return min(seq, delivered.seq)

    def _drop(self, through_seq: int) -> None:
        if self._db.value("SELECT 1 FROM parcels WHERE seq <= ?", through_seq):
            with self._db.writing():
                self.queue.release(through_seq)
                self._db.run("DELETE FROM parcels WHERE seq <= ?", through_seq)

    def close(self) -> None:
        self._db.close()
