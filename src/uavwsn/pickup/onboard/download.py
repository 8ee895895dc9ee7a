"""Fetching the blocks of one offer, in any order, and cutting them into readings."""

from uavwsn.pickup.protocol import frames
from uavwsn.pickup.protocol.frames import Damaged
from uavwsn.pickup.protocol.messages import Offer

# How far requests by datagram may run ahead of a block that is still missing.
LOOKAHEAD_BLOCKS = 64


class Download:
    def __init__(self, offer: Offer, tail: bytearray, *, streamed: bool = False) -> None:
        """`tail` is the start of a reading that was cut off. It is used if the offer has it."""
        self.offer, self.streamed = offer, streamed
        self.resumed = frames.begins(tail, offer.first) and len(tail) < offer.size_bytes
        unit = 1 if streamed else offer.block_bytes
        self._next = len(tail) // unit * unit if self.resumed else 0
        self.tail = tail[: self._next]
        self._unasked = self._next
        self._again: set[range] = set()
        self._early: dict[int, bytes] = {}

    @property
    def left_bytes(self) -> int:
        return self.offer.size_bytes - self._next

    def next_block(self, size_bytes: int) -> range | None:
        """The bytes to ask for now."""
        if self._again:
            self._again.remove(block := min(self._again, key=lambda block: block.start))
            return block
        is_far_ahead = self._unasked >= self._next + LOOKAHEAD_BLOCKS * size_bytes
        if self._unasked >= self.offer.size_bytes or (is_far_ahead and not self.streamed):
            return None
        start, self._unasked = self._unasked, min(self._unasked + size_bytes, self.offer.size_bytes)
        return range(start, self._unasked)

    def _lacks(self, block: range) -> bool:
        return block.start >= self._next and block.start not in self._early

    def missed(self, block: range) -> None:
        if self._lacks(block):
            self._again.add(block)

    def add(self, block: range, data: bytes) -> list[bytes] | None:
        """The readings that this block completes, as frames. None if it is a repeat."""
        if not self._lacks(block):
            return None
        if len(data) != len(block):
            raise Damaged("a block has the wrong size")
        self._again.discard(block)
        return self._join(block, data)

    def _join(self, block: range, data: bytes) -> list[bytes]:
        self._early[block.start] = data
        while data := self._early.pop(self._next, b""):
            self.tail += data
            self._next += len(data)
        whole = frames.whole_frames(self.tail)
        for frame in whole:
            frames.sensor_in(frame)
        del self.tail[: sum(map(len, whole))]
        ends_right = whole and not self.tail and frames.mark_of(whole[-1]) == self.offer.last
        if not (self.left_bytes or ends_right):
            raise Damaged("the readings do not end as offered")
        return whole
