"""A head's readings, kept until the ground has them."""

import logging
from collections.abc import Sequence

from uavwsn.pickup.protocol.frames import MAX_PAYLOAD_BYTES, Reading
from uavwsn.pickup.protocol.messages import NO_MARK, Offer
from uavwsn.pickup.storage import queue
from uavwsn.pickup.storage.database import CannotStore, Database, Schema

log = logging.getLogger(__name__)

SCHEMA = Schema(
    "a head's store",
    b"UWHD",
    1,
    f"{queue.TABLES}; CREATE TABLE IF NOT EXISTS last_claim (name TEXT)",
)
# CoAP has enough block numbers for this, down to blocks of 64 bytes.
MAX_OFFER_BYTES = 64 * 2**20
# More than a frame adds to a payload.
FRAME_BYTES = 300


class HeadStore:
    def __init__(self, database: Database, head_id: str, capacity_bytes: int | None = None) -> None:
        self.id, self.database = head_id, database
        self.queue = queue.Queue(database, head_id)
        self._capacity_bytes = capacity_bytes
        # A larger one would never fit, and would hold up all that come after it.
        room_bytes = capacity_bytes - FRAME_BYTES if capacity_bytes else MAX_PAYLOAD_BYTES
        self.largest_payload_bytes = min(room_bytes, MAX_PAYLOAD_BYTES)
        # Whether the last readings were refused. UAVs take the news to the operator.
        self.full = False

    def check_room(self, new_bytes: int) -> None:
        self.full = True
        if self._capacity_bytes and self.queue.size_bytes + new_bytes > self._capacity_bytes:
            raise CannotStore(f"the store is at its limit of {self._capacity_bytes:,} bytes")
        self.database.check_room(new_bytes)
        self.full = False

    def add(self, readings: Sequence[Reading], claim: str | None = None) -> None:
        """Store all of them or none, together with the name of the batch they came in."""
        bodies = [reading.body() for reading in readings]
        self.check_room(sum(map(len, bodies)))
        self.full = True
        with self.database.writing():
            for body in bodies:
                self.queue.append(body)
            if claim:
                self.database.run("REPLACE INTO last_claim (rowid, name) VALUES (1, ?)", claim)
        self.full = False

    def has_claim(self, claim: str) -> bool:
        return bool(self.database.value("SELECT 1 FROM last_claim WHERE name = ?", claim))

    def offer(self, on_board: bytes, receipts: Sequence[bytes]) -> Offer:
        """Release what the ground holds, and offer what neither it nor this UAV has."""
        position = self._release(receipts)
        carried = self.queue.find(on_board) if on_board != NO_MARK else None
        continues = carried is not None and carried.end > position
        first = self.queue.first_after(carried.end if carried and continues else position)
        if first is None:
            return Offer(self.id, continues=continues, full=self.full)
        last = self.queue.last_within(first.start + MAX_OFFER_BYTES) or first
        return Offer(
            self.id,
            last.end - first.start,
            first.mark,
            last.mark,
            continues=continues,
            more=last.end < self.queue.end,
            full=self.full,
        )

    def _release(self, receipts: Sequence[bytes]) -> int:
        """Returns the position up to which the ground holds the queue."""
        newest = max(filter(None, map(self.queue.find, receipts)), default=None)
        if newest is None:
            return 0
        try:
            released = self.queue.release(newest.seq)
            log.info("released %d readings that the ground holds", released)
        except CannotStore as error:
            log.error("%s", error)
        return newest.end
