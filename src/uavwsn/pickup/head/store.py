"""A head's readings, kept until the ground has them."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

from uavwsn.pickup.head.clock import HeadClock
from uavwsn.pickup.head.file_records import QueuedFile
from uavwsn.pickup.head.queue import HeadQueue
from uavwsn.pickup.head.remark import remark, unsent_count
from uavwsn.pickup.head.source import Arrival, SourceState
from uavwsn.pickup.protocol.clocks import ClockReport
from uavwsn.pickup.protocol.frames import MAX_PAYLOAD_BYTES, Reading, reading_body
from uavwsn.pickup.protocol.messages import NO_MARK, HeadReport, Offer
from uavwsn.pickup.protocol.pieces import Piece
from uavwsn.pickup.storage.database import CannotStore, Database
from uavwsn.security.machine import wall_ms

log = logging.getLogger(__name__)

# CoAP has enough block numbers for this, down to blocks of 64 bytes.
MAX_OFFER_BYTES = 64 * 2**20
# More than a frame adds to a payload.
FRAME_BYTES = 300
PIECE_BYTES = 256 * 1024


class Offered(NamedTuple):
    offer: Offer
    report: HeadReport
    clock: ClockReport


class HeadStore:
    def __init__(self, database: Database, head_id: str, capacity_bytes: int | None = None) -> None:
        self.id = head_id
        self.database = database
        self.queue = HeadQueue(database, head_id)
        self._clock = HeadClock(database)
        self._capacity_bytes = capacity_bytes
        # A larger one would never fit, and would hold up all that come after it.
        room_bytes = capacity_bytes - FRAME_BYTES if capacity_bytes else MAX_PAYLOAD_BYTES
        self.largest_payload_bytes = min(room_bytes, MAX_PAYLOAD_BYTES)
        self.piece_bytes = min(room_bytes // 2, PIECE_BYTES)
        # Whether the last readings were refused.
        self.full = False
        self._sources: list[SourceState] = []
        self._watched_bytes: int | None = None

    def new_source(self) -> SourceState:
        """A source keeps this up to date."""
        self._sources.append(SourceState())
        return self._sources[-1]

    def _check_capacity(self, new_bytes: int) -> None:
        if not (self._capacity_bytes and new_bytes):
            return
        if self._counted_bytes() + new_bytes > self._capacity_bytes:
            raise CannotStore(f"the store is at its limit of {self._capacity_bytes:,} bytes")

    def _counted_bytes(self) -> int:
        """What counts towards its limit. Watched files stay where they are."""
        if self._watched_bytes is None:
            self._watched_bytes = self.queue.watched_bytes
        return self.queue.size_bytes - self._watched_bytes

    def free_bytes(self) -> int:
        on_disk_bytes = self.database.free_bytes()
        if self._capacity_bytes is None:
            return on_disk_bytes
        return max(min(on_disk_bytes, self._capacity_bytes - self._counted_bytes()), 0)

    def _check_room(self, counted_bytes: int, stored_bytes: int) -> None:
        """Raise CannotStore unless so much more fits the store's limit, and the disk."""
        # It stays so if anything below raises.
        self.full = True
        self._check_capacity(counted_bytes)
        self.database.check_room(stored_bytes)
        self.full = False

    @contextmanager
    def _storing(self) -> Iterator[None]:
        self.full = True
        with self.database.writing():
            yield
        self.full = False

    def check_room_for_copy(self, size_bytes: int) -> None:
        """For a snapshot and its pieces. Smaller readings may still fit if this does not."""
        self._check_capacity(size_bytes + FRAME_BYTES * (size_bytes // self.piece_bytes + 2))
        self.database.check_room(size_bytes)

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
        """Store all of them or none, with the times that they have."""
        bodies = [reading.body() for reading in readings]
        size_bytes = sum(map(len, bodies))
        self._check_room(size_bytes, size_bytes)
        with self._storing():
            for body in bodies:
                self.queue.append(body)

    def add_some(self, arrivals: Sequence[Arrival]) -> int:
        """Date and store as many of the first as fit. Raises CannotStore if none does."""
        epoch = self._clock.epoch()
        bodies = [
            reading_body(max(epoch.zero_ms + steady_ms, 0), name, payload)
            for name, payload, steady_ms in arrivals
        ]
        while True:
            size_bytes = sum(map(len, bodies))
            try:
                self._check_room(size_bytes, size_bytes)
                break
            except CannotStore:
                if len(bodies) == 1:
                    raise
                del bodies[len(bodies) // 2 :]
        with self._storing():
            seqs = [self.queue.append(body, boot=epoch.boot).seq for body in bodies]
            self._clock.note_used(epoch, seqs[0], seqs[-1])
        return len(bodies)

    def add_piece(
        self, file: QueuedFile, piece: Piece, data: bytes, *, is_copied: bool, watched: bool
    ) -> QueuedFile:
        """Queue a piece, and save the file's record as it is with that piece."""
        changed_ms = file.stamp.changed_ns // 10**6
        body = piece.body(changed_ms, file.path, data)
        left_out = 0 if is_copied else piece.length
        takes_room = is_copied or not watched
        self._check_room(len(body) if takes_room else 0, len(body) - left_out)
        file = self.queue.files.save(file)
        self.queue.files.add_digest(file, piece.offset, data)
        epoch = self._clock.epoch_of_file(changed_ms)
        seq = self.queue.append(body, left_out, epoch.boot if epoch else None).seq
        self.queue.note_piece(seq, file, piece.offset, left_out, watched=watched)
        if epoch:
            self._clock.note_used(epoch, seq, seq)
        if not takes_room and self._watched_bytes is not None:
            self._watched_bytes += left_out
        return file

    def has_claim(self, claim: str) -> bool:
        """Whether version 1 had stored the files of this hidden folder when it was stopped."""
        return bool(self.database.value("SELECT 1 FROM last_claim WHERE name = ?", claim))

    def offer(self, on_board: bytes, position: int) -> Offered:
        """What neither this UAV has nor the ground, which has the queue up to `position`."""
        offer = Offer(self.id, full=self.full)
        carried = self.queue.find(on_board) if on_board != NO_MARK else None
        if carried and carried.end > position:
            offer = replace(offer, continues=True)
            position = carried.end
        behind_bytes = 0
        seqs = range(0)
        if first := self.queue.first_after(position):
            before_seq = self._clock.first_seq_beyond_report(first.seq)
            last = self.queue.end_of_run(first, MAX_OFFER_BYTES, before_seq)
            offer = replace(
                offer, size_bytes=last.end - first.start, first=first.mark, last=last.mark
            )
            behind_bytes = self.queue.bytes_from(self.queue.first_after(last.end))
            seqs = range(first.seq, last.seq + 1)
        offer = replace(offer, more=behind_bytes > 0 or self._will_queue_more)
        return Offered(offer, self._report(behind_bytes), self._clock.report(seqs))

    @property
    def _waiting_bytes(self) -> int:
        return sum(source.waiting_bytes for source in self._sources)

    @property
    def _will_queue_more(self) -> bool:
        is_catching_up = any(source.is_catching_up for source in self._sources)
        return is_catching_up or (self._waiting_bytes > 0 and not self.full)

    def _report(self, behind_bytes: int) -> HeadReport:
        unsent = {what: why for source in self._sources for what, why in source.unsent.items()}
        losses = self.queue.losses.all()
        return HeadReport(
            time_ms=wall_ms(),
            behind_bytes=behind_bytes,
            waiting_bytes=self._waiting_bytes,
            unsent=unsent_count(unsent, losses),
            remark=remark(unsent, losses),
        )

    def forget_reported_losses(self) -> None:
        """For the start of a visit. If the disk refuses, they are only reported once more."""
        first = self.queue.first_after(0)
        with suppress(CannotStore):
            self.queue.losses.forget_delivered(first.start if first else self.queue.end)

    def note_losses_reported(self) -> None:
        with suppress(CannotStore):
            self.queue.losses.note_told(self.queue.end)

    def release(self, receipts: Sequence[bytes]) -> int:
        """Returns the position up to which the ground holds the queue."""
        self._watched_bytes = None
        found = (self.queue.find(mark) for mark in receipts)
        held = [entry for entry in found if entry]
        if not held:
            return 0
        newest = max(held)
        try:
            with self.database.writing():
                self._clock.release(newest.seq)
                released = self.queue.release(newest.seq)
            log.info("released %d readings that the ground holds", released)
        except CannotStore as error:
            log.error("%s", error)
        return newest.end
