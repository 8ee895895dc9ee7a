"""Fetching the blocks of one offer, in any order, and cutting them into readings."""

from uavwsn.pickup.protocol import frames
from uavwsn.pickup.protocol.frames import Damaged
from uavwsn.pickup.protocol.messages import Offer

# How far requests may run ahead of a block that is still missing.
_LOOKAHEAD_BLOCKS = 64


class Download:
    def __init__(self, offer: Offer, tail: bytearray) -> None:
        """`tail` is the start of a reading that was cut off. It is used if the offer has it."""
        self.offer = offer
        self.resumed = frames.begins(tail, offer.first) and len(tail) < offer.size_bytes
        self._next = len(tail) // offer.block_bytes if self.resumed else 0
        self.tail = tail[: self._next * offer.block_bytes]
        self._unasked = self._next
        self._again: set[int] = set()
        self._early: dict[int, bytes] = {}

    @property
    def finished(self) -> bool:
        return self._next == self.offer.blocks

    def next_block(self) -> int | None:
        """The number of a block to ask for now."""
        if self._again:
            self._again.remove(number := min(self._again))
            return number
        if self._unasked >= min(self.offer.blocks, self._next + _LOOKAHEAD_BLOCKS):
            return None
        self._unasked += 1
        return self._unasked - 1

    def _lacks(self, number: int) -> bool:
        return number >= self._next and number not in self._early

    def missed(self, number: int) -> None:
        if self._lacks(number):
            self._again.add(number)

    def add(self, number: int, data: bytes) -> list[bytes] | None:
        """The readings that this block completes, as frames. None if it is a repeat."""
        if not self._lacks(number):
            return None
        offer = self.offer
        if len(data) != min(offer.block_bytes, offer.size_bytes - number * offer.block_bytes):
            raise Damaged("a block has the wrong size")
        self._again.discard(number)
        self._early[number] = data
        while self._next in self._early:
            self.tail += self._early.pop(self._next)
            self._next += 1
        whole = frames.whole_frames(self.tail)
        for frame in whole:
            frames.reading_parts(frames.body_of(frame))
        del self.tail[: sum(map(len, whole))]
        if self.finished and (self.tail or not whole or frames.mark_of(whole[-1]) != offer.last):
            raise Damaged("the readings do not end as offered")
        return whole
