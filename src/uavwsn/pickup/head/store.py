"""A head's readings, kept until the ground has them."""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace

from uavwsn.pickup.head import queue as head_queue
from uavwsn.pickup.protocol.frames import MAX_PAYLOAD_BYTES, Reading
from uavwsn.pickup.protocol.messages import NO_MARK, HeadReport, Offer
from uavwsn.pickup.protocol.pieces import Piece
from uavwsn.pickup.storage import queue
from uavwsn.pickup.storage.database import CannotStore, Database, Schema
from uavwsn.security.machine import wall_ms
from uavwsn.wording import count, some

log = logging.getLogger(__name__)

SCHEMA = Schema(
    "a head's store",
    b"UWHD",
    f"{queue.TABLES}; CREATE TABLE IF NOT EXISTS last_claim (name TEXT)",
    (head_queue.TABLES,),
)
# CoAP has enough block numbers for this, down to blocks of 64 bytes.
MAX_OFFER_BYTES = 64 * 2**20
# More than a frame adds to a payload.
FRAME_BYTES = 300
PIECE_BYTES = 256 * 1024
# Long enough for the UAV whose question showed the loss.
_LOSS_TOLD_S = 600.0
# A remark must fit one datagram, so it gives only the ends of a few names.
_NAMES_TOLD = 2
_NAME_CHARACTERS = 60


class HeadStore:
    def __init__(self, database: Database, head_id: str, capacity_bytes: int | None = None) -> None:
        self.id = head_id
        self.database = database
        self.queue = head_queue.HeadQueue(database, head_id)
        self._capacity_bytes = capacity_bytes
        # A larger one would never fit, and would hold up all that come after it.
        room_bytes = capacity_bytes - FRAME_BYTES if capacity_bytes else MAX_PAYLOAD_BYTES
        self.largest_payload_bytes = min(room_bytes, MAX_PAYLOAD_BYTES)
        self.piece_bytes = min(room_bytes // 2, PIECE_BYTES)
        # UAVs take these to the operator: whether the last readings were refused, the files that
        # cannot be sent and why, and the size of those that are due to be queued.
        self.full = False
        self.unsent: dict[str, str] = {}
        self.waiting_bytes = 0
        # A UAV should stay, since more is being queued for it.
        self.is_catching_up = False
        self._watched_bytes: int | None = None

    def _check_capacity(self, new_bytes: int) -> None:
        if not self._capacity_bytes:
            return
        if self._watched_bytes is None:
            self._watched_bytes = self.queue.watched_bytes
        if self.queue.size_bytes - self._watched_bytes + new_bytes > self._capacity_bytes:
            raise CannotStore(f"the store is at its limit of {self._capacity_bytes:,} bytes")

    def room_for(self, sizes_bytes: Sequence[int]) -> int:
        """How many of these files to begin. Raises CannotStore if not even the first."""
        total_bytes = 0
        for number, size_bytes in enumerate(sizes_bytes):
            try:
                self._check_capacity(total_bytes + min(size_bytes, self.piece_bytes) + FRAME_BYTES)
            except CannotStore:
                if number:
                    return number
                self.full = True
                raise
            total_bytes += size_bytes + FRAME_BYTES
        return len(sizes_bytes)

    def add(self, readings: Sequence[Reading]) -> None:
        """Store all of them or none."""
        self.add_body(*(reading.body() for reading in readings))

    def add_body(self, *bodies: bytes) -> None:
        size_bytes = sum(map(len, bodies))
        # It stays so if anything below raises.
        self.full = True
        self._check_capacity(size_bytes)
        self.database.check_room(size_bytes)
        with self.database.writing():
            for body in bodies:
                self.queue.append(body)
        self.full = False

    def add_reference(
        self, body: bytes, file: head_queue.QueuedFile, piece: Piece, *, watched: bool
    ) -> None:
        """Queue a piece whose data stays in its file."""
        # It stays so if anything below raises.
        self.full = True
        if not watched:
            self._check_capacity(len(body))
        self.database.check_room(len(body) - piece.length)
        self.queue.refer(body, file, piece, watched=watched)
        if watched and self._watched_bytes is not None:
            self._watched_bytes += piece.length
        self.full = False

    def has_claim(self, claim: str) -> bool:
        """Whether version 1 had stored the files of this hidden folder when it was stopped."""
        return bool(self.database.value("SELECT 1 FROM last_claim WHERE name = ?", claim))

    def offer(self, on_board: bytes, position: int) -> tuple[Offer, HeadReport]:
        """What neither this UAV has nor the ground, which has the queue up to `position`."""
        offer = Offer(self.id, full=self.full)
        carried = self.queue.find(on_board) if on_board != NO_MARK else None
        if carried and carried.end > position:
            offer = replace(offer, continues=True)
            position = carried.end
        behind_bytes = 0
        if first := self.queue.first_after(position):
            last = self.queue.end_of_run(first, MAX_OFFER_BYTES)
            offer = replace(
                offer, size_bytes=last.end - first.start, first=first.mark, last=last.mark
            )
            behind_bytes = self.queue.bytes_from(self.queue.first_after(last.end))
        will_queue_more = self.is_catching_up or (self.waiting_bytes > 0 and not self.full)
        report = HeadReport(
            time_ms=wall_ms(),
            behind_bytes=behind_bytes,
            waiting_bytes=self.waiting_bytes,
            unsent=len(self.unsent),
            remark=self._remark(),
        )
        return replace(offer, more=behind_bytes > 0 or will_queue_more), report

    def _remark(self) -> str:
        remarks = []
        if self.unsent:
            unsent = (f"{name[-_NAME_CHARACTERS:]} ({why})" for name, why in self.unsent.items())
            remarks.append(f"it cannot send {some(unsent, _NAMES_TOLD)}")
        if lost := self.queue.lost_since(time.monotonic() - _LOSS_TOLD_S):
            names = some((name[-_NAME_CHARACTERS:] for name in lost), _NAMES_TOLD)
            remarks.append(
                f"{count(len(lost), 'file')} changed or vanished before collection: {names}"
            )
        return "; ".join(remarks)

    def release(self, receipts: Sequence[bytes]) -> int:
        """Returns the position up to which the ground holds the queue."""
        self._watched_bytes = None
        found = (self.queue.find(mark) for mark in receipts)
        held = [entry for entry in found if entry]
        if not held:
            return 0
        newest = max(held)
        try:
            released = self.queue.release(newest.seq)
            log.info("released %d readings that the ground holds", released)
        except CannotStore as error:
            log.error("%s", error)
        return newest.end
